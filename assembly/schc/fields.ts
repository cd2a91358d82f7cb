/** Where each field of the vocabulary lies in a packet. */
import { WITH_COAP } from "../base/build";
import { getU8, Slice, slice } from "../base/slice";
import { Protocol } from "../wire/protocol";
import { Direction, Field } from "./vocabulary";

/** IPv6, UDP and the fixed part of CoAP. */
export const LONGEST_FIXED_HEADER = 52;

const COLUMNS = 4;

/** A row for each fixed field: its byte going up, its byte going down, its first bit there, its length. */
// prettier-ignore
const PLACES = memory.data<u8>([
  0, 0, 0, 4, // Ipv6Version
  0, 0, 4, 8, // Ipv6TrafficClass
  1, 1, 4, 20, // Ipv6FlowLabel
  4, 4, 0, 16, // Ipv6PayloadLength
  6, 6, 0, 8, // Ipv6NextHeader
  7, 7, 0, 8, // Ipv6HopLimit
  8, 24, 0, 64, // Ipv6DevPrefix
  16, 32, 0, 64, // Ipv6DevIid
  24, 8, 0, 64, // Ipv6AppPrefix
  32, 16, 0, 64, // Ipv6AppIid
  40, 42, 0, 16, // UdpDevPort
  42, 40, 0, 16, // UdpAppPort
  44, 44, 0, 16, // UdpLength
  46, 46, 0, 16, // UdpChecksum
  0, 0, 4, 6, // Ipv6DiffServ
  1, 1, 2, 2, // Ipv6Ecn
  40, 40, 0, 8, // Icmpv6Type
  41, 41, 0, 8, // Icmpv6Code
  42, 42, 0, 16, // Icmpv6Checksum
  44, 44, 0, 16, // Icmpv6Identifier
  46, 46, 0, 16, // Icmpv6Sequence
  48, 48, 0, 2, // CoapVersion
  48, 48, 2, 2, // CoapType
  48, 48, 4, 4, // CoapTokenLength
  49, 49, 0, 8, // CoapCode
  49, 49, 0, 3, // CoapCodeClass
  49, 49, 3, 5, // CoapCodeDetail
  50, 50, 0, 16, // CoapMessageId
]);

/** IANA's numbers of the options from `CoapIfMatch` to `CoapSize1`. */
@lazy
const OPTION_NUMBERS = memory.data<u8>([
  1, 3, 4, 5, 6, 7, 8, 9, 9, 9, 9, 11, 12, 14, 15, 17, 20, 23, 27, 28, 35, 39, 60,
]);
const NO_RESPONSE_OPTION = 258;

@inline
function place(field: Field, column: i32): i32 {
  const places: Slice = slice(PLACES, Field.CoapToken * COLUMNS);
  return getU8(places, field * COLUMNS + column);
}

@inline
export function isKnownField(field: Field): bool {
  return field <= (WITH_COAP ? Field.Icmpv6Payload : Field.Ipv6Ecn);
}

@inline
export function isFixed(field: Field): bool {
  return !WITH_COAP || field < Field.CoapToken;
}

/** The first bit of a fixed field. */
export function startOfField(field: Field, direction: Direction): i32 {
  return (place(field, direction == Direction.Up ? 0 : 1) << 3) + place(field, 2);
}

export function bitsOfField(field: Field): i32 {
  return place(field, 3);
}

/** The Next Header that a field implies, or `HopByHop`, which is zero, for none. */
export function protocolOfField(field: Field): Protocol {
  if (field >= Field.UdpDevPort && field <= Field.UdpChecksum) return Protocol.Udp;
  if (!WITH_COAP || field < Field.Icmpv6Type) return Protocol.HopByHop;
  return field <= Field.Icmpv6Sequence || field == Field.Icmpv6Payload ? Protocol.Icmpv6 : Protocol.Udp;
}

/** The parts of the OSCORE option that follow its flags. */
@inline
export function continuesOption(field: Field): bool {
  return field > Field.CoapOscoreFlags && field <= Field.CoapOscoreKid;
}

export function optionNumberOf(field: Field): i32 {
  if (field == Field.CoapNoResponse) return NO_RESPONSE_OPTION;
  return getU8(slice(OPTION_NUMBERS, Field.CoapNoResponse - Field.CoapIfMatch), field - Field.CoapIfMatch);
}

/** The first field of an option, or -1 if it has none. */
export function fieldOfOption(optionNumber: i32): Field {
  for (let field = Field.CoapIfMatch; field <= Field.CoapNoResponse; field++) {
    if (optionNumberOf(field) == optionNumber) return field;
  }
  return -1;
}
