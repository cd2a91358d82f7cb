/**
 * The module's random generator: HMAC_DRBG with SHA-256 (NIST SP 800-90A section 10.1.2). The core
 * has no entropy of its own, so until `isSeeded` the output is predictable and must not protect anything.
 */
import { copy, drop, EMPTY, fill, getU32, lengthOf, Slice, slice, take, wipe } from "../base/slice";
import { HMAC_KEY_SIZE, HmacKey, sharedHmac } from "./hmac";
import { SHA256_LENGTH } from "./sha256";
import { Prf } from "./transforms";

/** Table 2 allows 2^19 bits a request. A longer one is served as several. */
const LONGEST_REQUEST = 1 << 16;

@lazy
const key = changetype<HmacKey>(memory.data(HMAC_KEY_SIZE, 8));
@lazy
const valueBytes = memory.data(SHA256_LENGTH, 4);
@lazy
const nextKeyBytes = memory.data(SHA256_LENGTH, 4);
let seeded = false;

@inline
function value(): Slice {
  return slice(valueBytes, SHA256_LENGTH);
}

function startIfNew(): void {
  if (key.prf != Prf.None) return;
  key.set(Prf.HmacSha256, EMPTY);
  fill(value(), 1);
}

function advanceValue(): void {
  sharedHmac.begin(key).update(value()).finish(value());
}

/** Section 10.1.2.2. */
function update(provided: Slice): void {
  const nextKey = slice(nextKeyBytes, SHA256_LENGTH);
  const passes = lengthOf(provided) > 0 ? 2 : 1;
  for (let pass = 0; pass < passes; pass++) {
    sharedHmac.begin(key).update(value()).updateByte(pass).update(provided).finish(nextKey);
    key.set(Prf.HmacSha256, nextKey);
    advanceValue();
  }
  wipe(nextKey);
}

/** Adds bytes of unknown worth, such as radio noise. It cannot weaken the state and does not count as seeding. */
export function mixRandom(noise: Slice): void {
  startIfNew();
  update(noise);
}

/** Instantiates or reseeds. The caller vouches for the entropy: 256 bits give the full strength. */
export function seedRandom(entropy: Slice): void {
  if (lengthOf(entropy) == 0) return;
  mixRandom(entropy);
  seeded = true;
}

export function isSeeded(): bool {
  return seeded;
}

/** Section 10.1.2.5. */
function generate(out: Slice): void {
  for (let offset = 0; offset < lengthOf(out); offset += SHA256_LENGTH) {
    advanceValue();
    copy(drop(out, offset), take(value(), min(SHA256_LENGTH, lengthOf(out) - offset)));
  }
  update(EMPTY);
}

export function fillRandom(out: Slice): void {
  startIfNew();
  for (let offset = 0; offset < lengthOf(out); offset += LONGEST_REQUEST) {
    generate(take(drop(out, offset), min(LONGEST_REQUEST, lengthOf(out) - offset)));
  }
}

export function randomU32(): u32 {
  const bytes = slice(memory.data(4, 4), 4);
  fillRandom(bytes);
  const word = getU32(bytes, 0);
  wipe(bytes);
  return word;
}
