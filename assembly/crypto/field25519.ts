/**
 * Arithmetic modulo p = 2^255 - 19 in constant time. An element is eight 32-bit words, least
 * significant first, and any value below 2^256; only `normalize` reduces it fully. Whatever
 * overflows 2^256 comes back in as 38, which is 2^256 mod p.
 */
import { loadWord, storeWord } from "./block";

export const ELEMENT = 32;

const WORDS = 8;
const WRAP: u32 = 38;

@lazy
const product = memory.data(2 * ELEMENT, 8);

export function wipeProduct(): void {
  memory.fill(product, 0, 2 * ELEMENT);
}

/** Adds `amount` and gives the carry out of the top word. */
function addSmall(out: usize, amount: u32): u32 {
  let sum = u64(amount);
  for (let i = 0; i < WORDS; i++) {
    sum += loadWord(out, i);
    storeWord(out, i, u32(sum));
    sum >>= 32;
  }
  return u32(sum);
}

function fold(out: usize, overflow: u32): void {
  const again = addSmall(out, overflow * WRAP);
  storeWord(out, 0, loadWord(out) + again * WRAP);
}

/** out = a + factor * b, for a factor below 2^24. */
export function addMultiple(out: usize, a: usize, factor: u32, b: usize): void {
  let sum: u64 = 0;
  for (let i = 0; i < WORDS; i++) {
    sum = u64(loadWord(b, i)) * factor + loadWord(a, i) + (sum >> 32);
    storeWord(out, i, u32(sum));
  }
  fold(out, u32(sum >> 32));
}

export function add(out: usize, a: usize, b: usize): void {
  addMultiple(out, a, 1, b);
}

/** Adds 4p, which is 2^257 - 76, so that the difference is never negative. */
export function subtract(out: usize, a: usize, b: usize): void {
  let sum = -2 * i64(WRAP);
  for (let i = 0; i < WORDS; i++) {
    sum += i64(loadWord(a, i)) - i64(loadWord(b, i));
    storeWord(out, i, u32(sum));
    sum >>= 32;
  }
  fold(out, u32(sum + 2));
}

export function multiply(out: usize, a: usize, b: usize): void {
  memory.fill(product, 0, ELEMENT);
  for (let i = 0; i < WORDS; i++) {
    let sum: u64 = 0;
    for (let j = 0; j < WORDS; j++) {
      sum = u64(loadWord(a, j)) * loadWord(b, i) + loadWord(product, i + j) + (sum >> 32);
      storeWord(product, i + j, u32(sum));
    }
    storeWord(product, i + WORDS, u32(sum >> 32));
  }
  addMultiple(out, product, WRAP, product + ELEMENT);
}

/** Exchanges two elements if `bit` is 1. */
export function swapIf(bit: u32, a: usize, b: usize): void {
  for (let i = 0; i < WORDS; i++) {
    const difference = (loadWord(a, i) ^ loadWord(b, i)) & -bit;
    storeWord(a, i, loadWord(a, i) ^ difference);
    storeWord(b, i, loadWord(b, i) ^ difference);
  }
}

/** Clears bit 255 and gives its value. */
export function takeTopBit(a: usize): u32 {
  const top = loadWord(a, WORDS - 1);
  storeWord(a, WORDS - 1, top & 0x7fffffff);
  return top >> 31;
}

/** Reduces to below p. A value under 2p is p or more exactly when adding 19 reaches 2^255. */
export function normalize(a: usize, spare: usize): void {
  addSmall(a, takeTopBit(a) * 19);
  memory.copy(spare, a, ELEMENT);
  addSmall(spare, 19);
  swapIf(takeTopBit(spare), a, spare);
}
