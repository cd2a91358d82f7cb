/** Reads the static and dynamic chains of IR and IR-DYN packets (RFC 3095 section 5.7.7). */
import { Reader } from "../../../base/reader";
import { getU8, lengthOf, take } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Profile } from "../../constants";
import { readSdvl } from "../../encoding";
import { CSRC_LIST } from "../extension-headers";
import {
  generatesSn,
  hasPorts,
  hasRtp,
  hasUdpLite,
  isIpProtocol,
  isOther,
  MAX_IP_HEADERS,
  transportOf,
} from "../family";
import { IpFlag, RTP_MARKER, RtpFlag } from "../fields";
import { CHAIN_MODE_SHIFT, MODE_MASK, RtpChainFlag } from "../flags";
import {
  IDENTIFIER_LENGTH,
  IPV4_STATIC_LENGTH,
  IPV6_STATIC_LENGTH,
  protocolOffset,
  TERMINATED,
  versionOf,
} from "../static-chain";
import { Received } from "./received";

const CHAIN_FLAGS = IpFlag.DontFragment | IpFlag.Random | IpFlag.NetworkByteOrder | IpFlag.Static;

function readStaticIpParts(reader: Reader, received: Received): i32 {
  const fields = received.fields;
  for (let level = 0; level < MAX_IP_HEADERS; level++) {
    if (reader.remaining == 0) return Status.Truncated;
    const first = getU8(reader.rest, 0);
    const version = versionOf(first);
    if (version != 4 && version != 6) return Status.Malformed;
    const part = reader.bytes(version == 4 ? IPV4_STATIC_LENGTH : IPV6_STATIC_LENGTH);
    if (reader.overrun) return Status.Truncated;
    const ip = fields.ip(level);
    ip.protocol = u8(getU8(part, protocolOffset(part)));
    ip.flags = version == 4 ? ip.flags | u8(IpFlag.Ipv4) : 0;
    fields.ipCount = u8(level + 1);
    if (first & TERMINATED || !isIpProtocol(ip.protocol)) return Status.Ok;
  }
  return Status.Unsupported;
}

/** Reads as much of a static chain as the packet's profile has, which for IR-DYN may be less than a context's. */
export function readStaticChain(reader: Reader, received: Received): i32 {
  const chain = reader.rest;
  const profile = received.profile;
  const status = readStaticIpParts(reader, received);
  if (status != Status.Ok) return status;
  if (!isOther(profile, Profile.Ip)) {
    if (received.fields.ip(received.fields.ipCount - 1).protocol != transportOf(profile)) return Status.Malformed;
    reader.bytes(hasRtp(profile) ? 2 * IDENTIFIER_LENGTH : IDENTIFIER_LENGTH);
  }
  received.staticChain = take(chain, lengthOf(chain) - reader.remaining);
  return reader.overrun ? Status.Truncated : Status.Ok;
}

export function readDynamicIpPart(reader: Reader, received: Received, level: i32): i32 {
  const ip = received.fields.ip(level);
  ip.typeOfService = u8(reader.u8());
  ip.timeToLive = u8(reader.u8());
  if (ip.has(IpFlag.Ipv4)) {
    ip.identification = u16(reader.u16());
    // The ROHC library sets SID in every profile, so we honour it in every profile.
    ip.flags = u8((reader.u8() & CHAIN_FLAGS) | IpFlag.Ipv4);
  } else if (received.keepsLists && reader.remaining > 0 && getU8(reader.rest, 0) == 0) {
    reader.u8();
    return Status.Ok;
  }
  return received.list(level).read(reader);
}

function readDynamicRtpPart(reader: Reader, received: Received): i32 {
  const fields = received.fields;
  const first = reader.u8();
  const second = reader.u8();
  fields.rtpFlags = u8(first & (RtpFlag.Version | RtpFlag.Padding));
  fields.marker = (second & RTP_MARKER) != 0;
  fields.payloadType = u8(second & ~RTP_MARKER);
  fields.moveSnTo(reader.u16());
  fields.timestamp = reader.u32();
  const status = received.list(CSRC_LIST).read(reader);
  if (!(first & RtpFlag.Extension)) return status;
  const flags = reader.u8();
  if (flags & RtpChainFlag.Extension) fields.rtpFlags |= u8(RtpFlag.Extension);
  received.statedMode = (flags >> CHAIN_MODE_SHIFT) & MODE_MASK;
  if (flags & RtpChainFlag.Stride) fields.stride = readSdvl(reader);
  if (flags & RtpChainFlag.TimeStride) fields.timeStride = readSdvl(reader);
  return status;
}

export function readDynamicChain(reader: Reader, received: Received): i32 {
  const fields = received.fields;
  const profile = received.profile;
  let status = Status.Ok;
  for (let level = 0; level < i32(fields.ipCount) && status == Status.Ok; level++) {
    status = readDynamicIpPart(reader, received, level);
  }
  if (status != Status.Ok) return status;
  if (hasUdpLite(profile)) fields.coverage = u16(reader.u16());
  if (hasPorts(profile)) fields.checksum = u16(reader.u16());
  fields.hasChecksum = hasUdpLite(profile) || fields.checksum != 0;
  if (generatesSn(profile)) fields.moveSnTo(reader.u16());
  else if (hasRtp(profile)) status = readDynamicRtpPart(reader, received);
  else fields.sn = reader.u32();
  return reader.overrun ? Status.Truncated : status;
}
