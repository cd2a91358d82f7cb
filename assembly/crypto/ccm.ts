/**
 * AES-CCM with an 8-byte tag (RFC 3610). `nonce` is the address of the counter block A_0: a flags
 * byte, the nonce and zeros. A nonce must never be used twice with one key.
 */
import { addressOf, lengthOf, setU16, setU32, Slice, slice, startOf, take, wipe } from "../base/slice";
import { AesKey } from "./aes";
import { BLOCK, copyBlock, loadWord, storeWord, wipeBlock, xorBlock, xorBytes } from "./block";
import { applyCtr } from "./ctr";

export const CCM_TAG_LENGTH = 8;

const FLAG_TAG_LENGTH: u32 = ((CCM_TAG_LENGTH - 2) / 2) << 3;
const FLAG_ASSOCIATED_DATA: u32 = 0x40;
/** From this length on, the length of the associated data is a marker and 32 bits. */
const LONG_ASSOCIATED_DATA = 0xff00;
const LONG_MARKER = 0xfffe;

@lazy
const mac = memory.data(BLOCK, BLOCK);
@lazy
const spare = memory.data(BLOCK, BLOCK);

/** Runs CBC-MAC over `bytes`, padded with zeros. The first `used` bytes of the current block are taken. */
function absorb(key: AesKey, bytes: Slice, used: i32): void {
  let from = startOf(bytes);
  for (let left = lengthOf(bytes); left > 0; used = 0) {
    const step = min(BLOCK - used, left);
    if (step == BLOCK) xorBlock(mac, mac, from);
    else xorBytes(mac + used, mac + used, from, step);
    key.encrypt(mac, mac);
    from += step;
    left -= step;
  }
}

@inline
function absorbAssociatedData(key: AesKey, associated: Slice): void {
  const length = lengthOf(associated);
  const isLong = length >= LONG_ASSOCIATED_DATA;
  const prefix = slice(spare, BLOCK);
  wipeBlock(spare);
  setU16(prefix, 0, isLong ? LONG_MARKER : length);
  if (isLong) setU32(prefix, 2, length);
  xorBlock(mac, mac, spare);
  absorb(key, associated, isLong ? 6 : 2);
}

/** Section 2.2, and the tag's encryption of section 2.3. */
function tagOf(key: AesKey, nonce: usize, associated: Slice, plaintext: Slice): u64 {
  const hasAssociatedData = lengthOf(associated) > 0;
  copyBlock(mac, nonce);
  storeWord(mac, 0, loadWord(mac, 0) | FLAG_TAG_LENGTH | (hasAssociatedData ? FLAG_ASSOCIATED_DATA : 0));
  storeWord(mac, 3, loadWord(mac, 3) | bswap<u32>(lengthOf(plaintext)));
  key.encrypt(mac, mac);
  if (hasAssociatedData) absorbAssociatedData(key, associated);
  absorb(key, plaintext, 0);
  key.encrypt(nonce, spare);
  const tag = load<u64>(mac) ^ load<u64>(spare);
  wipeBlock(mac);
  wipeBlock(spare);
  return tag;
}

@inline
export function sealCcm(key: AesKey, nonce: usize, associated: Slice, text: Slice, tag: Slice): void {
  store<u64>(addressOf(tag, 0, CCM_TAG_LENGTH), tagOf(key, nonce, associated, text), 0, 1);
  applyCtr(key, nonce, 1, text, text);
}

/** The tag covers the plaintext, so that is written first and wiped if the tag is wrong. */
@inline
export function openCcm(key: AesKey, nonce: usize, associated: Slice, ciphertext: Slice, tag: Slice, out: Slice): bool {
  const received = load<u64>(addressOf(tag, 0, CCM_TAG_LENGTH), 0, 1);
  const plaintext = take(out, lengthOf(ciphertext));
  applyCtr(key, nonce, 1, ciphertext, plaintext);
  const isAuthentic = (tagOf(key, nonce, associated, plaintext) ^ received) == 0;
  if (!isAuthentic) wipe(plaintext);
  return isAuthentic;
}
