/**
 * The arithmetic that defines AES (FIPS 197 sections 4 and 5.1.1). The lookup tables are computed
 * from it at first use, so these functions see only public values.
 */

/** Its powers are all 255 non-zero elements. */
export const GENERATOR: u32 = 3;
/** x^8 + x^4 + x^3 + x + 1, less its leading term. */
export const REDUCTION: u32 = 0x1b;
export const AFFINE_CONSTANT: u32 = 0x63;

@inline
export function double(a: u32): u32 {
  return ((a << 1) & 0xff) ^ ((a >> 7) * REDUCTION);
}

export function multiply(a: u32, b: u32): u32 {
  let product: u32 = 0;
  for (; b != 0; b >>= 1) {
    if (b & 1) product ^= a;
    a = double(a);
  }
  return product;
}

/** a^254, which is 0 for 0. */
export function invert(a: u32): u32 {
  let inverse: u32 = 1;
  for (let i = 0; i < 7; i++) {
    a = multiply(a, a);
    inverse = multiply(inverse, a);
  }
  return inverse;
}

/** The S-box is `scramble(invert(a)) ^ AFFINE_CONSTANT`. */
export function scramble(a: u32): u32 {
  const spread = a ^ (a << 1) ^ (a << 2) ^ (a << 3) ^ (a << 4);
  return (spread ^ (spread >> 8)) & 0xff;
}

export function unscramble(a: u32): u32 {
  const spread = (a << 1) ^ (a << 3) ^ (a << 6);
  return (spread ^ (spread >> 8)) & 0xff;
}
