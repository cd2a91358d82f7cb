/** Ciphers, key agreement, SHA-256 and CRC-32. A case ends with the expected output. */
import { allocateBytes, openArena, release } from "../../base/arena";
import { copy, EMPTY, equal, lengthOf, part, setU32, slice, take } from "../../base/slice";
import { crc32 } from "../../crc/crc32";
import { Cipher } from "../../crypto/cipher";
import { agree } from "../../crypto/key-exchange";
import { sha256 } from "../../crypto/sha256";
import { Group } from "../../crypto/transforms";
import { nextField, nextNumber } from "./cases";

const ARENA_BYTES = 2048;
const OUTPUT_BYTES = 256;

let cipher: Cipher | null = null;
let group = Group.None;
let first = EMPTY;
let second = EMPTY;
let text = EMPTY;
let output = EMPTY;

export function setup(): void {
  openArena(slice(memory.data(ARENA_BYTES, 8), ARENA_BYTES));
  output = allocateBytes(OUTPUT_BYTES);
}

export function seal_prepare(): void {
  release(cipher);
  cipher = Cipher.create(nextNumber(), nextNumber(), nextNumber(), nextField(), nextField());
  first = nextField();
  second = nextField();
  text = copy(output, nextField());
}

export function seal(): void {
  cipher!.seal(first, second, text, part(output, lengthOf(text), cipher!.icvLength));
}

export function exchange_prepare(): void {
  group = nextNumber();
  first = nextField();
  second = nextField();
  text = take(output, nextNumber());
}

export function exchange(): void {
  agree(group, first, second, text);
}

function loadText(): void {
  text = nextField();
}

export function hash(): void {
  sha256(text, output);
}

export function crc(): void {
  setU32(output, 0, crc32(text));
}

function isExpected(): bool {
  const expected = nextField();
  return equal(take(output, lengthOf(expected)), expected);
}

export { loadText as hash_prepare, loadText as crc_prepare };
export { isExpected as seal_check, isExpected as exchange_check, isExpected as hash_check, isExpected as crc_check };
