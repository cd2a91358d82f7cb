/**
 * The ChaCha20-Poly1305 AEAD (RFC 8439 section 2.8). `key` and `nonce` are the addresses of 32 and
 * 12 bytes. A nonce must never be used twice with one key.
 */
import { addressOf, lengthOf, Slice, slice } from "../base/slice";
import { BLOCK, equalBlocks, wipeBlock } from "./block";
import { applyChaCha20 } from "./chacha20";
import { finishPoly1305, poly1305, POLY1305_KEY_LENGTH, poly1305Block, poly1305Key } from "./poly1305";

const KEY_COUNTER = 0;
const FIRST_TEXT_COUNTER = 1;

@lazy
const spare = memory.data(BLOCK, BLOCK);

function computeTag(key: usize, nonce: usize, associated: Slice, ciphertext: Slice, tag: usize): void {
  const oneTimeKey = slice(poly1305Key, POLY1305_KEY_LENGTH);
  applyChaCha20(key, nonce, KEY_COUNTER, oneTimeKey, oneTimeKey);
  poly1305(associated);
  poly1305(ciphertext);
  store<u64>(spare, lengthOf(associated));
  store<u64>(spare, lengthOf(ciphertext), 8);
  poly1305Block(spare);
  finishPoly1305(tag);
}

export function sealChaCha20Poly1305(key: usize, nonce: usize, associated: Slice, text: Slice, tag: Slice): void {
  applyChaCha20(key, nonce, FIRST_TEXT_COUNTER, text, text);
  computeTag(key, nonce, associated, text, addressOf(tag, 0, BLOCK));
}

export function openChaCha20Poly1305(
  key: usize,
  nonce: usize,
  associated: Slice,
  ciphertext: Slice,
  tag: Slice,
  out: Slice,
): bool {
  computeTag(key, nonce, associated, ciphertext, spare);
  const isAuthentic = equalBlocks(spare, addressOf(tag, 0, BLOCK));
  wipeBlock(spare);
  if (isAuthentic) applyChaCha20(key, nonce, FIRST_TEXT_COUNTER, ciphertext, out);
  return isAuthentic;
}
