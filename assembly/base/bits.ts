/** Bit fields in order, most significant bit first, with the same `overrun` rule as bytes. */
import { getBits } from "./bit-string";
import { copy, drop, getU8, lengthOf, part, setU8, Slice, take } from "./slice";

@inline
export function bytesFor(bits: i32): i32 {
  return (bits + 7) >> 3;
}

/** A mask of the low `count` bits, 0 to 32. */
@inline
export function lowBits(count: i32): u32 {
  return count >= 32 ? u32.MAX_VALUE : (u32(1) << count) - 1;
}

/** The fewest bits that tell `count` things apart. */
@inline
export function bitsToIndex(count: i32): i32 {
  return count <= 1 ? 0 : 32 - clz(count - 1);
}

@unmanaged
export class BitReader {
  buffer: Slice;
  position: i32;
  end: i32;
  overrun: bool;

  open(buffer: Slice, bits: i32 = lengthOf(buffer) << 3): BitReader {
    this.buffer = buffer;
    this.position = 0;
    this.end = bits;
    this.overrun = false;
    return this;
  }

  get remaining(): i32 {
    return this.end - this.position;
  }

  /** The next `count` bits, 0 to 32. */
  read(count: i32): u32 {
    const position = this.position;
    return this.skip(count) ? getBits(this.buffer, position, count) : 0;
  }

  /** Fills `target` from any bit position. */
  readBytes(target: Slice): void {
    const length = lengthOf(target);
    const first = this.position >> 3;
    const shift = this.position & 7;
    if (!this.skip(length << 3)) return;
    if (shift == 0) {
      copy(target, part(this.buffer, first, length));
      return;
    }
    for (let i = 0; i < length; i++) {
      setU8(target, i, (getU8(this.buffer, first + i) << shift) | (getU8(this.buffer, first + i + 1) >> (8 - shift)));
    }
  }

  skip(count: i32): bool {
    const fits = u32(count) <= u32(this.remaining);
    this.position = fits ? this.position + count : this.end;
    if (!fits) this.overrun = true;
    return fits;
  }
}

@unmanaged
export class BitWriter {
  buffer: Slice;
  position: i32;
  overrun: bool;

  open(buffer: Slice): BitWriter {
    this.buffer = buffer;
    this.position = 0;
    this.overrun = false;
    return this;
  }

  /** What was written, padded to a byte with zeros. */
  get written(): Slice {
    return take(this.buffer, bytesFor(this.position));
  }

  /** Appends the low `count` bits of `value`, 0 to 32. */
  write(value: u32, count: i32): void {
    let position = this.position;
    if (!this.claim(count)) return;
    while (count > 0) {
      const free = 8 - (position & 7);
      const step = min(free, count);
      count -= step;
      const earlier = free == 8 ? 0 : getU8(this.buffer, position >> 3);
      setU8(this.buffer, position >> 3, earlier | (((value >> count) & ((1 << step) - 1)) << (free - step)));
      position += step;
    }
  }

  writeBytes(source: Slice): void {
    const first = this.position >> 3;
    if ((this.position & 7) != 0) {
      for (let i = 0; i < lengthOf(source); i++) this.write(getU8(source, i), 8);
    } else if (this.claim(lengthOf(source) << 3)) {
      copy(drop(this.buffer, first), source);
    }
  }

  private claim(count: i32): bool {
    const fits = count <= (lengthOf(this.buffer) << 3) - this.position;
    if (fits) this.position += count;
    else this.overrun = true;
    return fits;
  }
}
