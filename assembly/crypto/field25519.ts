/**
 * Arithmetic modulo p = 2^255 - 19 in constant time. An element is eight 32-bit words, least
 * significant first, and any value below 2^256; only `normalize` reduces it fully.
 *
 * Everything is built from x + factor * y + carry, which cannot overflow 64 bits and is one
 * instruction on the Cortex-M4 (UMAAL). Runs over words are unrolled, so they need one bounds check.
 */
import { loadWord, storeWord } from "./block";

export const ELEMENT = 32;
/** The room that `multiply` needs at its result. */
export const PRODUCT = 2 * ELEMENT;

const WORDS = 8;
const TOP = WORDS - 1;
/** 2^255 and 2^256 modulo p. */
const WRAP_255: u32 = 19;
const WRAP_256: u32 = 38;
const LOW_31_BITS: u32 = 0x7fffffff;
const AS_IS: u32 = 0;
const COMPLEMENTED: u32 = 0xffffffff;

@inline
function multiplyAdd(x: u32, factor: u32, y: u32, carry: u32): u64 {
  return u64(factor) * y + x + carry;
}

/** Word `i` of `combine`. Gives the carry. */
@inline
function combineWord(out: usize, a: usize, factor: u32, b: usize, flip: u32, i: i32, carry: u32): u32 {
  const sum = multiplyAdd(loadWord(a, i) ^ flip, factor, loadWord(b, i), carry);
  storeWord(out, i, u32(sum) ^ flip);
  return u32(sum >> 32);
}

/**
 * out = a + factor * b, for a factor below 2^24, with `a` and `out` complemented or not. The top word
 * goes first, so that what exceeds 2^255 can enter at the bottom and one pass of carries is enough.
 */
@inline
function combine(out: usize, a: usize, factor: u32, b: usize, flip: u32): void {
  const top = multiplyAdd(loadWord(a, TOP) ^ flip, factor, loadWord(b, TOP), 0);
  let carry = u32(top >> 31) * WRAP_255;
  carry = combineWord(out, a, factor, b, flip, 0, carry);
  carry = combineWord(out, a, factor, b, flip, 1, carry);
  carry = combineWord(out, a, factor, b, flip, 2, carry);
  carry = combineWord(out, a, factor, b, flip, 3, carry);
  carry = combineWord(out, a, factor, b, flip, 4, carry);
  carry = combineWord(out, a, factor, b, flip, 5, carry);
  carry = combineWord(out, a, factor, b, flip, 6, carry);
  storeWord(out, TOP, ((u32(top) & LOW_31_BITS) + carry) ^ flip);
}

export function addMultiple(out: usize, a: usize, factor: u32, b: usize): void {
  combine(out, a, factor, b, AS_IS);
}

@inline
export function add(out: usize, a: usize, b: usize): void {
  addMultiple(out, a, 1, b);
}

/** a - b is ~(~a + b), which needs no borrow. */
export function subtract(out: usize, a: usize, b: usize): void {
  combine(out, a, 1, b, COMPLEMENTED);
}

/** Word `j` of `addRows`. The carry has two words. */
@inline
function addRowsWord(out: usize, i: i32, factors: u64, b: usize, j: i32, carry: u64): u64 {
  const word = loadWord(b, j);
  const sum = multiplyAdd(i == 0 ? 0 : loadWord(out, i + j), u32(factors), word, u32(carry));
  storeWord(out, i + j, u32(sum));
  return multiplyAdd(u32(sum >> 32), u32(factors >> 32), word, u32(carry >> 32));
}

/** Adds b times words `i` and `i` + 1 of a. Two rows at once halve the loads and stores, and still fit the registers. */
@inline
function addRows(out: usize, i: i32, a: usize, b: usize): void {
  const factors = (u64(loadWord(a, i + 1)) << 32) | loadWord(a, i);
  let carry: u64 = 0;
  carry = addRowsWord(out, i, factors, b, 0, carry);
  carry = addRowsWord(out, i, factors, b, 1, carry);
  carry = addRowsWord(out, i, factors, b, 2, carry);
  carry = addRowsWord(out, i, factors, b, 3, carry);
  carry = addRowsWord(out, i, factors, b, 4, carry);
  carry = addRowsWord(out, i, factors, b, 5, carry);
  carry = addRowsWord(out, i, factors, b, 6, carry);
  carry = addRowsWord(out, i, factors, b, 7, carry);
  storeWord(out, i + WORDS, u32(carry));
  storeWord(out, i + WORDS + 1, u32(carry >> 32));
}

/** `out` has `PRODUCT` bytes and is neither `a` nor `b`. */
export function multiply(out: usize, a: usize, b: usize): void {
  addRows(out, 0, a, b);
  addRows(out, 2, a, b);
  addRows(out, 4, a, b);
  addRows(out, 6, a, b);
  combine(out, out, WRAP_256, out + ELEMENT, AS_IS);
}

/** Exchanges two elements if `bit` is 1. */
export function swapIf(bit: u32, a: usize, b: usize): void {
  for (let offset = 0; offset < ELEMENT; offset += 8) {
    const first = load<u64>(a + offset);
    const second = load<u64>(b + offset);
    const difference = (first ^ second) & -u64(bit);
    store<u64>(a + offset, first ^ difference);
    store<u64>(b + offset, second ^ difference);
  }
}

/** Clears bit 255 and gives its value. */
export function takeTopBit(a: usize): u32 {
  const top = loadWord(a, TOP);
  storeWord(a, TOP, top & LOW_31_BITS);
  return top >> 31;
}

function addSmall(out: usize, a: usize, amount: u32): void {
  for (let i = 0; i < WORDS; i++) amount = combineWord(out, a, 0, a, AS_IS, i, amount);
}

/** Reduces to below p. A value under 2p is p or more exactly when adding 19 reaches 2^255. */
export function normalize(a: usize, spare: usize): void {
  addSmall(a, a, takeTopBit(a) * WRAP_255);
  addSmall(spare, a, WRAP_255);
  swapIf(takeTopBit(spare), a, spare);
}
