/** HMAC (RFC 2104) with SHA-256 or SHA-1. */
import { bytesAfter } from "../base/arena";
import { WITH_SHA1 } from "../base/build";
import { copy, drop, lengthOf, Slice, slice, startOf, take, wipe } from "../base/slice";
import { loadWord, storeWord } from "./block";
import { finalBlocks, HASH_BLOCK, HASH_STATE, writeDigest } from "./digest";
import { compressSha1, sha1, SHA1_LENGTH, startSha1 } from "./sha1";
import { compressSha256, sha256, SHA256_LENGTH, startSha256 } from "./sha256";
import { Prf } from "./transforms";

/** The room that each object and the bytes behind it take. */
export const HMAC_KEY_SIZE = 8 + 2 * HASH_STATE;
export const HMAC_SIZE = 8 + HASH_STATE + HASH_BLOCK;

const INNER_PAD: u32 = 0x36363636;
const OUTER_PAD: u32 = 0x5c5c5c5c;

@lazy
const paddedKey = memory.data(HASH_BLOCK, 4);

/** For a caller that finishes before it returns. */
@lazy
export const sharedHmac = changetype<Hmac>(memory.data(HMAC_SIZE, 8));

@inline
function usesSha1(prf: Prf): bool {
  return WITH_SHA1 && prf == Prf.HmacSha1;
}

export function hmacLength(prf: Prf): i32 {
  return usesSha1(prf) ? SHA1_LENGTH : SHA256_LENGTH;
}

function compress(prf: Prf, state: usize, blocks: Slice): void {
  if (WITH_SHA1 && usesSha1(prf)) compressSha1(state, blocks);
  else compressSha256(state, blocks);
}

function hashPaddedKey(prf: Prf, state: usize, pad: u32): void {
  for (let i = 0; i < HASH_BLOCK >> 2; i++) storeWord(paddedKey, i, loadWord(paddedKey, i) ^ pad);
  if (WITH_SHA1 && usesSha1(prf)) startSha1(state);
  else startSha256(state);
  compress(prf, state, slice(paddedKey, HASH_BLOCK));
}

/** A key, kept as the two hash states that follow its padded blocks. That saves two blocks a message. */
@unmanaged
export class HmacKey {
  prf: Prf;

  @inline get inner(): Slice {
    return bytesAfter(this, 0, HASH_STATE);
  }

  @inline get outer(): Slice {
    return bytesAfter(this, HASH_STATE, HASH_STATE);
  }

  set(prf: Prf, key: Slice): void {
    const block = slice(paddedKey, HASH_BLOCK);
    if (lengthOf(key) <= HASH_BLOCK) copy(block, key);
    else if (WITH_SHA1 && usesSha1(prf)) sha1(key, block);
    else sha256(key, block);
    this.prf = prf;
    hashPaddedKey(prf, startOf(this.inner), INNER_PAD);
    hashPaddedKey(prf, startOf(this.outer), INNER_PAD ^ OUTER_PAD);
    wipe(block);
  }

  forget(): void {
    wipe(slice(changetype<usize>(this), HMAC_KEY_SIZE));
  }
}

/** One computation in progress. Its key must last until `finish`. */
@unmanaged
export class Hmac {
  private key: HmacKey;
  private length: u32;

  @inline private get state(): Slice {
    return bytesAfter(this, 0, HASH_STATE);
  }

  @inline private get pending(): Slice {
    return bytesAfter(this, HASH_STATE, HASH_BLOCK);
  }

  begin(key: HmacKey): Hmac {
    this.key = key;
    this.length = HASH_BLOCK;
    copy(this.state, key.inner);
    return this;
  }

  update(bytes: Slice): Hmac {
    while (lengthOf(bytes) > 0) {
      const free = drop(this.pending, this.length % HASH_BLOCK);
      const step = min(lengthOf(free), lengthOf(bytes));
      copy(free, take(bytes, step));
      bytes = drop(bytes, step);
      this.length += step;
      if (step == lengthOf(free)) compress(this.key.prf, startOf(this.state), this.pending);
    }
    return this;
  }

  updateByte(byte: u32): Hmac {
    const cell = memory.data(1);
    store<u8>(cell, byte);
    return this.update(slice(cell, 1));
  }

  /** Writes as much of the result as fits in `out`. */
  finish(out: Slice): void {
    const innerDigest = take(this.pending, hmacLength(this.key.prf));
    this.endHash(take(this.pending, this.length % HASH_BLOCK), this.length, innerDigest);
    copy(this.state, this.key.outer);
    this.endHash(innerDigest, HASH_BLOCK + lengthOf(innerDigest), out);
    wipe(this.pending);
  }

  private endHash(tail: Slice, messageLength: u32, out: Slice): void {
    const prf = this.key.prf;
    compress(prf, startOf(this.state), finalBlocks(tail, messageLength));
    writeDigest(startOf(this.state), hmacLength(prf), out);
  }
}
