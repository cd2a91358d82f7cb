/** Where things lie in the headers that may stand between IP and TCP. */
import { getU16, getU8, lengthOf, Slice } from "../../base/slice";
import { Ipv4Header, IPV4_HEADER_LENGTH } from "../../wire/ipv4";
import { Ipv6Header, IPV6_HEADER_LENGTH } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { TCP_HEADER_LENGTH } from "../../wire/tcp";

export const WORD = 4;

/** IPv6's option and routing headers and AH begin alike (RFC 8200 section 4, RFC 4302 section 2). */
export const enum Extension {
  NextHeader = 0,
  Length = 1,
  Contents = 2,
}

export const enum Ah {
  Reserved = 2,
  Spi = 4,
  Sequence = 8,
  Icv = 12,
}

/** RFC 2784 and RFC 2890. Checksum, key and sequence number take a word each if their flag is set. */
export const enum Gre {
  Flags = 0,
  EtherType = 2,
  Checksum = 4,
  Reserved = 6,
  HasChecksum = 0x8000,
  HasKey = 0x2000,
  HasSequence = 0x1000,
  Ipv4 = 0x0800,
  Ipv6 = 0x86dd,
}

/** Minimal encapsulation (RFC 2004 section 3). */
export const enum Mine {
  Flags = 1,
  Checksum = 2,
  Addresses = 4,
  HasSource = 0x80,
}

export function isOptionsHeader(protocol: u32): bool {
  return protocol == Protocol.HopByHop || protocol == Protocol.DestinationOptions;
}

/** The shortest header of a protocol, or 0 if the profile has no items for it. */
export function minimumLength(protocol: u32): i32 {
  if (protocol == Protocol.Ipv4) return IPV4_HEADER_LENGTH;
  if (protocol == Protocol.Ipv6) return IPV6_HEADER_LENGTH;
  if (protocol == Protocol.Tcp) return TCP_HEADER_LENGTH;
  if (protocol == Protocol.Authentication) return Ah.Icv;
  if (protocol == Protocol.Gre) return WORD;
  if (protocol == Protocol.MinimalEncapsulation || protocol == Protocol.Routing) return 2 * WORD;
  return isOptionsHeader(protocol) ? 2 * WORD : 0;
}

/** The length that a header's first bytes announce, leaving out the options of IPv4 and TCP. */
export function announcedLength(protocol: u32, header: Slice): i32 {
  const second = i32(getU8(header, Extension.Length));
  if (isOptionsHeader(protocol) || protocol == Protocol.Routing) return (second + 1) * 2 * WORD;
  if (protocol == Protocol.Authentication) return (second + 2) * WORD;
  if (protocol == Protocol.MinimalEncapsulation) return (second & Mine.HasSource ? 3 : 2) * WORD;
  if (protocol == Protocol.Gre) return (1 + popcnt(getU16(header, Gre.Flags))) * WORD;
  return minimumLength(protocol);
}

export function protocolAfter(protocol: u32, header: Slice): u32 {
  if (protocol == Protocol.Ipv4) return Ipv4Header.of(header).protocol;
  if (protocol == Protocol.Ipv6) return Ipv6Header.of(header).nextHeader;
  if (protocol == Protocol.Gre) return getU16(header, Gre.EtherType) == Gre.Ipv4 ? Protocol.Ipv4 : Protocol.Ipv6;
  return getU8(header, Extension.NextHeader);
}

export function greHas(header: Slice, flag: Gre): bool {
  return (getU16(header, Gre.Flags) & flag) != 0;
}

export function greKeyOffset(header: Slice): i32 {
  return Gre.Checksum + (greHas(header, Gre.HasChecksum) ? WORD : 0);
}

/** Where the sequence number of GRE or AH lies, or 0 if the header has none. */
export function sequenceOffset(protocol: u32, header: Slice): i32 {
  if (protocol == Protocol.Authentication) return Ah.Sequence;
  return protocol == Protocol.Gre && greHas(header, Gre.HasSequence) ? lengthOf(header) - WORD : 0;
}
