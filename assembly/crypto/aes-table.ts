/**
 * AES rounds by table lookup, for the Cortex-M4 only: the indexes are secret, which is safe because
 * its RAM has no cache. One table serves all four rows, since a rotation costs nothing there.
 * A word is a column, with row 0 in its low byte.
 */
import { WITH_AES_CBC } from "../base/build";
import { AFFINE_CONSTANT, double, GENERATOR, invert, multiply, REDUCTION, scramble } from "./aes-field";
import { BLOCK, loadWord, storeWord } from "./block";

/** For each byte, with s its S-box value, the column (2s, s, s, 3s). */
@lazy
const MIXED = memory.data(256 * 4, 4);
@lazy
const INVERSE_SBOX = memory.data(256);

function tabulate(byte: u32, inverse: u32): void {
  const s = scramble(inverse) ^ AFFINE_CONSTANT;
  storeWord(MIXED, byte, double(s) | (s << 8) | (s << 16) | ((double(s) ^ s) << 24));
  if (WITH_AES_CBC) store<u8>(INVERSE_SBOX + s, byte);
}

export function prepareTables(): void {
  if (loadWord(MIXED) != 0) return;
  const step = invert(GENERATOR);
  let power: u32 = 1;
  let inverse: u32 = 1;
  do {
    tabulate(power, inverse);
    power = multiply(power, GENERATOR);
    inverse = multiply(inverse, step);
  } while (power != 1);
  tabulate(0, 0);
}

@inline
function byteOf(column: u32, row: u32): u32 {
  return (column >> (row << 3)) & 0xff;
}

@inline
function mixed(column: u32, row: u32): u32 {
  return rotl<u32>(load<u32>(byteOf(column, row) << 2, MIXED), row << 3);
}

@inline
function substituted(column: u32, row: u32): u32 {
  return u32(load<u8>(byteOf(column, row) << 2, MIXED + 1)) << (row << 3);
}

@inline
function restored(column: u32, row: u32): u32 {
  return u32(load<u8>(byteOf(column, row), INVERSE_SBOX)) << (row << 3);
}

/** SubBytes and MixColumns on the diagonal that ShiftRows brings into one column. */
@inline
function roundColumn(a: u32, b: u32, c: u32, d: u32): u32 {
  return mixed(a, 0) ^ mixed(b, 1) ^ mixed(c, 2) ^ mixed(d, 3);
}

@inline
function lastColumn(a: u32, b: u32, c: u32, d: u32): u32 {
  return substituted(a, 0) ^ substituted(b, 1) ^ substituted(c, 2) ^ substituted(d, 3);
}

export function substituteWord(word: u32): u32 {
  return lastColumn(word, word, word, word);
}

@inline
export function encrypt(firstKey: usize, lastKey: usize, source: usize, target: usize): void {
  let a = loadWord(source, 0) ^ loadWord(firstKey, 0);
  let b = loadWord(source, 1) ^ loadWord(firstKey, 1);
  let c = loadWord(source, 2) ^ loadWord(firstKey, 2);
  let d = loadWord(source, 3) ^ loadWord(firstKey, 3);
  let e: u32, f: u32, g: u32, h: u32;
  // Two rounds a turn, so that the columns trade places without being moved.
  for (let key = firstKey + BLOCK; ; key += 2 * BLOCK) {
    e = roundColumn(a, b, c, d) ^ loadWord(key, 0);
    f = roundColumn(b, c, d, a) ^ loadWord(key, 1);
    g = roundColumn(c, d, a, b) ^ loadWord(key, 2);
    h = roundColumn(d, a, b, c) ^ loadWord(key, 3);
    if (key == lastKey - BLOCK) break;
    a = roundColumn(e, f, g, h) ^ loadWord(key, 4);
    b = roundColumn(f, g, h, e) ^ loadWord(key, 5);
    c = roundColumn(g, h, e, f) ^ loadWord(key, 6);
    d = roundColumn(h, e, f, g) ^ loadWord(key, 7);
  }
  storeWord(target, 0, lastColumn(e, f, g, h) ^ loadWord(lastKey, 0));
  storeWord(target, 1, lastColumn(f, g, h, e) ^ loadWord(lastKey, 1));
  storeWord(target, 2, lastColumn(g, h, e, f) ^ loadWord(lastKey, 2));
  storeWord(target, 3, lastColumn(h, e, f, g) ^ loadWord(lastKey, 3));
}

@inline
function doubleEach(column: u32): u32 {
  return ((column & 0x7f7f7f7f) << 1) ^ (((column >> 7) & 0x01010101) * REDUCTION);
}

/** InvMixColumns is MixColumns after a multiplication by 4x^2 + 5. */
function unmix(column: u32): u32 {
  column ^= doubleEach(doubleEach(column ^ rotr<u32>(column, 16)));
  const pairs = column ^ rotr<u32>(column, 8);
  return doubleEach(pairs) ^ rotr<u32>(column, 8) ^ rotr<u32>(pairs, 16);
}

@inline
function restoredColumn(a: u32, b: u32, c: u32, d: u32): u32 {
  return restored(a, 0) ^ restored(b, 1) ^ restored(c, 2) ^ restored(d, 3);
}

/** Only CBC decrypts, so this direction is made small rather than fast. */
export function decrypt(firstKey: usize, lastKey: usize, source: usize, target: usize): void {
  for (let i = 0; i < 4; i++) storeWord(target, i, loadWord(source, i) ^ loadWord(lastKey, i));
  for (let key = lastKey - BLOCK; key >= firstKey; key -= BLOCK) {
    let a = loadWord(target, 0);
    let b = loadWord(target, 1);
    let c = loadWord(target, 2);
    let d = loadWord(target, 3);
    for (let i = 0; i < 4; i++) {
      const column = restoredColumn(a, d, c, b) ^ loadWord(key, i);
      storeWord(target, i, key == firstKey ? column : unmix(column));
      const first = a;
      a = b;
      b = c;
      c = d;
      d = first;
    }
  }
}
