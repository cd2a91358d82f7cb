/** Reads a base header and its extension (RFC 3095 sections 5.7.1 to 5.7.5), and decodes the bits in them. */
import { Reader } from "../../../base/reader";
import { getU8 } from "../../../base/slice";
import { Status } from "../../../base/status";
import { decodeLsb, readSdvl, sdvlBits } from "../../encoding";
import { CSRC_LIST } from "../extension-headers";
import { hasRtp } from "../family";
import { decodeTimestamp, Fields, IpFlag, RtpFlag } from "../fields";
import {
  Extension3Flag,
  IpHeaderFlag,
  MODE_MASK,
  PADDING_BIT,
  PLAIN_MODE_SHIFT,
  RTP_MODE_SHIFT,
  RtpHeaderFlag,
} from "../flags";
import { allowedFormats, Field, Format, FormatSet, isIn, matches } from "../formats";
import { Received } from "./received";

/** `first` and the next two octets, at the high end of a word. */
function peekWord(first: u32, reader: Reader): u32 {
  let word = first << 24;
  for (let i = 0; i < min(reader.remaining, 2); i++) word |= getU8(reader.rest, i) << (16 - 8 * i);
  return word;
}

function readIpFields(reader: Reader, received: Received, level: i32, flags: u32): i32 {
  const ip = received.fields.ip(level);
  if (flags & IpHeaderFlag.TypeOfService) ip.typeOfService = u8(reader.u8());
  if (flags & IpHeaderFlag.TimeToLive) ip.timeToLive = u8(reader.u8());
  if (flags & IpHeaderFlag.Protocol) ip.protocol = u8(reader.u8());
  ip.flags &= u8(IpFlag.Ipv4 | IpFlag.Static);
  if (flags & IpHeaderFlag.DontFragment) ip.flags |= u8(IpFlag.DontFragment);
  if (flags & IpHeaderFlag.NetworkByteOrder) ip.flags |= u8(IpFlag.NetworkByteOrder);
  if (flags & IpHeaderFlag.Random) ip.flags |= u8(IpFlag.Random);
  received.hasUpdates = true;
  return flags & IpHeaderFlag.Extensions ? received.list(level).readWithSequences(reader) : Status.Ok;
}

function readRtpFields(reader: Reader, received: Received): i32 {
  const fields = received.fields;
  const flags = reader.u8();
  const marker = received.bits.of(Field.Marker);
  const markerBit = u32((flags & RtpHeaderFlag.Marker) != 0);
  if (marker.count > 0 && marker.value != markerBit) return Status.Malformed; // RFC 4815 section 8.4
  marker.value = markerBit;
  received.statedMode = flags >> RTP_MODE_SHIFT;
  received.hasUpdates = true;
  if (fields.rtpFlags & RtpFlag.Padding && !(flags & RtpHeaderFlag.PayloadType)) received.dropsPadding = true;
  fields.rtpFlags &= u8(RtpFlag.Version);
  if (flags & RtpHeaderFlag.Extension) fields.rtpFlags |= u8(RtpFlag.Extension);
  if (flags & RtpHeaderFlag.PayloadType) {
    const octet = reader.u8();
    fields.payloadType = u8(octet & ~PADDING_BIT);
    if (octet & PADDING_BIT) fields.rtpFlags |= u8(RtpFlag.Padding);
  }
  const status = flags & RtpHeaderFlag.Csrc ? received.list(CSRC_LIST).read(reader) : Status.Ok;
  if (flags & RtpHeaderFlag.Stride) {
    const stride = readSdvl(reader);
    if (!received.isScaled) fields.stride = stride; // RFC 4815 section 4.6
  }
  if (flags & RtpHeaderFlag.TimeStride) fields.timeStride = readSdvl(reader);
  return status;
}

function readExtension3(reader: Reader, received: Received, flags: u32): i32 {
  const bits = received.bits;
  const rtp = hasRtp(received.profile);
  const innerLevel = received.fields.innerLevel;
  const innerFlags = flags & Extension3Flag.InnerIp ? reader.u8() : 0;
  const hasOuter = (rtp ? innerFlags & IpHeaderFlag.Last : flags & Extension3Flag.Last) != 0;
  if (hasOuter && innerLevel == 0) return Status.Malformed;
  const outerFlags = hasOuter ? reader.u8() : 0;

  if (flags & Extension3Flag.Sn) bits.of(Field.Sn).append(reader.u8(), 8);
  if (!rtp) {
    received.statedMode = (flags >> PLAIN_MODE_SHIFT) & MODE_MASK;
    received.hasUpdates = true;
  } else {
    received.isScaled = (flags & Extension3Flag.Scaled) != 0;
    const before = reader.remaining;
    if (flags & Extension3Flag.Timestamp) {
      const value = readSdvl(reader);
      bits.of(Field.Ts).append(value, sdvlBits(before - reader.remaining));
    }
  }
  let status = flags & Extension3Flag.InnerIp ? readIpFields(reader, received, innerLevel, innerFlags) : Status.Ok;
  if (flags & Extension3Flag.IpId) bits.of(Field.Id).append(reader.u16(), 16);
  if (status == Status.Ok && hasOuter) status = readIpFields(reader, received, 0, outerFlags);
  if (outerFlags & IpHeaderFlag.Last) bits.of(Field.OuterId).append(reader.u16(), 16);
  return status == Status.Ok && rtp && flags & Extension3Flag.Last ? readRtpFields(reader, received) : status;
}

function readAs(allowed: FormatSet, type: u32, reader: Reader, received: Received): i32 {
  const bits = received.bits;
  let word = peekWord(type, reader);
  while (allowed != 0 && !matches(ctz(allowed), word)) allowed &= allowed - 1;
  if (allowed == 0) return Status.Malformed;
  const base = ctz(allowed);
  received.format = base;
  received.isScaled = true;
  bits.clear();
  reader.bytes(bits.unpack(base, base, word) - 1);
  if (bits.of(Field.More).value == 0) return Status.Ok;

  const first = reader.u8();
  const extension = Format.Extension0 + i32(first >> 6);
  if (extension == Format.Extension3) return readExtension3(reader, received, first);
  word = peekWord(first, reader);
  reader.bytes(bits.unpack(extension, base, word) - 1);
  return Status.Ok;
}

/** `type` is the header's first octet, and `reader` stands at the next. */
export function readCompressed(type: u32, reader: Reader, received: Received): i32 {
  const rtp = hasRtp(received.profile);
  const start = reader.rest;
  const allowed = allowedFormats(received.fields, rtp);
  let status = readAs(allowed, type, reader, received);
  // A new RND flag in Extension 3 changes what its own base header meant (RFC 4815 section 8.3).
  if (received.hasUpdates && isIn(received.format, FormatSet.Type2) && !reader.overrun) {
    const allowedNow = allowedFormats(received.fields, rtp);
    if (allowedNow != allowed) status = readAs(allowedNow, type, reader.open(start), received);
  }
  if (reader.overrun) return Status.Truncated;
  // RFC 4815 section 4.2: with no TS bits, there is nothing that could be unscaled.
  return status == Status.Ok && !received.isScaled && received.bits.of(Field.Ts).count == 0 ? Status.Malformed : status;
}

/** Works out the timestamp and the IP-IDs of the packet whose SN is `sn`, `elapsed` ms after `reference`. */
export function decodeFields(received: Received, reference: Fields, sn: u32, elapsed: u32): void {
  const fields = received.fields;
  const bits = received.bits;
  fields.sn = sn;
  fields.marker = bits.of(Field.Marker).value != 0;

  const timestamp = bits.of(Field.Ts);
  const stride = reference.stride;
  if (timestamp.count == 0) fields.timestamp = reference.timestamp + (sn - reference.sn) * stride;
  else if (!received.isScaled || stride == 0) {
    fields.timestamp = decodeTimestamp(timestamp.value, timestamp.count, reference.timestamp, 1);
  } else {
    const timerBased = fields.timeStride != 0;
    const expected = reference.timestamp + (timerBased ? (elapsed / fields.timeStride) * stride : 0);
    fields.timestamp = decodeTimestamp(timestamp.value, timestamp.count, expected, stride, timerBased);
  }

  const idLevel = fields.idLevel;
  for (let level = 0; level <= idLevel; level++) {
    const ip = fields.ip(level);
    const outerBits = bits.of(Field.OuterId);
    const id = level == 0 && (idLevel != 0 || outerBits.count >= 16) ? outerBits : bits.of(Field.Id);
    if (ip.isSequential) ip.setOffset(decodeLsb(id.value, id.count, reference.ip(level).offset, 0), sn);
  }
}
