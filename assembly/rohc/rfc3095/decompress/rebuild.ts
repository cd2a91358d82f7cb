/**
 * Writes the uncompressed packet. A compressed header ends with the fields that are sent as they
 * are, in the order of the headers that they belong to, so they are read along the way.
 */
import { placeStatic } from "../../../base/arena";
import { Reader } from "../../../base/reader";
import { drop, getU16, getU8, lengthOf, part, Slice, take } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { checksumOf, sumWords } from "../../../crc/checksum";
import { IPV4_HEADER_LENGTH, Ipv4Flag, Ipv4Header } from "../../../wire/ipv4";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../../../wire/ipv6";
import { Protocol } from "../../../wire/protocol";
import { UdpHeader } from "../../../wire/udp";
import { Profile } from "../../constants";
import {
  AH_ICV_OFFSET,
  AH_SEQUENCE_OFFSET,
  Counter,
  counterOf,
  CSRC_LIST,
  ESP_NEXT_HEADER_FROM_END,
  EtherType,
  GRE_KEY_LENGTH,
  GreFlag,
} from "../extension-headers";
import { COMPRESSED_IP_HEADERS, hasPorts, hasRtp, hasUdpLite, isOther } from "../family";
import { Coverage, IpFields, IpFlag, RTP_MARKER } from "../fields";
import { CoverageExtension } from "../flags";
import { addressesOf, IDENTIFIER_LENGTH, ipPart } from "../static-chain";
import { readDynamicIpPart } from "./chains";
import { Entry, itemType, List } from "./list";
import { PAYLOAD_FOLLOWS, Received } from "./received";

const MAX_LENGTH_FIELD = 0xffff;

@unmanaged
class Rebuilder {
  private received: Received;
  private reader: Reader;
  private out: Writer;
  /** The list that has ESP with NULL encryption in it, whose trailer follows the payload. */
  private espList: List | null;
  private espIsSent: bool;
  private typeAfterEsp: u32;
  /** Where each IP header starts, sixteen bits each, the innermost lowest. */
  private ipOffsets: u64;

  run(received: Received, reader: Reader, out: Writer): i32 {
    this.received = received;
    this.reader = reader;
    this.out = out.open(out.buffer);
    this.espList = null;
    const fields = received.fields;
    let chain = received.staticChain;
    for (let level = 0; level < i32(fields.ipCount); level++) {
      const status = this.writeLevel(level, ipPart(chain));
      if (status != Status.Ok) return status;
      chain = drop(chain, lengthOf(ipPart(chain)));
    }
    const transportOffset = out.length;
    if (hasPorts(received.profile)) this.writeUdp(chain);
    if (hasRtp(received.profile)) this.writeRtp(drop(chain, IDENTIFIER_LENGTH));
    if (isOther(received.profile, Profile.Esp)) {
      out.bytes(chain);
      out.u32(fields.sn);
    }
    received.headerLength = out.length;

    const dropped = received.droppedPayload != PAYLOAD_FOLLOWS;
    const trailerLength = dropped ? 0 : this.writePayload(reader.rest);
    if (reader.overrun || trailerLength < 0) return Status.Truncated;
    const length = out.length + (dropped ? received.droppedPayload : 0);
    if (out.overrun || length - IPV6_HEADER_LENGTH > MAX_LENGTH_FIELD) return Status.TooLong;
    if (hasPorts(received.profile)) this.finishUdp(transportOffset, length - trailerLength - transportOffset);
    return this.finishIpHeaders(length, trailerLength);
  }

  private writeLevel(level: i32, staticPart: Slice): i32 {
    const received = this.received;
    const ip = received.fields.ip(level);
    const list = received.list(level);
    if (received.isCompressed && level >= COMPRESSED_IP_HEADERS) {
      const status = readDynamicIpPart(this.reader, received, level);
      if (status != Status.Ok) return status;
    } else if (received.isCompressed && ip.has(IpFlag.Ipv4) && ip.has(IpFlag.Random)) {
      ip.identification = u16(this.reader.u16());
    }
    ip.setIdentification(ip.identification, received.fields.sn);
    if (this.out.length > MAX_LENGTH_FIELD) return Status.TooLong;
    this.ipOffsets = (this.ipOffsets << 16) | this.out.length;
    this.writeIp(ip, staticPart, list.count > 0 ? itemType(list.entry(0).item) : ip.protocol);
    for (let i = 0; i < list.count; i++) {
      this.writeItem(list, list.entry(i), i + 1 < list.count ? itemType(list.entry(i + 1).item) : ip.protocol);
    }
    return Status.Ok;
  }

  /** Lengths and the checksum stay zero for now. */
  private writeIp(ip: IpFields, staticPart: Slice, next: u32): void {
    const out = this.out;
    const typeOfService = u32(ip.typeOfService);
    if (ip.has(IpFlag.Ipv4)) {
      out.u32((4 << 28) | ((IPV4_HEADER_LENGTH / 4) << 24) | (typeOfService << 16));
      out.u16(ip.identification);
      out.u16(ip.has(IpFlag.DontFragment) ? Ipv4Flag.DontFragment << 13 : 0);
      out.u32((u32(ip.timeToLive) << 24) | (next << 16));
    } else {
      out.u32((6 << 28) | (typeOfService << 20) | ((getU8(staticPart, 0) & 0xf) << 16) | getU16(staticPart, 1));
      out.u32((next << 8) | ip.timeToLive);
    }
    out.bytes(addressesOf(staticPart));
  }

  private writeItem(list: List, entry: Entry, next: u32): void {
    const out = this.out;
    const item = entry.item;
    const type = itemType(item);
    const flags = getU8(item, 1);
    if (type == Protocol.Gre) {
      out.u16((flags & (GreFlag.Checksum | GreFlag.Key | GreFlag.Sequence)) << 8);
      out.u16(next == Protocol.Ipv4 ? EtherType.Ipv4 : EtherType.Ipv6);
      if (flags & GreFlag.Checksum) out.u32((entry.isSent ? getU16(item, 2) : this.reader.u16()) << 16);
      if (flags & GreFlag.Key) out.bytes(part(item, flags & GreFlag.Checksum ? 4 : 2, GRE_KEY_LENGTH));
    } else if (type == Protocol.Esp) {
      out.bytes(part(item, 1, IDENTIFIER_LENGTH));
      this.espList = list;
      this.espIsSent = entry.isSent;
      this.typeAfterEsp = next;
    } else {
      out.u8(next);
      out.bytes(drop(type == Protocol.Authentication ? take(item, AH_SEQUENCE_OFFSET) : item, 1));
    }
    const counter = counterOf(type, flags);
    if (counter != Counter.None) {
      out.u32(list.sequenceOf(entry, counter, this.received.fields.sn, this.received.referenceSn));
    }
    if (counter == Counter.Ah) {
      const icv = drop(item, AH_ICV_OFFSET);
      out.bytes(entry.isSent ? icv : this.reader.bytes(lengthOf(icv)));
    }
  }

  private get coverageIsSent(): bool {
    const received = this.received;
    return (
      !received.isCompressed || received.coverageExtension != 0 || received.fields.coverageKind == Coverage.Present
    );
  }

  private writeUdp(chain: Slice): void {
    const received = this.received;
    const fields = received.fields;
    const follows = received.isCompressed;
    this.out.bytes(take(chain, IDENTIFIER_LENGTH));
    this.out.u16(follows && hasUdpLite(received.profile) && this.coverageIsSent ? this.reader.u16() : fields.coverage);
    this.out.u16(follows && fields.hasChecksum ? this.reader.u16() : fields.checksum);
  }

  private writeRtp(ssrc: Slice): void {
    const out = this.out;
    const fields = this.received.fields;
    const sources = this.received.list(CSRC_LIST);
    out.u8(fields.rtpFlags | sources.count);
    out.u8((fields.marker ? RTP_MARKER : 0) | fields.payloadType);
    out.u16(fields.sn);
    out.u32(fields.timestamp);
    out.bytes(ssrc);
    for (let i = 0; i < sources.count; i++) out.bytes(sources.entry(i).item);
  }

  /** Gives the length of ESP's trailer, or -1 if it is not all there (RFC 3095 section 5.8.4.3). */
  private writePayload(payload: Slice): i32 {
    const out = this.out;
    const list = this.espList;
    if (!list) {
      out.bytes(payload);
      return 0;
    }
    const padLengthOffset = lengthOf(payload) - ESP_NEXT_HEADER_FROM_END - i32(this.espIsSent);
    if (padLengthOffset < 0) return -1;
    const padLength = i32(getU8(payload, padLengthOffset));
    const paddingIsSent = this.espIsSent || !list.hasPlainPadding;
    if (paddingIsSent && padLength > padLengthOffset) return -1;
    if (this.espIsSent) {
      list.hasPlainPadding = true;
      for (let i = 0; i < padLength; i++) {
        if (getU8(payload, padLengthOffset - padLength + i) != i + 1) list.hasPlainPadding = false;
      }
    }
    out.bytes(take(payload, padLengthOffset));
    for (let i = 1; i <= padLength && !paddingIsSent; i++) out.u8(i);
    out.u8(padLength);
    if (!this.espIsSent) out.u8(this.typeAfterEsp);
    out.bytes(drop(payload, padLengthOffset + 1));
    return padLength + 1 + ESP_NEXT_HEADER_FROM_END;
  }

  /** Sets the length, and works out what this packet makes of CFP and CFI (RFC 4019 sections 5.2.2 and 5.3.2). */
  private finishUdp(offset: i32, length: i32): void {
    const received = this.received;
    const fields = received.fields;
    const udp = UdpHeader.of(drop(this.out.written, offset));
    if (!hasUdpLite(received.profile) || (!this.coverageIsSent && fields.coverageKind == Coverage.Inferred)) {
      udp.length = length;
    } else if (received.coverageExtension == CoverageExtension.On) fields.coverageKind = u8(Coverage.Present);
    else if (!received.isCompressed || received.coverageExtension == CoverageExtension.Off) {
      const otherwise = received.isCompressed ? Coverage.Fixed : Coverage.Present;
      fields.coverageKind = u8(udp.length == length ? Coverage.Inferred : otherwise);
      fields.coverage = u16(udp.length);
    }
  }

  /** From the inside out. IP headers within ESP end before its trailer. */
  private finishIpHeaders(packetLength: i32, trailerLength: i32): i32 {
    const received = this.received;
    for (let level = i32(received.fields.ipCount) - 1; level >= 0; level--, this.ipOffsets >>= 16) {
      if (received.list(level) == this.espList) trailerLength = 0;
      const offset = i32(this.ipOffsets & 0xffff);
      const header = drop(this.out.written, offset);
      const length = packetLength - trailerLength - offset;
      if (!received.fields.ip(level).has(IpFlag.Ipv4))
        Ipv6Header.of(header).payloadLength = length - IPV6_HEADER_LENGTH;
      else if (length > MAX_LENGTH_FIELD) return Status.TooLong;
      else {
        const ipv4 = Ipv4Header.of(header);
        ipv4.totalLength = length;
        ipv4.checksum = checksumOf(sumWords(ipv4.bytes));
      }
    }
    return Status.Ok;
  }
}

/** Replaces what `out` holds. `reader` stands after the extension or the dynamic chain. */
export function rebuild(received: Received, reader: Reader, out: Writer): i32 {
  return placeStatic<Rebuilder>().run(received, reader, out);
}
