/** The cryptography alone, as a module. A `Slice` crosses the boundary as a BigInt. */
import { release } from "../../../assembly/base/arena";
import { Slice, startOf } from "../../../assembly/base/slice";
import { Cipher } from "../../../assembly/crypto/cipher";
import { addMultiple, multiply, normalize, subtract } from "../../../assembly/crypto/field25519";

export * from "../../../assembly/entry/memory";
export {
  blockLengthOf,
  encryptionKeyLength,
  icvLengthOf,
  integrityKeyLength,
  ivLengthOf,
  supportsCipher,
} from "../../../assembly/crypto/cipher";
export {
  agree,
  generateKeyPair,
  privateLength,
  publicLength,
  secretLength,
  supportsGroup,
} from "../../../assembly/crypto/key-exchange";
export { prfBegin, prfFinish, prfPlus, prfUpdate, supportsPrf } from "../../../assembly/crypto/prf";
export { fillRandom, isSeeded, mixRandom, randomU32, seedRandom } from "../../../assembly/crypto/random";
export { sha1 } from "../../../assembly/crypto/sha1";
export { sha256 } from "../../../assembly/crypto/sha256";

export function createCipher(encryption: i32, keyBits: i32, integrity: i32, key: Slice, integrityKey: Slice): usize {
  return changetype<usize>(Cipher.create(encryption, keyBits, integrity, key, integrityKey));
}

export function releaseCipher(cipher: usize): void {
  release(changetype<Cipher>(cipher));
}

export function seal(cipher: usize, header: Slice, iv: Slice, text: Slice, icv: Slice, trailer: Slice): void {
  changetype<Cipher>(cipher).seal(header, iv, text, icv, trailer);
}

export function open(
  cipher: usize,
  header: Slice,
  iv: Slice,
  text: Slice,
  icv: Slice,
  out: Slice,
  trailer: Slice,
): bool {
  return changetype<Cipher>(cipher).open(header, iv, text, icv, out, trailer);
}

export function multiply25519(out: Slice, a: Slice, b: Slice): void {
  multiply(startOf(out), startOf(a), startOf(b));
}

export function addMultiple25519(out: Slice, a: Slice, factor: u32, b: Slice): void {
  addMultiple(startOf(out), startOf(a), factor, startOf(b));
}

export function subtract25519(out: Slice, a: Slice, b: Slice): void {
  subtract(startOf(out), startOf(a), startOf(b));
}

export function normalize25519(a: Slice, spare: Slice): void {
  normalize(startOf(a), startOf(spare));
}
