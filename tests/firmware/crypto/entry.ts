/** Every suite and group, three times over with different secrets. */
import { allocateBytes, openArena, release } from "../../../assembly/base/arena";
import { copy, EMPTY, equal, fill, part, Slice, slice, take } from "../../../assembly/base/slice";
import { Cipher, encryptionKeyLength, integrityKeyLength } from "../../../assembly/crypto/cipher";
import { agree, generateKeyPair, publicLength, secretLength } from "../../../assembly/crypto/key-exchange";
import { fillRandom, seedRandom } from "../../../assembly/crypto/random";
import { Encryption, Group, Integrity } from "../../../assembly/crypto/transforms";

const ARENA_BYTES = 4096;
const TEXT_LENGTH = 48;
const LONGEST_VALUE = 256;

let secret = EMPTY;
let work = EMPTY;
let allAgree = true;

@inline
function buffer(index: i32, length: i32): Slice {
  return part(work, index * LONGEST_VALUE, length);
}

function sealAndOpen(encryption: Encryption, keyBits: i32, integrity: Integrity): void {
  const key = take(secret, encryptionKeyLength(encryption, keyBits));
  const cipher = Cipher.create(encryption, keyBits, integrity, key, take(secret, integrityKeyLength(integrity)))!;
  const text = copy(buffer(0, TEXT_LENGTH), secret);
  const header = buffer(1, 8);
  const iv = buffer(2, cipher.ivLength);
  const icv = buffer(3, cipher.icvLength);
  cipher.seal(header, iv, text, icv);
  if (equal(text, secret) || !cipher.open(header, iv, text, icv, text) || !equal(text, secret)) allAgree = false;
  release(cipher);
}

function exchange(group: Group): void {
  const ours = buffer(0, publicLength(group));
  const theirs = buffer(1, publicLength(group));
  const ourSecret = buffer(2, secretLength(group));
  const theirSecret = buffer(3, secretLength(group));
  generateKeyPair(group, ourSecret, ours);
  generateKeyPair(group, theirSecret, theirs);
  const isValid = agree(group, ourSecret, theirs, ourSecret) && agree(group, theirSecret, ours, theirSecret);
  if (!isValid || !equal(ourSecret, theirSecret)) allAgree = false;
}

function useEverything(): void {
  seedRandom(secret);
  sealAndOpen(Encryption.AesCcm8, 128, Integrity.None);
  sealAndOpen(Encryption.AesGcm16, 256, Integrity.None);
  sealAndOpen(Encryption.ChaCha20Poly1305, 0, Integrity.None);
  sealAndOpen(Encryption.AesCbc, 128, Integrity.HmacSha1_96);
  sealAndOpen(Encryption.AesCtr, 128, Integrity.HmacSha256_128);
  exchange(Group.X25519);
  exchange(Group.P256);
  exchange(Group.Modp2048);
}

/** The first key also fills the AES table. */
export function setup(): void {
  openArena(slice(memory.data(ARENA_BYTES, 8), ARENA_BYTES));
  secret = allocateBytes(TEXT_LENGTH);
  work = allocateBytes(4 * LONGEST_VALUE);
  seedRandom(secret);
  sealAndOpen(Encryption.AesCcm8, 128, Integrity.None);
}

export function ones_prepare(): void {
  fill(secret, 0xff);
}

export function random_prepare(): void {
  fillRandom(secret);
}

function everythingAgreed(): bool {
  return allAgree;
}

export { useEverything as zeros, useEverything as ones, useEverything as random, everythingAgreed as random_check };
