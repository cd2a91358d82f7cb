/** SHA-256 (FIPS 180-4 section 6.2). */
import { drop, lengthOf, Slice, take } from "../base/slice";
import { loadWord, storeWord } from "./block";
import {
  addToState,
  finalBlocks,
  HASH_BLOCK,
  oneShotState,
  schedule,
  startSchedule,
  wipeSchedule,
  writeDigest,
} from "./digest";

export const SHA256_LENGTH = 32;

const ROUNDS = 64;

/** The fractions of the square roots of the first 8 primes. */
@lazy
const INITIAL_STATE = memory.data<u32>([
  0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
]);

/** The fractions of the cube roots of the first 64 primes. */
@lazy
const ROUND_CONSTANTS = memory.data<u32>([
  0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5, 0xd807aa98,
  0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174, 0xe49b69c1, 0xefbe4786,
  0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da, 0x983e5152, 0xa831c66d, 0xb00327c8,
  0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967, 0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13,
  0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85, 0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819,
  0xd6990624, 0xf40e3585, 0x106aa070, 0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a,
  0x5b9cca4f, 0x682e6ff3, 0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7,
  0xc67178f2,
]);

@inline
function bigSigma(x: u32, first: u32, second: u32, third: u32): u32 {
  return rotr(x, first) ^ rotr(x, second) ^ rotr(x, third);
}

@inline
function smallSigma(x: u32, first: u32, second: u32, shift: u32): u32 {
  return rotr(x, first) ^ rotr(x, second) ^ (x >> shift);
}

/** Each new word depends on a window of the sixteen before it. */
function extendSchedule(): void {
  for (let window = schedule; window != schedule + ((ROUNDS - 16) << 2); window += 4) {
    const older = loadWord(window, 0) + smallSigma(loadWord(window, 1), 7, 18, 3);
    storeWord(window, 16, older + loadWord(window, 9) + smallSigma(loadWord(window, 14), 17, 19, 10));
  }
}

/** T1 and T2 of step 3. */
@inline
function firstSum(t: i32, e: u32, f: u32, g: u32, h: u32): u32 {
  return h + bigSigma(e, 6, 11, 25) + (g ^ (e & (f ^ g))) + loadWord(ROUND_CONSTANTS, t) + loadWord(schedule, t);
}

@inline
function secondSum(a: u32, b: u32, c: u32): u32 {
  return bigSigma(a, 2, 13, 22) + (b ^ ((a ^ b) & (b ^ c)));
}

function runRounds(state: usize): void {
  let a = loadWord(state, 0);
  let b = loadWord(state, 1);
  let c = loadWord(state, 2);
  let d = loadWord(state, 3);
  let e = loadWord(state, 4);
  let f = loadWord(state, 5);
  let g = loadWord(state, 6);
  let h = loadWord(state, 7);
  // The variables take turns in each role, so nothing is moved. After four rounds they are back.
  for (let t = 0; t < ROUNDS; t += 4) {
    let sum = firstSum(t, e, f, g, h);
    h = d + sum;
    d = sum + secondSum(a, b, c);
    sum = firstSum(t + 1, h, e, f, g);
    g = c + sum;
    c = sum + secondSum(d, a, b);
    sum = firstSum(t + 2, g, h, e, f);
    f = b + sum;
    b = sum + secondSum(c, d, a);
    sum = firstSum(t + 3, f, g, h, e);
    e = a + sum;
    a = sum + secondSum(b, c, d);
  }
  addToState(state, 0, a);
  addToState(state, 1, b);
  addToState(state, 2, c);
  addToState(state, 3, d);
  addToState(state, 4, e);
  addToState(state, 5, f);
  addToState(state, 6, g);
  addToState(state, 7, h);
}

export function startSha256(state: usize): void {
  memory.copy(state, INITIAL_STATE, SHA256_LENGTH);
}

export function compressSha256(state: usize, blocks: Slice): void {
  for (let offset = 0; offset < lengthOf(blocks); offset += HASH_BLOCK) {
    startSchedule(blocks, offset);
    extendSchedule();
    runRounds(state);
  }
  wipeSchedule();
}

/** Writes as much of the digest as fits in `out`. */
export function sha256(bytes: Slice, out: Slice): void {
  const whole = lengthOf(bytes) & -HASH_BLOCK;
  startSha256(oneShotState);
  compressSha256(oneShotState, take(bytes, whole));
  compressSha256(oneShotState, finalBlocks(drop(bytes, whole), lengthOf(bytes)));
  writeDigest(oneShotState, SHA256_LENGTH, out);
}
