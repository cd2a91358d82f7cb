/** Slices as strings of bits, most significant first, at any position. Callers check lengths. */
import { addressOf, getU32, getU8, lengthOf, setU32, setU8, Slice } from "./slice";

/** One to eight bits. */
@inline
function fewBits(source: Slice, start: i32, count: i32): u32 {
  const end = (start & 7) + count;
  let pair = getU8(source, start >> 3) << 8;
  if (end > 8) pair |= getU8(source, (start >> 3) + 1);
  return (pair >> (16 - end)) & ((1 << count) - 1);
}

/** Up to 32 bits as a number. */
export function getBits(source: Slice, start: i32, count: i32): u32 {
  let value: u32 = 0;
  while (count > 0) {
    const step = min(8 - (start & 7), count);
    value = (value << step) | ((getU8(source, start >> 3) >> (8 - (start & 7) - step)) & ((1 << step) - 1));
    start += step;
    count -= step;
  }
  return value;
}

/** Sets up to 32 bits from the low end of `value`, and leaves their neighbours alone. */
export function setBits(target: Slice, start: i32, count: i32, value: u32): void {
  while (count > 0) {
    const step = min(8 - (start & 7), count);
    const shift = 8 - (start & 7) - step;
    const mask = ((1 << step) - 1) << shift;
    count -= step;
    setU8(target, start >> 3, (getU8(target, start >> 3) & ~mask) | (((value >> count) << shift) & mask));
    start += step;
  }
}

/** Copies bits between slices that do not overlap, and leaves their neighbours alone. */
export function copyBits(target: Slice, to: i32, source: Slice, from: i32, count: i32): void {
  while (count > 0) {
    let step = count & ~31;
    if (step > 0 && (to & 7) == 0) {
      copyWords(target, to >> 3, source, from, step >> 3);
    } else {
      step = min(8 - (to & 7), count);
      const shift = 8 - (to & 7) - step;
      const kept = getU8(target, to >> 3) & ~(((1 << step) - 1) << shift);
      setU8(target, to >> 3, kept | (fewBits(source, from, step) << shift));
    }
    to += step;
    from += step;
    count -= step;
  }
}

@inline
function copyWords(target: Slice, offset: i32, source: Slice, from: i32, length: i32): void {
  const shift = from & 7;
  const end = offset + length;
  let next = from >> 3;
  if (shift == 0) {
    for (; offset < end; offset += 4, next += 4) {
      store<u32>(addressOf(target, offset, 4), load<u32>(addressOf(source, next, 4), 0, 1), 0, 1);
    }
  } else {
    for (; offset < end; offset += 4, next += 4) {
      setU32(target, offset, (getU32(source, next) << shift) | (getU8(source, next + 4) >> (8 - shift)));
    }
  }
}

/** The first bit under `mask` where `bytes` differs from `pattern`, or -1. The mask is whole words. */
@inline
export function firstDifference(bytes: Slice, pattern: Slice, mask: Slice): i32 {
  for (let offset = 0; offset < lengthOf(mask); offset += 4) {
    const word = load<u32>(addressOf(bytes, offset, 4), 0, 1) ^ load<u32>(addressOf(pattern, offset, 4));
    const difference = word & load<u32>(addressOf(mask, offset, 4));
    if (difference != 0) return (offset << 3) + clz(bswap<u32>(difference));
  }
  return -1;
}
