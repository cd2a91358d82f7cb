/** SHA-1 (FIPS 180-4 section 6.1). Collisions can be found, so it serves only in HMAC and NAT detection. */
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

export const SHA1_LENGTH = 20;

const ROUNDS = 80;

@lazy
const INITIAL_STATE = memory.data<u32>([0x67452301, 0xefcdab89, 0x98badcfe, 0x10325476, 0xc3d2e1f0]);

@inline
function scheduled(t: i32): u32 {
  return loadWord(schedule, t & 15);
}

@inline
function extendSchedule(t: i32): void {
  storeWord(schedule, t & 15, rotl(scheduled(t - 3) ^ scheduled(t - 8) ^ scheduled(t - 14) ^ scheduled(t - 16), 1));
}

/** The round's function plus its constant (sections 4.1.1 and 4.2.1). */
@inline
function mix(t: i32, b: u32, c: u32, d: u32): u32 {
  if (t < 20) return (d ^ (b & (c ^ d))) + 0x5a827999;
  if (t < 40) return (b ^ c ^ d) + 0x6ed9eba1;
  if (t < 60) return ((b & c) | (d & (b | c))) + 0x8f1bbcdc;
  return (b ^ c ^ d) + 0xca62c1d6;
}

function runRounds(state: usize): void {
  let a = loadWord(state, 0);
  let b = loadWord(state, 1);
  let c = loadWord(state, 2);
  let d = loadWord(state, 3);
  let e = loadWord(state, 4);
  for (let t = 0; t < ROUNDS; t++) {
    if (t >= 16) extendSchedule(t);
    const sum = rotl(a, 5) + mix(t, b, c, d) + e + scheduled(t);
    e = d;
    d = c;
    c = rotl(b, 30);
    b = a;
    a = sum;
  }
  addToState(state, 0, a);
  addToState(state, 1, b);
  addToState(state, 2, c);
  addToState(state, 3, d);
  addToState(state, 4, e);
}

export function startSha1(state: usize): void {
  memory.copy(state, INITIAL_STATE, SHA1_LENGTH);
}

export function compressSha1(state: usize, blocks: Slice): void {
  for (let offset = 0; offset < lengthOf(blocks); offset += HASH_BLOCK) {
    startSchedule(blocks, offset);
    runRounds(state);
  }
  wipeSchedule();
}

/** Writes as much of the digest as fits in `out`. */
export function sha1(bytes: Slice, out: Slice): void {
  const whole = lengthOf(bytes) & -HASH_BLOCK;
  startSha1(oneShotState);
  compressSha1(oneShotState, take(bytes, whole));
  compressSha1(oneShotState, finalBlocks(drop(bytes, whole), lengthOf(bytes)));
  writeDigest(oneShotState, SHA1_LENGTH, out);
}
