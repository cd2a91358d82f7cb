/** Cipher block chaining (RFC 3602) over whole blocks. It authenticates nothing, and its IV must be unpredictable. */
import { addressOf, lengthOf, Slice } from "../base/slice";
import { AesKey } from "./aes";
import { BLOCK, xorBlock } from "./block";

export function encryptCbc(key: AesKey, iv: Slice, text: Slice): void {
  let previous = addressOf(iv, 0, BLOCK);
  for (let offset = 0; offset < lengthOf(text); offset += BLOCK) {
    const block = addressOf(text, offset, BLOCK);
    xorBlock(block, block, previous);
    key.encrypt(block, block);
    previous = block;
  }
}

/** Goes from the last block to the first, so that decrypting in place needs no copy. */
export function decryptCbc(key: AesKey, iv: Slice, ciphertext: Slice, plaintext: Slice): void {
  for (let offset = lengthOf(ciphertext) - BLOCK; offset >= 0; offset -= BLOCK) {
    const block = addressOf(plaintext, offset, BLOCK);
    key.decrypt(addressOf(ciphertext, offset, BLOCK), block);
    xorBlock(block, block, offset == 0 ? addressOf(iv, 0, BLOCK) : addressOf(ciphertext, offset - BLOCK, BLOCK));
  }
}
