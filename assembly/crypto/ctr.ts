/** Counter mode (RFC 3686), which GCM builds on. It authenticates nothing. */
import { addressOf, lengthOf, Slice, startOf } from "../base/slice";
import { AesKey } from "./aes";
import { BLOCK, copyBlock, loadWord, storeWord, wipeBlock, xorUpToBlock } from "./block";

@lazy
const keystream = memory.data(BLOCK, BLOCK);

/** Encrypts or decrypts. Counter blocks are `base` with `first`, `first` + 1, ... added to its last 32 bits. */
export function applyCtr(key: AesKey, base: usize, first: u32, source: Slice, target: Slice): void {
  let counter = bswap<u32>(loadWord(base, 3)) + first;
  let from = startOf(source);
  let to = addressOf(target, 0, lengthOf(source));
  for (let left = lengthOf(source); left > 0; left -= BLOCK) {
    copyBlock(keystream, base);
    storeWord(keystream, 3, bswap<u32>(counter++));
    key.encrypt(keystream, keystream);
    xorUpToBlock(to, from, keystream, left);
    from += BLOCK;
    to += BLOCK;
  }
  wipeBlock(keystream);
}
