/**
 * A run of bytes: its address in the low half and its length in the high half. It is a value, so
 * making one allocates nothing, and on a 32-bit target it is simply a pair of registers.
 *
 * Callers check lengths before they index. The checked build traps wherever one forgot.
 * Numbers are big-endian.
 */
import { CHECKED } from "./build";

export type Slice = u64;

export const EMPTY: Slice = 0;

@inline
export function slice(start: usize, length: i32): Slice {
  if (CHECKED && length < 0) unreachable();
  return (u64(u32(length)) << 32) | u64(start);
}

@inline
export function startOf(bytes: Slice): usize {
  return usize(bytes);
}

@inline
export function lengthOf(bytes: Slice): i32 {
  return i32(bytes >> 32);
}

/** The address of the `length` bytes at `offset`. Every access goes through here. */
@inline
export function addressOf(bytes: Slice, offset: i32, length: i32): usize {
  if (CHECKED) checkBounds(bytes, offset, length);
  return startOf(bytes) + offset;
}

function checkBounds(bytes: Slice, offset: i32, length: i32): void {
  if (offset < 0 || length < 0 || length > lengthOf(bytes) - offset) unreachable();
}

@inline
export function part(bytes: Slice, offset: i32, length: i32): Slice {
  return slice(addressOf(bytes, offset, length), length);
}

/** The first `length` bytes. */
@inline
export function take(bytes: Slice, length: i32): Slice {
  return part(bytes, 0, length);
}

/** All but the first `length` bytes. */
@inline
export function drop(bytes: Slice, length: i32): Slice {
  return part(bytes, length, lengthOf(bytes) - length);
}

@inline
export function getU8(bytes: Slice, offset: i32): u32 {
  return load<u8>(addressOf(bytes, offset, 1));
}

@inline
export function getU16(bytes: Slice, offset: i32): u32 {
  const address = addressOf(bytes, offset, 2);
  return (u32(load<u8>(address)) << 8) | load<u8>(address, 1);
}

@inline
export function getU32(bytes: Slice, offset: i32): u32 {
  return bswap<u32>(load<u32>(addressOf(bytes, offset, 4), 0, 1));
}

@inline
export function getU64(bytes: Slice, offset: i32): u64 {
  return (u64(getU32(bytes, offset)) << 32) | getU32(bytes, offset + 4);
}

@inline
export function setU8(bytes: Slice, offset: i32, value: u32): void {
  store<u8>(addressOf(bytes, offset, 1), value);
}

@inline
export function setU16(bytes: Slice, offset: i32, value: u32): void {
  const address = addressOf(bytes, offset, 2);
  store<u8>(address, value >> 8);
  store<u8>(address, value, 1);
}

@inline
export function setU32(bytes: Slice, offset: i32, value: u32): void {
  store<u32>(addressOf(bytes, offset, 4), bswap<u32>(value), 0, 1);
}

@inline
export function setU64(bytes: Slice, offset: i32, value: u64): void {
  setU32(bytes, offset, u32(value >> 32));
  setU32(bytes, offset + 4, u32(value));
}

/** Copies `source` to the start of `target` and returns the copy. The two may overlap. */
export function copy(target: Slice, source: Slice): Slice {
  const length = lengthOf(source);
  memory.copy(addressOf(target, 0, length), startOf(source), length);
  return slice(startOf(target), length);
}

export function fill(bytes: Slice, value: u32): void {
  memory.fill(startOf(bytes), u8(value), lengthOf(bytes));
}

@inline
export function wipe(bytes: Slice): void {
  fill(bytes, 0);
}

/** Takes the same time wherever two slices of one length differ, so it may compare secrets. */
export function equal(a: Slice, b: Slice): bool {
  const length = lengthOf(a);
  if (length != lengthOf(b)) return false;
  let difference: u32 = 0;
  for (let i = 0; i < length; i++) difference |= getU8(a, i) ^ getU8(b, i);
  return difference == 0;
}

/** Orders two public big-endian numbers of one length: negative, zero or positive. */
export function compare(a: Slice, b: Slice): i32 {
  for (let i = 0; i < lengthOf(a); i++) {
    const difference = i32(getU8(a, i)) - i32(getU8(b, i));
    if (difference != 0) return difference;
  }
  return 0;
}
