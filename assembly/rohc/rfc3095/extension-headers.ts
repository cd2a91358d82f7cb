/** The headers that may stand in an IP header's list (RFC 3095 section 5.8.4, RFC 4815 section 5.4). */
import { getU16, getU8, lengthOf, Slice } from "../../base/slice";
import { Protocol } from "../../wire/protocol";
import { MAX_IP_HEADERS } from "./family";

export const MAX_LIST_LENGTH = 15;
/** Lists are numbered by IP level, and the CSRC list comes after those. */
export const CSRC_LIST = MAX_IP_HEADERS;
export const CSRC_LENGTH = 4;

export const SEQUENCE_LENGTH = 4;
export const AH_SEQUENCE_OFFSET = 8;
export const AH_ICV_OFFSET = 12;
export const ESP_HEADER_LENGTH = 8;
/** With NULL encryption, the trailer's Next Header is taken to come before an ICV of 12 octets. */
export const ESP_NEXT_HEADER_FROM_END = 13;
export const GRE_CHECKSUM_OFFSET = 4;
export const GRE_KEY_LENGTH = 4;
const MINE_SOURCE_PRESENT = 0x80;

export const enum GreFlag {
  Checksum = 0x80,
  Key = 0x20,
  Sequence = 0x10,
}

export const enum EtherType {
  Ipv4 = 0x0800,
  Ipv6 = 0x86dd,
}

/** The headers whose sequence number follows the SN, in the order of their flags in Extension 3. */
export const enum Counter {
  None = -1,
  Ah = 0,
  Esp,
  Gre,
}

export const COUNTERS = 3;

/** `greFlags` matters for GRE only. */
export function counterOf(type: u32, greFlags: u32): Counter {
  if (type == Protocol.Authentication) return Counter.Ah;
  if (type == Protocol.Esp) return Counter.Esp;
  return type == Protocol.Gre && greFlags & GreFlag.Sequence ? Counter.Gre : Counter.None;
}

/** The length that an uncompressed header states in its first two octets. */
export function extensionLength(type: u32, bytes: Slice): i32 {
  if (lengthOf(bytes) < 2) return i32.MAX_VALUE;
  const second = getU8(bytes, 1);
  if (type == Protocol.Gre)
    return 4 + 4 * popcnt(getU8(bytes, 0) & (GreFlag.Checksum | GreFlag.Key | GreFlag.Sequence));
  if (type == Protocol.Authentication) return max<i32>(4 * (second + 2), AH_ICV_OFFSET);
  if (type == Protocol.MinimalEncapsulation) return second & MINE_SOURCE_PRESENT ? 12 : 8;
  return type == Protocol.Esp ? ESP_HEADER_LENGTH : 8 * (second + 1);
}

/** The type of what follows an uncompressed header other than ESP. */
export function typeAfter(type: u32, header: Slice): u32 {
  if (type != Protocol.Gre) return getU8(header, 0);
  const etherType = getU16(header, 2);
  if (etherType == EtherType.Ipv4) return Protocol.Ipv4;
  return etherType == EtherType.Ipv6 ? Protocol.Ipv6 : Protocol.NoNextHeader;
}

/** The key of the attachment that holds an item of a list's translation table. */
@inline
export function itemKey(list: i32, index: u32): i32 {
  return (list << 8) | index;
}

/** The key of the attachment that holds the rest of a list's state. Indexes stop short of it. */
@inline
export function listKey(list: i32): i32 {
  return itemKey(list, 0xff);
}
