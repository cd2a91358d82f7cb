/** The ChaCha20 stream cipher (RFC 8439 sections 2.1 to 2.4). It authenticates nothing. */
import { addressOf, lengthOf, Slice } from "../base/slice";
import { BLOCK, copyBlock, loadWord, storeWord, wipeBlock, xorBytes } from "./block";

export const CHACHA_KEY_LENGTH = 32;

const STATE = 64;
const DOUBLE_ROUNDS = 10;
const COUNTER_WORD = 12;

/** "expand 32-byte k". */
@lazy
const CONSTANTS = memory.data<u32>([0x61707865, 0x3320646e, 0x79622d32, 0x6b206574]);
@lazy
const initial = memory.data(STATE, BLOCK);
@lazy
const working = memory.data(STATE, BLOCK);

@inline
function quarterRound(i: i32, j: i32, k: i32, l: i32): void {
  let a = loadWord(working, i);
  let b = loadWord(working, j);
  let c = loadWord(working, k);
  let d = loadWord(working, l);
  d = rotl(d ^ (a += b), 16);
  b = rotl(b ^ (c += d), 12);
  d = rotl(d ^ (a += b), 8);
  b = rotl(b ^ (c += d), 7);
  storeWord(working, i, a);
  storeWord(working, j, b);
  storeWord(working, k, c);
  storeWord(working, l, d);
}

/** Section 2.3. Leaves the key stream in `working`. */
function computeBlock(): void {
  for (let offset = 0; offset < STATE; offset += BLOCK) copyBlock(working + offset, initial + offset);
  for (let round = 0; round < DOUBLE_ROUNDS; round++) {
    quarterRound(0, 4, 8, 12);
    quarterRound(1, 5, 9, 13);
    quarterRound(2, 6, 10, 14);
    quarterRound(3, 7, 11, 15);
    quarterRound(0, 5, 10, 15);
    quarterRound(1, 6, 11, 12);
    quarterRound(2, 7, 8, 13);
    quarterRound(3, 4, 9, 14);
  }
  for (let i = 0; i < STATE >> 2; i++) storeWord(working, i, loadWord(working, i) + loadWord(initial, i));
}

/** Encrypts or decrypts. `nonce` is the address of 12 bytes. */
export function applyChaCha20(key: usize, nonce: usize, counter: u32, source: Slice, target: Slice): void {
  copyBlock(initial, CONSTANTS);
  copyBlock(initial + BLOCK, key);
  copyBlock(initial + 2 * BLOCK, key + BLOCK);
  for (let i = 0; i < 3; i++) storeWord(initial, COUNTER_WORD + 1 + i, loadWord(nonce, i));
  for (let offset = 0; offset < lengthOf(source); offset += STATE) {
    const length = min(STATE, lengthOf(source) - offset);
    storeWord(initial, COUNTER_WORD, counter++);
    computeBlock();
    xorBytes(addressOf(target, offset, length), addressOf(source, offset, length), working, length);
  }
  for (let offset = 0; offset < STATE; offset += BLOCK) {
    wipeBlock(initial + offset);
    wipeBlock(working + offset);
  }
}
