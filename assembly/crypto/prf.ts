/** IKEv2's pseudorandom functions (RFC 7296 section 2.13). One computation is in progress at a time. */
import { WITH_SHA1 } from "../base/build";
import { drop, EMPTY, lengthOf, part, Slice } from "../base/slice";
import { Hmac, HMAC_KEY_SIZE, HMAC_SIZE, HmacKey, hmacLength } from "./hmac";
import { Prf } from "./transforms";

@lazy
const currentKey = changetype<HmacKey>(memory.data(HMAC_KEY_SIZE, 8));
@lazy
const current = changetype<Hmac>(memory.data(HMAC_SIZE, 8));

export function supportsPrf(prf: Prf): bool {
  return prf == Prf.HmacSha256 || (WITH_SHA1 && prf == Prf.HmacSha1);
}

/** The length of the output, which is also the preferred length of a key. */
@inline
export function prfLength(prf: Prf): i32 {
  return hmacLength(prf);
}

export function prfBegin(prf: Prf, key: Slice): void {
  currentKey.set(prf, key);
  current.begin(currentKey);
}

export function prfUpdate(bytes: Slice): void {
  current.update(bytes);
}

/** Writes as much of the result as fits in `out`, which may overlap the key or the input. */
export function prfFinish(out: Slice): void {
  current.finish(out);
  currentKey.forget();
}

/** Fills `out`, which holds at most 255 outputs of the PRF. It may overlap `key` but not `seed`. */
export function prfPlus(prf: Prf, key: Slice, seed: Slice, out: Slice): void {
  const step = prfLength(prf);
  currentKey.set(prf, key);
  for (let offset = 0, counter = 1; offset < lengthOf(out); offset += step, counter++) {
    const previous = offset == 0 ? EMPTY : part(out, offset - step, step);
    current.begin(currentKey).update(previous).update(seed).updateByte(counter).finish(drop(out, offset));
  }
  currentKey.forget();
}
