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

/** A CRC is linear, so what an octet does is the sum of what its two halves do: 2 x 16 entries for each kind. */
const TABLE_LENGTH = 32;
@lazy
const TABLES = memory.data(3 * TABLE_LENGTH);

function tableOf(kind: Crc): usize {
  const table = TABLES + TABLE_LENGTH * (kind == Crc.Three ? 0 : kind == Crc.Seven ? 1 : 2);
  if (load<u8>(table, 1) != 0) return table;
  for (let entry = 0; entry < TABLE_LENGTH; entry++) {
    let crc = entry < 16 ? entry : (entry - 16) << 4;
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (kind & -(crc & 1));
    store<u8>(table + entry, crc);
  }
  return table;
}

@inline
function shiftOctet(table: usize, crc: u32): u32 {
  return load<u8>(table + (crc & 0xf)) ^ load<u8>(table + (crc >> 4), 16);
}

/** The register's first value. */
@inline
export function crcStart(kind: Crc): u32 {
  return u32.MAX_VALUE >> clz<u32>(kind);
}

export function crcUpdate(kind: Crc, crc: u32, bytes: Slice): u32 {
  const table = tableOf(kind);
  for (let i = 0; i < lengthOf(bytes); i++) crc = shiftOctet(table, crc ^ getU8(bytes, i));
  return crc;
}

@inline
export function crcOf(kind: Crc, bytes: Slice): u32 {
  return crcUpdate(kind, crcStart(kind), bytes);
}

/** Continues an 8-bit CRC over an octet that counts as zero, as a CRC's own field does. */
export function crc8OverZero(crc: u32): u32 {
  return shiftOctet(tableOf(Crc.Eight), crc);
}

/** The 8-bit CRC of bytes that hold their own CRC at `offset`. */
export function crc8Around(bytes: Slice, offset: i32): u32 {
  return crcUpdate(Crc.Eight, crc8OverZero(crcOf(Crc.Eight, take(bytes, offset))), drop(bytes, offset + 1));
}
