/** The base headers and Extensions 0 to 2 (RFC 3095 sections 5.7.1 to 5.7.5, 5.11.3 and 5.11.4). */
import { bytesAfter } from "../../base/arena";
import { lowBits } from "../../base/bits";
import { getU8, slice, wipe } from "../../base/slice";
import { Crc } from "../../crc/rohc";
import { Fields, NO_LEVEL } from "./fields";
import { element } from "./view";

/** In a layout, a field's width goes in the low four bits. */
export const enum Field {
  Sn = 0x00,
  Ts = 0x10,
  Id = 0x20,
  OuterId = 0x30,
  Marker = 0x40,
  /** X: an extension follows. */
  More = 0x50,
  Crc = 0x60,
  /** The RFC's +T and -T, whose meaning depends on the base header. */
  Plus = 0x70,
  Minus = 0x80,
  Zeros = 0x90,
  Ones = 0xa0,
}

/** Shorter ones come first. "Plain" ones are for the profiles without RTP. */
export const enum Format {
  Uo0,
  R0,
  R0Crc,
  Uo1Plain,
  R1Plain,
  Uor2Plain,
  Uo1,
  R1,
  Uor2,
  Uo1Ts,
  Uo1Id,
  R1Ts,
  R1Id,
  Uor2Ts,
  Uor2Id,
  Extension0,
  Extension1,
  Extension2,
  /** Not in the table, since its fields depend on its flags. */
  Extension3,
  None,
}

const ZEROS = u8(Field.Zeros);
const ONES = u8(Field.Ones);
const SN = u8(Field.Sn);
const TS = u8(Field.Ts);
const ID = u8(Field.Id);
const M = u8(Field.Marker);
const X = u8(Field.More);
const CRC = u8(Field.Crc);
const PLUS_T = u8(Field.Plus);
const MINUS_T = u8(Field.Minus);

const ROW = 8;
// prettier-ignore
@lazy
const LAYOUTS = memory.data<u8>([
  /* UO-0     */ ZEROS | 1, SN | 4, CRC | 3, 0, 0, 0, 0, 0,
  /*      */ ZEROS | 2, SN | 6, 0, 0, 0, 0, 0, 0,
  /* R-0-CRC  */ ZEROS | 1, ONES | 1, SN | 7, CRC | 7, 0, 0, 0, 0,
  /* UO-1     */ ONES | 1, ZEROS | 1, ID | 6, SN | 5, CRC | 3, 0, 0, 0,
  /*      */ ONES | 1, ZEROS | 1, SN | 6, X | 1, ID | 7, 0, 0, 0,
  /* UOR-2    */ ONES | 2, ZEROS | 1, SN | 5, X | 1, CRC | 7, 0, 0, 0,
  /* UO-1     */ ONES | 1, ZEROS | 1, TS | 6, M | 1, SN | 4, CRC | 3, 0, 0,
  /*      */ ONES | 1, ZEROS | 1, SN | 6, M | 1, X | 1, TS | 6, 0, 0,
  /* UOR-2    */ ONES | 2, ZEROS | 1, TS | 6, M | 1, SN | 6, X | 1, CRC | 7, 0,
  /* UO-1-TS  */ ONES | 1, ZEROS | 1, ONES | 1, TS | 5, M | 1, SN | 4, CRC | 3, 0,
  /* UO-1-ID  */ ONES | 1, ZEROS | 2, ID | 5, X | 1, SN | 4, CRC | 3, 0, 0,
  /* R-1-TS   */ ONES | 1, ZEROS | 1, SN | 6, M | 1, X | 1, ONES | 1, TS | 5, 0,
  /* R-1-ID   */ ONES | 1, ZEROS | 1, SN | 6, M | 1, X | 1, ZEROS | 1, ID | 5, 0,
  /* UOR-2-TS */ ONES | 2, ZEROS | 1, TS | 5, ONES | 1, M | 1, SN | 6, X | 1, CRC | 7,
  /* UOR-2-ID */ ONES | 2, ZEROS | 1, ID | 5, ZEROS | 1, M | 1, SN | 6, X | 1, CRC | 7,
  /* Ext. 0   */ ZEROS | 2, SN | 3, PLUS_T | 3, 0, 0, 0, 0, 0,
  /* Ext. 1   */ ZEROS | 1, ONES | 1, SN | 3, PLUS_T | 3, MINUS_T | 8, 0, 0, 0,
  /* Ext. 2   */ ONES | 1, ZEROS | 1, SN | 3, PLUS_T | 11, MINUS_T | 8, 0, 0, 0,
]);

/** Sets of formats, with bit `1 << format` for each. */
export const enum FormatSet {
  Type0 = (1 << Format.Uo0) | (1 << Format.R0) | (1 << Format.R0Crc),
  Type2 = (1 << Format.Uor2Plain) | (1 << Format.Uor2) | (1 << Format.Uor2Ts) | (1 << Format.Uor2Id),
  Plain = (1 << Format.Uo1Plain) | (1 << Format.R1Plain) | (1 << Format.Uor2Plain),
  WithoutT = (1 << Format.Uo1) | (1 << Format.R1) | (1 << Format.Uor2),
  WithTs = (1 << Format.Uo1Ts) | (1 << Format.R1Ts) | (1 << Format.Uor2Ts),
  WithId = (1 << Format.Uo1Id) | (1 << Format.R1Id) | (1 << Format.Uor2Id),
  /** Those of U and O mode alone. */
  WeakCrc = (1 << Format.Uo0) | (1 << Format.Uo1Plain) | (1 << Format.Uo1) | (1 << Format.Uo1Ts) | (1 << Format.Uo1Id),
  /** These belong to R mode, and do not update the context. */
  NoCrc = (1 << Format.R0) | (1 << Format.R1Plain) | (1 << Format.R1) | (1 << Format.R1Ts) | (1 << Format.R1Id),
}

@inline
export function isIn(format: Format, set: FormatSet): bool {
  return ((set >> format) & 1) != 0;
}

/** The base headers that a context's mode and RND flags allow. Their first bits tell them apart. */
export function allowedFormats(fields: Fields, rtp: bool): FormatSet {
  let shape = FormatSet.Plain;
  if (rtp) shape = fields.idLevel == NO_LEVEL ? FormatSet.WithoutT : FormatSet.WithTs | FormatSet.WithId;
  return (shape | FormatSet.Type0) & ~(fields.isReliable ? FormatSet.WeakCrc : FormatSet.NoCrc | (1 << Format.R0Crc));
}

@inline
export function crcKindOf(format: Format): Crc {
  return isIn(format, FormatSet.WeakCrc) ? Crc.Three : Crc.Seven;
}

@inline
function cell(format: Format, index: i32): u32 {
  return index < ROW ? getU8(slice(LAYOUTS, ROW * Format.Extension3), ROW * format + index) : 0;
}

function fieldOf(cell: u32, format: Format, base: Format): Field {
  const field = i32(cell & 0xf0);
  if (field != Field.Plus && field != Field.Minus) return field;
  const plus = field == Field.Plus;
  if (isIn(base, FormatSet.Plain)) return plus && format == Format.Extension2 ? Field.OuterId : Field.Id;
  if (isIn(base, FormatSet.WithoutT)) return Field.Ts;
  return plus == isIn(base, FormatSet.WithTs) ? Field.Ts : Field.Id;
}

/** Whether `word`, the next four octets of a packet, has the format's constant bits. */
export function matches(format: Format, word: u32): bool {
  for (let i = 0, each = cell(format, 0); each != 0; each = cell(format, ++i)) {
    const field = i32(each & 0xf0);
    const width = each & 0xf;
    if (field >= Field.Zeros && word >> (32 - width) != (field == Field.Ones ? lowBits(width) : 0)) return false;
    word <<= width;
  }
  return true;
}

/** Some low bits of a field. Those in an extension are less significant than those in the base header. */
@unmanaged
export class Lsbs {
  value: u32;
  count: i32;

  append(bits: u32, count: i32): void {
    this.value = (this.value << count) | bits;
    this.count += count;
  }

  /** The most significant `count` of the bits that have not been taken yet. */
  take(count: i32): u32 {
    this.count -= count;
    return this.count >= 32 ? 0 : (this.value >> this.count) & lowBits(count);
  }
}

export const HEADER_BITS_BYTES = (Field.Plus >> 4) * i32(offsetof<Lsbs>());

/** The `Lsbs` of each field in one compressed header. */
@unmanaged
export class HeaderBits {
  @inline of(field: Field): Lsbs {
    return element<Lsbs>(bytesAfter<HeaderBits>(this, 0, HEADER_BITS_BYTES), field >> 4);
  }

  clear(): void {
    wipe(bytesAfter<HeaderBits>(this, 0, HEADER_BITS_BYTES));
  }

  /** Appends the fields of `format` from the high end of `word`, and gives its length in octets. */
  unpack(format: Format, base: Format, word: u32): i32 {
    let length = 0;
    for (let i = 0, each = cell(format, 0); each != 0; each = cell(format, ++i)) {
      const field = fieldOf(each, format, base);
      const width = each & 0xf;
      if (field < Field.Zeros) this.of(field).append((word << length) >> (32 - width), width);
      length += width;
    }
    return length >> 3;
  }

  /** Makes room for the fields of `format`, and gives its length in octets. */
  @inline measure(format: Format, base: Format): i32 {
    return this.unpack(format, base, 0);
  }

  /** Takes the bits that `format` holds, and gives it as a number. */
  pack(format: Format, base: Format): u32 {
    let word: u32 = 0;
    for (let i = 0, each = cell(format, 0); each != 0; each = cell(format, ++i)) {
      const field = fieldOf(each, format, base);
      const width = each & 0xf;
      word <<= width;
      if (field != Field.Zeros) word |= field == Field.Ones ? lowBits(width) : this.of(field).take(width);
    }
    return word;
  }
}
