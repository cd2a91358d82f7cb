/** The AES block cipher with 128- and 256-bit keys (FIPS 197). The build chooses how rounds are computed. */
import { sizeOf } from "../base/arena";
import { CORTEX_M4 } from "../base/build";
import { lengthOf, Slice, startOf } from "../base/slice";
import { double } from "./aes-field";
import * as table from "./aes-table";
import * as vector from "./aes-vector";
import { BLOCK, loadWord, storeWord } from "./block";

const MOST_ROUNDS = 14;

/** The room that an `AesKey` and the round keys behind it take. */
export const AES_KEY_SIZE = 8 + (MOST_ROUNDS + 1) * BLOCK;

function substituteWord(word: u32): u32 {
  return CORTEX_M4 ? table.substituteWord(word) : vector.substituteWord(word);
}

@unmanaged
export class AesKey {
  private lastRoundKey: usize;

  @inline private get firstRoundKey(): usize {
    return changetype<usize>(this) + sizeOf<AesKey>();
  }

  /** Section 5.2. `key` has 16 or 32 bytes. */
  expand(key: Slice): void {
    if (CORTEX_M4) table.prepareTables();
    else vector.prepareTables();
    const schedule = this.firstRoundKey;
    const keyWords = lengthOf(key) >> 2;
    const rounds = keyWords + 6;
    let roundConstant: u32 = 1;
    memory.copy(schedule, startOf(key), lengthOf(key));
    for (let i = keyWords; i < 4 * (rounds + 1); i++) {
      let word = loadWord(schedule, i - 1);
      if ((i & 3) == 0) word = substituteWord(word);
      if ((i & (keyWords - 1)) == 0) {
        word = rotr<u32>(word, 8) ^ roundConstant;
        roundConstant = double(roundConstant);
      }
      storeWord(schedule, i, word ^ loadWord(schedule, i - keyWords));
    }
    this.lastRoundKey = schedule + rounds * BLOCK;
  }

  encrypt(source: usize, target: usize): void {
    if (CORTEX_M4) table.encrypt(this.firstRoundKey, this.lastRoundKey, source, target);
    else vector.encrypt(this.firstRoundKey, this.lastRoundKey, source, target);
  }

  /** Encrypts two blocks in place. */
  encryptTwo(first: usize, second: usize): void {
    if (CORTEX_M4) {
      this.encrypt(first, first);
      this.encrypt(second, second);
    } else {
      vector.encryptTwo(this.firstRoundKey, this.lastRoundKey, first, second);
    }
  }

  decrypt(source: usize, target: usize): void {
    if (CORTEX_M4) table.decrypt(this.firstRoundKey, this.lastRoundKey, source, target);
    else vector.decrypt(this.firstRoundKey, this.lastRoundKey, source, target);
  }
}
