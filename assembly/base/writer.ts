import { copy, EMPTY, lengthOf, part, setU8, Slice, take } from "./slice";

/** Appends big-endian fields to a buffer. What does not fit is left out and sets `overrun`. */
@unmanaged
export class Writer {
  buffer: Slice;
  length: i32;
  overrun: bool;

  open(buffer: Slice): Writer {
    this.buffer = buffer;
    this.length = 0;
    this.overrun = false;
    return this;
  }

  get written(): Slice {
    return take(this.buffer, this.length);
  }

  /** Claims the next `length` bytes for the caller to fill, or none if there are fewer. */
  reserve(length: i32): Slice {
    const offset = this.length;
    if (u32(length) > u32(lengthOf(this.buffer) - offset)) {
      this.overrun = true;
      return EMPTY;
    }
    this.length = offset + length;
    return part(this.buffer, offset, length);
  }

  bytes(source: Slice): void {
    const field = this.reserve(lengthOf(source));
    if (lengthOf(field) > 0) copy(field, source);
  }

  /** The low `length` bytes of `value`. */
  number(value: u32, length: i32): void {
    const field = this.reserve(length);
    for (let i = lengthOf(field) - 1; i >= 0; i--, value >>= 8) setU8(field, i, value);
  }

  u8(value: u32): void {
    this.number(value, 1);
  }

  u16(value: u32): void {
    this.number(value, 2);
  }

  u32(value: u32): void {
    this.number(value, 4);
  }
}
