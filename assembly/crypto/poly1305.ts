/**
 * Poly1305 (RFC 8439 section 2.5) in constant time, over whole blocks, which is all that the AEAD
 * needs. A key authenticates one message only. One computation is in progress at a time.
 */
import { lengthOf, Slice } from "../base/slice";
import { BLOCK, loadWord, paddedBlock, storeWord, wipeBlock } from "./block";

export const POLY1305_KEY_LENGTH = 32;

/** Write the key, r and then s, here before the first block. It is zero between messages. */
@lazy
export const poly1305Key = memory.data(POLY1305_KEY_LENGTH, BLOCK);
/** The low 128 bits of the accumulator. */
@lazy
const accumulator = memory.data(BLOCK, BLOCK);
/** The rest of it, at most 4 between blocks. */
@lazy
const top = memory.data(4, 4);

@inline
function r(index: i32): u32 {
  return loadWord(poly1305Key, index) & (index == 0 ? 0x0fffffff : 0x0ffffffc);
}

/** Word `index` of r times 2^128. That is 5/4 modulo 2^130 - 5, and clamping made the word a multiple of 4. */
@inline
function wrappedR(index: i32): u32 {
  return r(index) + (r(index) >> 2);
}

@inline
function term(column: i32, index: i32, word: u32): u64 {
  return u64(word) * (index <= column ? r(column - index) : wrappedR(column + 4 - index));
}

/** One word of accumulator * r, without the accumulator's top. */
@inline
function columnOf(column: i32, h0: u32, h1: u32, h2: u32, h3: u32): u64 {
  return term(column, 0, h0) + term(column, 1, h1) + term(column, 2, h2) + term(column, 3, h3);
}

/** target = accumulator + addend + carry, where `addend` may be 0 for none. Gives the carry out. */
@inline
function addTo(target: usize, addend: usize, carry: u32): u32 {
  let sum = u64(carry);
  for (let i = 0; i < 4; i++) {
    sum += u64(loadWord(accumulator, i)) + (addend ? loadWord(addend, i) : 0);
    storeWord(target, i, u32(sum));
    sum >>= 32;
  }
  return u32(sum);
}

export function poly1305Block(block: usize): void {
  const h4 = loadWord(top) + 1 + addTo(accumulator, block, 0);
  const h0 = loadWord(accumulator, 0);
  const h1 = loadWord(accumulator, 1);
  const h2 = loadWord(accumulator, 2);
  const h3 = loadWord(accumulator, 3);
  const d0 = columnOf(0, h0, h1, h2, h3);
  const d1 = columnOf(1, h0, h1, h2, h3) + term(1, 4, h4) + (d0 >> 32);
  const d2 = columnOf(2, h0, h1, h2, h3) + term(2, 4, h4) + (d1 >> 32);
  const d3 = columnOf(3, h0, h1, h2, h3) + term(3, 4, h4) + (d2 >> 32);
  const d4 = h4 * r(0) + u32(d3 >> 32);
  storeWord(accumulator, 0, u32(d0));
  storeWord(accumulator, 1, u32(d1));
  storeWord(accumulator, 2, u32(d2));
  storeWord(accumulator, 3, u32(d3));
  storeWord(top, 0, (d4 & 3) + addTo(accumulator, 0, 5 * (d4 >> 2)));
}

/** Absorbs `bytes`, padded with zeros to whole blocks. */
export function poly1305(bytes: Slice): void {
  for (let offset = 0; offset < lengthOf(bytes); offset += BLOCK) poly1305Block(paddedBlock(bytes, offset));
}

/** Writes the tag and wipes the key. The accumulator is 2^130 - 5 or more exactly when adding 5 reaches 2^130. */
export function finishPoly1305(tag: usize): void {
  const isTooLarge = (loadWord(top) + addTo(tag, 0, 5)) >> 2;
  addTo(tag, poly1305Key + BLOCK, 5 * isTooLarge);
  wipeBlock(poly1305Key);
  wipeBlock(poly1305Key + BLOCK);
  wipeBlock(accumulator);
  storeWord(top, 0, 0);
}
