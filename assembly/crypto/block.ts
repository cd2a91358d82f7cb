/** Operations on 16-byte blocks at any alignment, shared by the cipher modes. */
import { CORTEX_M4 } from "../base/build";
import { addressOf, lengthOf, Slice } from "../base/slice";

export const BLOCK = 16;

@lazy
const padded = memory.data(BLOCK, BLOCK);

@inline
export function loadWord(address: usize, index: i32 = 0): u32 {
  return load<u32>(address + (index << 2), 0, 1);
}

@inline
export function storeWord(address: usize, index: i32, value: u32): void {
  store<u32>(address + (index << 2), value, 0, 1);
}

@inline
export function copyBlock(target: usize, source: usize): void {
  if (CORTEX_M4) {
    store<u64>(target, load<u64>(source, 0, 1), 0, 1);
    store<u64>(target, load<u64>(source, 8, 1), 8, 1);
  } else {
    v128.store(target, v128.load(source, 0, 1), 0, 1);
  }
}

@inline
export function wipeBlock(target: usize): void {
  store<u64>(target, 0, 0, 1);
  store<u64>(target, 0, 8, 1);
}

@inline
export function xorBlock(target: usize, a: usize, b: usize): void {
  if (CORTEX_M4) {
    store<u64>(target, load<u64>(a, 0, 1) ^ load<u64>(b, 0, 1), 0, 1);
    store<u64>(target, load<u64>(a, 8, 1) ^ load<u64>(b, 8, 1), 8, 1);
  } else {
    v128.store(target, v128.xor(v128.load(a, 0, 1), v128.load(b, 0, 1)), 0, 1);
  }
}

export function xorBytes(target: usize, a: usize, b: usize, length: i32): void {
  let i = 0;
  for (; i + 4 <= length; i += 4) storeWord(target + i, 0, loadWord(a + i) ^ loadWord(b + i));
  for (; i < length; i++) store<u8>(target + i, load<u8>(a + i) ^ load<u8>(b + i));
}

/** A whole block, or `left` bytes if that is less. */
@inline
export function xorUpToBlock(target: usize, a: usize, b: usize, left: i32): void {
  if (left >= BLOCK) xorBlock(target, a, b);
  else xorBytes(target, a, b, left);
}

/** The block at `offset`, or a copy padded with zeros if the bytes end sooner. Not for secrets: the copy stays. */
export function paddedBlock(bytes: Slice, offset: i32): usize {
  const left = lengthOf(bytes) - offset;
  if (left >= BLOCK) return addressOf(bytes, offset, BLOCK);
  wipeBlock(padded);
  xorBytes(padded, padded, addressOf(bytes, offset, left), left);
  return padded;
}

/** Compares in constant time. */
export function equalBlocks(a: usize, b: usize): bool {
  return ((load<u64>(a, 0, 1) ^ load<u64>(b, 0, 1)) | (load<u64>(a, 8, 1) ^ load<u64>(b, 8, 1))) == 0;
}
