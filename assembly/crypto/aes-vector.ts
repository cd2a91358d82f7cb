/**
 * AES rounds in constant time with SIMD, by the method of Hamburg, "Accelerating AES with Vector
 * Permute Instructions" (CHES 2009). A swizzle looks up sixteen nibbles in a table that is held in a
 * register, so no address depends on a secret.
 *
 * A byte is written k + iT, with k and i in the subfield GF(16) and T^2 = A(T + 1). With j = i + k,
 *
 *     1/u = j + 1/(1/i + A/k)      1/v = i + 1/(1/j + A/k)
 *     1/(k + iT) = u(1 + T/A + T/A^2) + v(T/A^2)
 *
 * Every step is a sum or a function of one nibble.
 */
import { AFFINE_CONSTANT, invert, multiply, REDUCTION, scramble, unscramble } from "./aes-field";
import { BLOCK } from "./block";

/** The field's generator to the 17th power, which generates GF(16). */
const SUBFIELD_GENERATOR: u32 = 0xe1;
/** An element outside GF(16) whose trace and norm over GF(16) are both A. */
const T: u32 = 0x9;
const A: u32 = 0xe0;
/** Stands for 1/0. It stays out of range when a nibble is added, and a swizzle turns it into 0. */
const INFINITY: u32 = 0x80;

/** A function that is the sum of two functions of a nibble each. */
@unmanaged
class TablePair {
  first: v128;
  second: v128;

  @inline apply(a: v128, b: v128): v128 {
    return v128.xor(v128.swizzle(this.first, a), v128.swizzle(this.second, b));
  }

  set(nibble: u32, first: u32, second: u32): void {
    store<u8>(changetype<usize>(this) + nibble, first);
    store<u8>(changetype<usize>(this) + nibble, second, BLOCK);
  }
}

/** 1/n and A/n. */
@lazy
const QUOTIENTS = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));
/** From a byte's two nibbles to k and i, before the inversion. */
@lazy
const ENCRYPT_IN = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));
@lazy
const DECRYPT_IN = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));
/** From 1/u and 1/v to a byte, after it. */
@lazy
const ENCRYPT_OUT = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));
@lazy
const DECRYPT_OUT = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));

/** The element of GF(16) that a nibble stands for. */
function elementOf(nibble: u32): u32 {
  let element: u32 = 0;
  for (let bit = 3; bit >= 0; bit--) element = multiply(element, SUBFIELD_GENERATOR) ^ ((nibble >> bit) & 1);
  return element;
}

/** k in the low nibble and i in the high one. */
function coordinatesOf(byte: u32): u32 {
  let pair: u32 = 0;
  while ((elementOf(pair & 15) ^ multiply(elementOf(pair >> 4), T)) != byte) pair++;
  return pair;
}

export function prepareTables(): void {
  if (v128.any_true(QUOTIENTS.first)) return;
  const tOverA = multiply(T, invert(A));
  const weightOfV = multiply(tOverA, invert(A));
  const weightOfU = 1 ^ tOverA ^ weightOfV;
  for (let n: u32 = 0; n < 16; n++) {
    const inverse = invert(elementOf(n));
    const u = multiply(inverse, weightOfU);
    const v = multiply(inverse, weightOfV);
    QUOTIENTS.set(n, coordinatesOf(inverse), coordinatesOf(multiply(A, inverse)));
    ENCRYPT_IN.set(n, coordinatesOf(n), coordinatesOf(n << 4));
    ENCRYPT_OUT.set(n, scramble(u), scramble(v));
    DECRYPT_IN.set(n, coordinatesOf(unscramble(n ^ AFFINE_CONSTANT)), coordinatesOf(unscramble(n << 4)));
    DECRYPT_OUT.set(n, u, v);
  }
  QUOTIENTS.set(0, INFINITY, INFINITY);
}

@inline
function lowNibbles(bytes: v128): v128 {
  return v128.and(bytes, i8x16.splat(15));
}

@inline
function highNibbles(bytes: v128): v128 {
  return lowNibbles(i16x8.shr_u(bytes, 4));
}

@inline
function invertBetween(before: TablePair, state: v128, after: TablePair): v128 {
  const reciprocals = QUOTIENTS.first;
  const coordinates = before.apply(lowNibbles(state), highNibbles(state));
  const k = lowNibbles(coordinates);
  const i = highNibbles(coordinates);
  const j = v128.xor(i, k);
  const aOverK = v128.swizzle(QUOTIENTS.second, k);
  const overU = v128.xor(j, v128.swizzle(reciprocals, v128.xor(v128.swizzle(reciprocals, i), aOverK)));
  const overV = v128.xor(i, v128.swizzle(reciprocals, v128.xor(v128.swizzle(reciprocals, j), aOverK)));
  return after.apply(overU, overV);
}

@inline
function substituteBytes(state: v128): v128 {
  return v128.xor(invertBetween(ENCRYPT_IN, state, ENCRYPT_OUT), i8x16.splat(i8(AFFINE_CONSTANT)));
}

@inline
function shiftRows(state: v128): v128 {
  return i8x16.shuffle(state, state, 0, 5, 10, 15, 4, 9, 14, 3, 8, 13, 2, 7, 12, 1, 6, 11);
}

@inline
function unshiftRows(state: v128): v128 {
  return i8x16.shuffle(state, state, 0, 13, 10, 7, 4, 1, 14, 11, 8, 5, 2, 15, 12, 9, 6, 3);
}

@inline
function oneRowUp(state: v128): v128 {
  return i8x16.shuffle(state, state, 1, 2, 3, 0, 5, 6, 7, 4, 9, 10, 11, 8, 13, 14, 15, 12);
}

@inline
function twoRowsUp(state: v128): v128 {
  return i8x16.shuffle(state, state, 2, 3, 0, 1, 6, 7, 4, 5, 10, 11, 8, 9, 14, 15, 12, 13);
}

@inline
function doubleEach(state: v128): v128 {
  const overflows = i8x16.lt_s(state, i8x16.splat(0));
  return v128.xor(i8x16.add(state, state), v128.and(overflows, i8x16.splat(i8(REDUCTION))));
}

@inline
function mixColumns(state: v128): v128 {
  const next = oneRowUp(state);
  const pairs = v128.xor(state, next);
  return v128.xor(doubleEach(pairs), v128.xor(next, twoRowsUp(pairs)));
}

/** InvMixColumns is MixColumns after a multiplication by 4x^2 + 5. */
@inline
function unmixColumns(state: v128): v128 {
  return mixColumns(v128.xor(state, doubleEach(doubleEach(v128.xor(state, twoRowsUp(state))))));
}

export function substituteWord(word: u32): u32 {
  return i32x4.extract_lane(substituteBytes(i32x4.splat(word)), 0);
}

@inline
export function encrypt(firstKey: usize, lastKey: usize, source: usize, target: usize): void {
  let state = v128.xor(v128.load(source, 0, 1), v128.load(firstKey, 0, 1));
  for (let key = firstKey + BLOCK; key != lastKey; key += BLOCK) {
    state = v128.xor(mixColumns(substituteBytes(shiftRows(state))), v128.load(key, 0, 1));
  }
  v128.store(target, v128.xor(substituteBytes(shiftRows(state)), v128.load(lastKey, 0, 1)), 0, 1);
}

export function decrypt(firstKey: usize, lastKey: usize, source: usize, target: usize): void {
  let state = v128.xor(v128.load(source, 0, 1), v128.load(lastKey, 0, 1));
  for (let key = lastKey - BLOCK; key >= firstKey; key -= BLOCK) {
    state = v128.xor(invertBetween(DECRYPT_IN, unshiftRows(state), DECRYPT_OUT), v128.load(key, 0, 1));
    if (key != firstKey) state = unmixColumns(state);
  }
  v128.store(target, state, 0, 1);
}
