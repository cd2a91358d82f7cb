/**
 * AES-GCM with a 16-byte tag (NIST SP 800-38D). `nonce` is the address of a 96-bit nonce and four
 * zero bytes. A nonce that is used twice with one key gives away the hash key.
 */
import { addressOf, lengthOf, Slice, slice } from "../base/slice";
import { AesKey } from "./aes";
import { BLOCK, copyBlock, equalBlocks, wipeBlock } from "./block";
import { applyCtr } from "./ctr";
import { ghash, ghashBlock } from "./ghash";

const TAG_COUNTER = 1;
const FIRST_TEXT_COUNTER = 2;

@lazy
const computedTag = memory.data(BLOCK, BLOCK);
@lazy
const lengths = memory.data(BLOCK, BLOCK);

export function deriveHashKey(key: AesKey, hashKey: usize): void {
  wipeBlock(hashKey);
  key.encrypt(hashKey, hashKey);
}

/** Section 7.1, steps 5 and 6. The caller wipes `computedTag`, which is also how it starts at zero. */
function computeTag(key: AesKey, hashKey: usize, nonce: usize, associated: Slice, ciphertext: Slice): void {
  ghash(computedTag, hashKey, associated);
  ghash(computedTag, hashKey, ciphertext);
  store<u64>(lengths, bswap<u64>(u64(lengthOf(associated)) << 3));
  store<u64>(lengths, bswap<u64>(u64(lengthOf(ciphertext)) << 3), 8);
  ghashBlock(computedTag, hashKey, lengths);
  applyCtr(key, nonce, TAG_COUNTER, slice(computedTag, BLOCK), slice(computedTag, BLOCK));
}

export function sealGcm(key: AesKey, hashKey: usize, nonce: usize, associated: Slice, text: Slice, tag: Slice): void {
  applyCtr(key, nonce, FIRST_TEXT_COUNTER, text, text);
  computeTag(key, hashKey, nonce, associated, text);
  copyBlock(addressOf(tag, 0, BLOCK), computedTag);
  wipeBlock(computedTag);
}

export function openGcm(
  key: AesKey,
  hashKey: usize,
  nonce: usize,
  associated: Slice,
  ciphertext: Slice,
  tag: Slice,
  out: Slice,
): bool {
  computeTag(key, hashKey, nonce, associated, ciphertext);
  const isAuthentic = equalBlocks(computedTag, addressOf(tag, 0, BLOCK));
  wipeBlock(computedTag);
  if (isAuthentic) applyCtr(key, nonce, FIRST_TEXT_COUNTER, ciphertext, out);
  return isAuthentic;
}
