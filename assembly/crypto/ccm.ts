/**
 * AES-CCM with an 8-byte tag (RFC 3610). `nonce` is the address of the counter block A_0: a flags
 * byte, the nonce and zeros. A nonce must never be used twice with one key.
 */
import { addressOf, lengthOf, Slice, startOf, take, wipe } from "../base/slice";
import { AesKey } from "./aes";
import { BLOCK, copyBlock, loadWord, storeWord, wipeBlock, xorBytes, xorUpToBlock } from "./block";

export const CCM_TAG_LENGTH = 8;

const FLAG_TAG_LENGTH: u32 = ((CCM_TAG_LENGTH - 2) / 2) << 3;
const FLAG_ASSOCIATED_DATA: u32 = 0x40;
/** From this length on, the length of the associated data is a marker and 32 bits. */
const LONG_ASSOCIATED_DATA = 0xff00;
const LONG_MARKER = 0xfffe;

/** The next input of CBC-MAC. It is encrypted only when another block follows, together with a counter block. */
@lazy
const mac = memory.data(BLOCK, BLOCK);
@lazy
const keystream = memory.data(BLOCK, BLOCK);

/** Adds a big-endian number to the end of a block, where A_0 has zeros. */
@inline
function setFromNonce(block: usize, nonce: usize, number: u32): void {
  copyBlock(block, nonce);
  storeWord(block, 3, loadWord(nonce, 3) | bswap<u32>(number));
}

/** Adds the encoded length of the associated data to `mac`, and gives the bytes that it took. */
@inline
function absorbLength(length: i32): i32 {
  const isLong = length >= LONG_ASSOCIATED_DATA;
  storeWord(mac, 0, loadWord(mac) ^ bswap<u32>((isLong ? LONG_MARKER : length) << 16));
  if (isLong) storeWord(mac + 2, 0, loadWord(mac + 2) ^ bswap<u32>(length));
  return isLong ? 6 : 2;
}

/** Section 2.2, up to the text. */
@inline
function startMac(key: AesKey, nonce: usize, associated: Slice, textLength: i32): void {
  const length = lengthOf(associated);
  setFromNonce(mac, nonce, textLength);
  storeWord(mac, 0, loadWord(mac) | FLAG_TAG_LENGTH | (length > 0 ? FLAG_ASSOCIATED_DATA : 0));
  for (let offset = 0; offset < length;) {
    key.encrypt(mac, mac);
    const used = offset == 0 ? absorbLength(length) : 0;
    const step = min(BLOCK - used, length - offset);
    xorBytes(mac + used, mac + used, addressOf(associated, offset, step), step);
    offset += step;
  }
}

/** Encrypts or decrypts, and authenticates, in one pass. Gives the encrypted tag. */
function transform(key: AesKey, nonce: usize, associated: Slice, source: Slice, target: Slice, seals: bool): u64 {
  startMac(key, nonce, associated, lengthOf(source));
  let from = startOf(source);
  let to = addressOf(target, 0, lengthOf(source));
  for (let left = lengthOf(source), counter = 1; left > 0; left -= BLOCK, counter++) {
    setFromNonce(keystream, nonce, counter);
    key.encryptTwo(mac, keystream);
    if (seals) xorUpToBlock(mac, mac, from, left);
    xorUpToBlock(to, from, keystream, left);
    if (!seals) xorUpToBlock(mac, mac, to, left);
    from += BLOCK;
    to += BLOCK;
  }
  copyBlock(keystream, nonce);
  key.encryptTwo(mac, keystream);
  const tag = load<u64>(mac) ^ load<u64>(keystream);
  wipeBlock(mac);
  wipeBlock(keystream);
  return tag;
}

@inline
export function sealCcm(key: AesKey, nonce: usize, associated: Slice, text: Slice, tag: Slice): void {
  store<u64>(addressOf(tag, 0, CCM_TAG_LENGTH), transform(key, nonce, associated, text, text, true), 0, 1);
}

/** The tag covers the plaintext, so that is written first and wiped if the tag is wrong. */
@inline
export function openCcm(key: AesKey, nonce: usize, associated: Slice, ciphertext: Slice, tag: Slice, out: Slice): bool {
  const received = load<u64>(addressOf(tag, 0, CCM_TAG_LENGTH), 0, 1);
  const isAuthentic = (transform(key, nonce, associated, ciphertext, out, false) ^ received) == 0;
  if (!isAuthentic) wipe(take(out, lengthOf(ciphertext)));
  return isAuthentic;
}
