/**
 * The 3-, 7- and 8-bit CRCs of ROHC headers (RFC 5795 section 5.3.1): least significant bit first,
 * starting from all ones, with no final inversion.
 */
import { drop, getU8, lengthOf, Slice, take } from "../base/slice";

/** Each kind is its polynomial, reflected. */
export const enum Crc {
  Three = 0x06,
  Seven = 0x79,
  Eight = 0xe0,
}

/** The register's first value. */
@inline
export function crcStart(kind: Crc): u32 {
  return u32.MAX_VALUE >> clz<u32>(kind);
}

@inline
function shiftOctet(kind: Crc, crc: u32): u32 {
  for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (kind & -(crc & 1));
  return crc;
}

export function crcUpdate(kind: Crc, crc: u32, bytes: Slice): u32 {
  for (let i = 0; i < lengthOf(bytes); i++) crc = shiftOctet(kind, crc ^ getU8(bytes, i));
  return crc;
}

@inline
export function crcOf(kind: Crc, bytes: Slice): u32 {
  return crcUpdate(kind, crcStart(kind), bytes);
}

/** The 8-bit CRC of bytes that hold their own CRC at `offset`, which counts as zero. */
export function crc8Around(bytes: Slice, offset: i32): u32 {
  const before = crcOf(Crc.Eight, take(bytes, offset));
  return crcUpdate(Crc.Eight, shiftOctet(Crc.Eight, before), drop(bytes, offset + 1));
}
