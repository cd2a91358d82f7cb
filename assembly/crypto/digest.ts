/** What SHA-1 and SHA-256 have in common (FIPS 180-4): the block, the message schedule and the padding. */
import { copy, getU32, lengthOf, setU32, setU8, Slice, slice, wipe } from "../base/slice";
import { loadWord, storeWord } from "./block";

export const HASH_BLOCK = 64;
/** The longest chaining value, and so the longest digest. */
export const HASH_STATE = 32;

const SCHEDULE = 64 * 4;
const LENGTH_FIELD = 8;
const END_MARKER = 0x80;

/** SHA-256 keeps its whole message schedule here, and SHA-1 the last sixteen words. */
@lazy
export const schedule = memory.data(SCHEDULE, 4);
@lazy
const padded = memory.data(2 * HASH_BLOCK, 4);
/** The chaining value of a hash that is computed in one call. */
@lazy
export const oneShotState = memory.data(HASH_STATE, 4);

export function startSchedule(blocks: Slice, offset: i32): void {
  for (let i = 0; i < 16; i++) storeWord(schedule, i, getU32(blocks, offset + (i << 2)));
}

export function wipeSchedule(): void {
  wipe(slice(schedule, SCHEDULE));
}

@inline
export function addToState(state: usize, index: i32, word: u32): void {
  storeWord(state, index, loadWord(state, index) + word);
}

/** The last one or two blocks of a message (section 5.1.1). They last until `writeDigest`. */
export function finalBlocks(tail: Slice, messageLength: u32): Slice {
  const length = lengthOf(tail) < HASH_BLOCK - LENGTH_FIELD ? HASH_BLOCK : 2 * HASH_BLOCK;
  const blocks = slice(padded, length);
  copy(blocks, tail);
  setU8(blocks, lengthOf(tail), END_MARKER);
  setU32(blocks, length - LENGTH_FIELD, messageLength >> 29);
  setU32(blocks, length - 4, messageLength << 3);
  return blocks;
}

/** Writes as much of the digest as fits, wipes the state, and leaves zeros for the next `finalBlocks`. */
export function writeDigest(state: usize, digestLength: i32, out: Slice): void {
  for (let i = 0; i < digestLength >> 2; i++) storeWord(state, i, bswap<u32>(loadWord(state, i)));
  copy(out, slice(state, min(digestLength, lengthOf(out))));
  wipe(slice(state, HASH_STATE));
  wipe(slice(padded, 2 * HASH_BLOCK));
}
