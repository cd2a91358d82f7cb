/** Takes a packet apart into the headers that these profiles can restore bit for bit. */
import { placeStatic } from "../../../base/arena";
import { drop, getU16, getU8, lengthOf, setU8, Slice, slice, take } from "../../../base/slice";
import { Writer } from "../../../base/writer";
import { checksumOf, sumWords } from "../../../crc/checksum";
import { IPV4_HEADER_LENGTH, Ipv4Flag, Ipv4Header } from "../../../wire/ipv4";
import { IPV6_HEADER_LENGTH, Ipv6Header, isIpv6Packet } from "../../../wire/ipv6";
import { Protocol } from "../../../wire/protocol";
import { RTP_HEADER_LENGTH, RtpHeader } from "../../../wire/rtp";
import { UDP_HEADER_LENGTH } from "../../../wire/udp";
import {
  AH_ICV_OFFSET,
  CSRC_LENGTH,
  CSRC_LIST,
  extensionLength,
  GRE_CHECKSUM_OFFSET,
  GreFlag,
  MAX_LIST_LENGTH,
  typeAfter,
} from "../extension-headers";
import { COMPRESSED_IP_HEADERS, isIpProtocol } from "../family";
import { Fields, FIELDS_BYTES, IpFlag, RtpFlag } from "../fields";
import { IDENTIFIER_LENGTH, MAX_SENT_CHAIN, TERMINATED } from "../static-chain";
import { element } from "../view";

/** A list may have one item that is longer than this, which bounds what its translation table holds. */
export const SMALL_ITEM = 192;

@lazy
const CHAIN = memory.data(MAX_SENT_CHAIN);
@lazy
const FIELDS = memory.data(FIELDS_BYTES, 8);
const LISTS_BYTES = (COMPRESSED_IP_HEADERS + 1) * 16;
@lazy
const LISTS = memory.data(LISTS_BYTES, 8);

/** The items of one list, as they lie in the packet. */
@unmanaged
export class Items {
  bytes: Slice;
  firstType: u8;
  count: u8;
  /** Bit i is set once item i has been written whole into the current packet. */
  sent: u16;
}

function isPlainIpv4(packet: Slice): bool {
  if (lengthOf(packet) < IPV4_HEADER_LENGTH) return false;
  const header = Ipv4Header.of(packet);
  if (header.version != 4 || header.headerWords * 4 != IPV4_HEADER_LENGTH) return false;
  if (i32(header.totalLength) != lengthOf(packet)) return false;
  if ((header.flags & ~Ipv4Flag.DontFragment) != 0 || header.fragmentOffset != 0) return false;
  // 0xffff checks as well as 0 does, but would come back as 0.
  return header.checksum != 0xffff && checksumOf(sumWords(header.bytes)) == 0;
}

function isListable(type: u32, header: Slice, inIpv6: bool): bool {
  if (type == Protocol.Authentication) return 4 * (getU8(header, 1) + 2) >= AH_ICV_OFFSET;
  if (type == Protocol.Gre) {
    const flags = getU16(header, 0);
    if ((flags & ~((GreFlag.Checksum | GreFlag.Key | GreFlag.Sequence) << 8)) != 0) return false;
    if ((flags >> 8) & GreFlag.Checksum && getU16(header, GRE_CHECKSUM_OFFSET + 2) != 0) return false;
    return isIpProtocol(typeAfter(type, header));
  }
  if (type == Protocol.MinimalEncapsulation) return true;
  return inIpv6 && (type == Protocol.HopByHop || type == Protocol.Routing || type == Protocol.DestinationOptions);
}

@unmanaged
export class Dissection {
  packet: Slice;
  /** What follows the headers read so far. */
  rest: Slice;
  /** The type of the header after the last IP header and its list. */
  protocol: u32;
  /** The transport header and its payload. */
  transport: Slice;
  private chain: Writer;

  /** Of the IP-ID's flags, it has none. */
  @inline get fields(): Fields {
    return changetype<Fields>(FIELDS);
  }

  @inline get staticChain(): Slice {
    return this.chain.written;
  }

  @inline get headerLength(): i32 {
    return lengthOf(this.packet) - lengthOf(this.rest);
  }

  @inline items(list: i32): Items {
    return element<Items>(slice(LISTS, LISTS_BYTES), list == CSRC_LIST ? COMPRESSED_IP_HEADERS : list);
  }

  /** Reads up to two IP headers with their lists. Says whether there was one. */
  readIpHeaders(packet: Slice): bool {
    const fields = this.fields;
    this.packet = this.rest = packet;
    this.chain = placeStatic<Writer>().open(slice(CHAIN, MAX_SENT_CHAIN));
    this.protocol = Protocol.Ipv4;
    this.items(CSRC_LIST).count = 0;
    let partOffset = 0;
    for (fields.ipCount = 0; isIpProtocol(this.protocol); fields.ipCount++) {
      // The static chain states each header's version, so it need not agree with the protocol before it.
      const isIpv6 = isIpv6Packet(this.rest);
      if (!(isIpv6 || isPlainIpv4(this.rest)) || fields.ipCount == COMPRESSED_IP_HEADERS) {
        if (fields.ipCount > 0) setU8(this.staticChain, partOffset, getU8(this.staticChain, partOffset) | TERMINATED);
        break;
      }
      partOffset = this.chain.length;
      if (isIpv6) this.readIpv6(fields.ipCount);
      else this.readIpv4(fields.ipCount);
    }
    this.transport = this.rest;
    return fields.ipCount > 0;
  }

  /** Reads a UDP, UDP-Lite or ESP header: each has four static octets and four dynamic ones. */
  readTransport(): void {
    this.chain.bytes(take(this.rest, IDENTIFIER_LENGTH));
    this.rest = drop(this.rest, UDP_HEADER_LENGTH);
  }

  /** Whether what follows UDP is long enough for the RTP header that it would be. */
  get hasRoomForRtp(): bool {
    const room = lengthOf(this.rest) - RTP_HEADER_LENGTH;
    return room >= 0 && room >= CSRC_LENGTH * i32(RtpHeader.of(this.rest).csrcCount);
  }

  readRtp(): void {
    const fields = this.fields;
    const rtp = RtpHeader.of(this.rest);
    fields.rtpFlags = u8(getU8(this.rest, 0) & ~RtpFlag.CsrcCount);
    fields.marker = rtp.marker != 0;
    fields.payloadType = u8(rtp.payloadType);
    fields.sn = rtp.sequenceNumber;
    fields.timestamp = rtp.timestamp;
    this.chain.u32(rtp.ssrc);
    const sources = this.items(CSRC_LIST);
    sources.count = u8(rtp.csrcCount);
    sources.bytes = take(drop(this.rest, RTP_HEADER_LENGTH), CSRC_LENGTH * sources.count);
    this.rest = drop(this.rest, RTP_HEADER_LENGTH + lengthOf(sources.bytes));
  }

  private readIpv4(level: i32): void {
    const header = Ipv4Header.of(this.rest);
    const ip = this.fields.ip(level);
    ip.flags = u8(IpFlag.Ipv4 | (header.flags != 0 ? IpFlag.DontFragment : 0));
    ip.typeOfService = u8(header.typeOfService);
    ip.timeToLive = u8(header.timeToLive);
    ip.identification = u16(header.identification);
    this.readList(level, IPV4_HEADER_LENGTH, header.protocol);
    this.chain.u16((4 << 12) | this.protocol);
    this.chain.bytes(header.addresses);
  }

  private readIpv6(level: i32): void {
    const header = Ipv6Header.of(this.rest);
    const ip = this.fields.ip(level);
    ip.flags = 0;
    ip.typeOfService = u8(header.trafficClass);
    ip.timeToLive = u8(header.hopLimit);
    this.readList(level, IPV6_HEADER_LENGTH, header.nextHeader);
    this.chain.u32((6 << 28) | (header.flowLabel << 8) | this.protocol);
    this.chain.bytes(header.addresses);
  }

  /** The list ends at the first header that it cannot take, which then counts as the payload's type. */
  private readList(level: i32, ipLength: i32, type: u32): void {
    const items = this.items(level);
    const start = drop(this.rest, ipLength);
    let rest = start;
    let hasLarge = false;
    let hasAh = false;
    items.firstType = u8(type);
    for (items.count = 0; i32(items.count) < MAX_LIST_LENGTH; items.count++) {
      const length = extensionLength(type, rest);
      if (length > lengthOf(rest) || !isListable(type, rest, ipLength == IPV6_HEADER_LENGTH)) break;
      if ((length > SMALL_ITEM && hasLarge) || (type == Protocol.Authentication && hasAh)) break;
      hasLarge = hasLarge || length > SMALL_ITEM;
      hasAh = hasAh || type == Protocol.Authentication;
      type = typeAfter(type, rest);
      rest = drop(rest, length);
    }
    items.bytes = take(start, lengthOf(start) - lengthOf(rest));
    this.rest = rest;
    this.protocol = type;
  }
}

/** There is one, shared by all contexts, for the packet being compressed. */
export function currentDissection(): Dissection {
  return placeStatic<Dissection>();
}
