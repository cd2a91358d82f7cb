/** The encodings that all profiles share: least significant bits, and self-describing values. */
import { lowBits } from "../base/bits";
import { Reader } from "../base/reader";
import { Writer } from "../base/writer";

/**
 * The value that ends in the low `count` of `bits` and lies in the interpretation interval, which
 * starts `shift` below `reference` (RFC 3095 section 4.5.1). The caller cuts it to the field's width.
 */
export function decodeLsb(bits: u32, count: i32, reference: u32, shift: i32): u32 {
  const lowest = reference - shift;
  return lowest + ((bits - lowest) & lowBits(count));
}

/** Whether `count` bits of a field `width` bits wide bring back `value`. W-LSB asks this of each reference. */
export function fitsLsb(value: u32, count: i32, reference: u32, shift: i32, width: i32 = 32): bool {
  return ((value - reference + shift) & lowBits(width)) <= lowBits(count);
}

/** The bits that a self-describing value of one to four octets holds (RFC 5795 section 5.3.2). */
@inline
export function sdvlBits(octets: i32): i32 {
  return octets == 4 ? 29 : 7 * octets;
}

/** The octets needed for so many bits, at most 29. */
export function sdvlOctets(bits: i32): i32 {
  return bits <= 7 ? 1 : bits <= 14 ? 2 : bits <= 21 ? 3 : 4;
}

/** Writes as many low bits of `value` as `octets` hold; by default, all of them. */
export function writeSdvl(writer: Writer, value: u32, octets: i32 = sdvlOctets(32 - clz(value))): void {
  const prefix = octets == 4 ? 0b111 : (1 << octets) - 2;
  const bits = sdvlBits(octets);
  writer.number((prefix << bits) | (value & lowBits(bits)), octets);
}

/** How far this moves the reader tells how many bits were sent. */
export function readSdvl(reader: Reader): u32 {
  const first = reader.u8();
  const more = min<i32>(clz(~(first << 24)), 3);
  return ((first << (8 * more)) | reader.number(more)) & lowBits(sdvlBits(more + 1));
}
