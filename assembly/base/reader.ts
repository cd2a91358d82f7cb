import { drop, EMPTY, getU8, lengthOf, Slice, take } from "./slice";

/**
 * Reads big-endian fields in order. Reading past the end yields zeros and sets `overrun`, so a
 * parser checks once, before it acts on what it read.
 */
@unmanaged
export class Reader {
  rest: Slice;
  overrun: bool;

  open(bytes: Slice): Reader {
    this.rest = bytes;
    this.overrun = false;
    return this;
  }

  get remaining(): i32 {
    return lengthOf(this.rest);
  }

  /** The next `length` bytes, or none if there are fewer. */
  bytes(length: i32): Slice {
    const rest = this.rest;
    if (u32(length) > u32(lengthOf(rest))) {
      this.overrun = true;
      this.rest = EMPTY;
      return EMPTY;
    }
    this.rest = drop(rest, length);
    return take(rest, length);
  }

  /** A number of up to four bytes. */
  number(length: i32): u32 {
    const field = this.bytes(length);
    let value: u32 = 0;
    for (let i = 0; i < lengthOf(field); i++) value = (value << 8) | getU8(field, i);
    return value;
  }

  u8(): u32 {
    return this.number(1);
  }

  u16(): u32 {
    return this.number(2);
  }

  u32(): u32 {
    return this.number(4);
  }
}
