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
import { AFFINE_CONSTANT, double, invert, multiply, REDUCTION, scramble, unscramble } from "./aes-field";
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
/** From 1/u and 1/v straight to the next round's k and i, times 1 and times 2. */
@lazy
const ROUND_OUT = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));
@lazy
const DOUBLED_OUT = changetype<TablePair>(memory.data(2 * BLOCK, BLOCK));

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
    ROUND_OUT.set(n, coordinatesOf(scramble(u)), coordinatesOf(scramble(v)));
    DOUBLED_OUT.set(n, coordinatesOf(double(scramble(u))), coordinatesOf(double(scramble(v))));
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
function toCoordinates(table: TablePair, bytes: v128): v128 {
  return table.apply(lowNibbles(bytes), highNibbles(bytes));
}

/** 1/u from i, j and k; 1/v from j, i and k. */
@inline
function halfInverse(i: v128, j: v128, k: v128): v128 {
  return v128.xor(j, v128.swizzle(QUOTIENTS.first, QUOTIENTS.apply(i, k)));
}

@inline
function invertTo(table: TablePair, coordinates: v128): v128 {
  const k = lowNibbles(coordinates);
  const i = highNibbles(coordinates);
  const j = v128.xor(i, k);
  return table.apply(halfInverse(i, j, k), halfInverse(j, i, k));
}

/** The S-box's constant passes through MixColumns unchanged, so it can join the round key. */
@inline
function withConstant(bytes: v128): v128 {
  return v128.xor(bytes, i8x16.splat(i8(AFFINE_CONSTANT)));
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

/** MixColumns and AddRoundKey, given the state and its double. */
@inline
function mixColumns(state: v128, doubled: v128, key: v128): v128 {
  const next = oneRowUp(state);
  const near = v128.xor(v128.xor(doubled, key), v128.xor(next, oneRowUp(doubled)));
  return v128.xor(near, twoRowsUp(v128.xor(state, next)));
}

@inline
function doubleEach(state: v128): v128 {
  const overflows = i8x16.lt_s(state, i8x16.splat(0));
  return v128.xor(i8x16.add(state, state), v128.and(overflows, i8x16.splat(i8(REDUCTION))));
}

/** InvMixColumns is MixColumns after a multiplication by 4x^2 + 5. */
@inline
function unmixColumns(state: v128): v128 {
  state = v128.xor(state, doubleEach(doubleEach(v128.xor(state, twoRowsUp(state)))));
  return mixColumns(state, doubleEach(state), i8x16.splat(0));
}

export function substituteWord(word: u32): u32 {
  return i32x4.extract_lane(withConstant(invertTo(ENCRYPT_OUT, toCoordinates(ENCRYPT_IN, i32x4.splat(word)))), 0);
}

@inline
function blockAt(address: usize): v128 {
  return v128.load(address, 0, 1);
}

/** From here to `lastRound` the state stays in coordinates. */
@inline
function firstRound(source: usize, key: usize): v128 {
  return toCoordinates(ENCRYPT_IN, v128.xor(blockAt(source), blockAt(key)));
}

@inline
function roundKeyAt(key: usize): v128 {
  return toCoordinates(ENCRYPT_IN, withConstant(blockAt(key)));
}

@inline
function round(state: v128, key: v128): v128 {
  const shifted = shiftRows(state);
  const k = lowNibbles(shifted);
  const i = highNibbles(shifted);
  const overU = halfInverse(i, v128.xor(i, k), k);
  const overV = halfInverse(v128.xor(i, k), i, k);
  return mixColumns(ROUND_OUT.apply(overU, overV), DOUBLED_OUT.apply(overU, overV), key);
}

@inline
function lastRound(state: v128, key: usize, target: usize): void {
  v128.store(target, v128.xor(invertTo(ENCRYPT_OUT, shiftRows(state)), withConstant(blockAt(key))), 0, 1);
}

@inline
export function encrypt(firstKey: usize, lastKey: usize, source: usize, target: usize): void {
  let state = firstRound(source, firstKey);
  for (let key = firstKey + BLOCK; key != lastKey; key += BLOCK) state = round(state, roundKeyAt(key));
  lastRound(state, lastKey, target);
}

/** A round is one long chain of dependent steps, so a second block beside it costs little. */
@inline
export function encryptTwo(firstKey: usize, lastKey: usize, first: usize, second: usize): void {
  let a = firstRound(first, firstKey);
  let b = firstRound(second, firstKey);
  for (let key = firstKey + BLOCK; key != lastKey; key += BLOCK) {
    const roundKey = roundKeyAt(key);
    a = round(a, roundKey);
    b = round(b, roundKey);
  }
  lastRound(a, lastKey, first);
  lastRound(b, lastKey, second);
}

export function decrypt(firstKey: usize, lastKey: usize, source: usize, target: usize): void {
  let state = v128.xor(blockAt(source), blockAt(lastKey));
  for (let key = lastKey - BLOCK; key >= firstKey; key -= BLOCK) {
    state = v128.xor(invertTo(DECRYPT_OUT, toCoordinates(DECRYPT_IN, unshiftRows(state))), blockAt(key));
    if (key != firstKey) state = unmixColumns(state);
  }
  v128.store(target, state, 0, 1);
}
