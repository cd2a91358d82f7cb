/** Slices as strings of bits, most significant first, at any position. Callers check lengths. */
import { addressOf, drop, getU32, getU8, lengthOf, part, setU32, setU8, Slice } from "./slice";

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
  if (((to | from | count) & 7) == 0) copyAligned(part(target, to >> 3, count >> 3), drop(source, from >> 3));
  else copyShifted(target, to, source, from, count);
}

/** Fills `target` from the start of `source`. For short runs this beats `memory.copy`, which allows overlap. */
@inline
export function copyAligned(target: Slice, source: Slice): void {
  const length = lengthOf(target);
  let offset = 0;
  for (; offset + 8 <= length; offset += 8) {
    store<u64>(addressOf(target, offset, 8), load<u64>(addressOf(source, offset, 8), 0, 1), 0, 1);
  }
  for (; offset < length; offset++) setU8(target, offset, getU8(source, offset));
}

function copyShifted(target: Slice, to: i32, source: Slice, from: i32, count: i32): void {
  while (count > 0) {
    let step = 32;
    // The byte after a word is read too, so it must be one that is wanted.
    if (count > step && (to & 7) == 0) {
      const word = getU32(source, from >> 3) << (from & 7);
      setU32(target, to >> 3, word | (getU8(source, (from >> 3) + 4) >> (8 - (from & 7))));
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

/** The first bit under `mask` where `bytes` differs from `pattern`, or -1. The mask is whole words. */
@inline
export function firstDifference(bytes: Slice, pattern: Slice, mask: Slice): i32 {
  const length = lengthOf(mask);
  let offset = 0;
  while (offset + 8 <= length && differenceAt<u64>(bytes, pattern, mask, offset) == 0) offset += 8;
  for (; offset < length; offset += 4) {
    const difference = differenceAt<u32>(bytes, pattern, mask, offset);
    if (difference != 0) return (offset << 3) + clz(bswap<u32>(difference));
  }
  return -1;
}

@inline
function differenceAt<T>(bytes: Slice, pattern: Slice, mask: Slice, offset: i32): T {
  const size = i32(sizeof<T>());
  const word = load<T>(addressOf(bytes, offset, size), 0, 1) ^ load<T>(addressOf(pattern, offset, size), 0, 1);
  return (word & load<T>(addressOf(mask, offset, size), 0, 1)) as T;
}
