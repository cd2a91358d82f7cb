/** X25519 (RFC 7748 section 5) in constant time. */
import { addressOf, Slice } from "../base/slice";
import { loadWord } from "./block";
import { add, addMultiple, ELEMENT, multiply, normalize, PRODUCT, subtract, swapIf, takeTopBit } from "./field25519";

export const X25519_LENGTH = ELEMENT;

const BASE_POINT = 9;
/** (486662 - 2) / 4. */
const A24 = 121665;
const WORKSPACE = 7 * PRODUCT;

@lazy
const x1 = memory.data(WORKSPACE, 8);
@lazy
const x2 = x1 + PRODUCT;
@lazy
const z2 = x2 + PRODUCT;
@lazy
const x3 = z2 + PRODUCT;
@lazy
const z3 = x3 + PRODUCT;
@lazy
const t0 = z3 + PRODUCT;
@lazy
const t1 = t0 + PRODUCT;

/** Doubles (x2, z2) and adds it to (x3, z3). The comments are the RFC's names. */
function ladderStep(): void {
  subtract(t0, x3, z3); // D
  subtract(t1, x2, z2); // B
  add(x2, x2, z2); // A
  add(z2, x3, z3); // C
  multiply(z3, t0, x2); // DA
  multiply(x3, z2, t1); // CB
  add(t0, z3, x3);
  subtract(z2, z3, x3);
  multiply(x3, t0, t0);
  multiply(t0, z2, z2);
  multiply(z3, t0, x1);
  multiply(t0, x2, x2); // AA
  multiply(z2, t1, t1); // BB
  multiply(x2, t0, z2);
  subtract(t1, t0, z2); // E
  addMultiple(t0, t0, A24, t1);
  multiply(z2, t0, t1);
}

/** out = a^(2^squarings) * b. `out` is not `b`. */
function shiftIn(out: usize, a: usize, squarings: i32, b: usize): void {
  for (let i = 0; i < squarings; i++) {
    multiply(t0, a, a);
    memory.copy(out, t0, ELEMENT);
    a = out;
  }
  multiply(out, t0, b);
}

/** t1 = z2^(p - 2). That exponent is 250 ones and then 01011; the comments count the ones so far. */
function invertZ2(): void {
  shiftIn(x1, z2, 1, z2); // 2
  shiftIn(t1, x1, 2, x1); // 4
  shiftIn(x3, t1, 1, z2); // 5
  shiftIn(z3, x3, 5, x3); // 10
  shiftIn(t1, z3, 10, z3); // 20
  shiftIn(x1, t1, 5, x3); // 25
  shiftIn(x3, x1, 25, x1); // 50
  shiftIn(z3, x3, 50, x3); // 100
  shiftIn(t1, z3, 100, z3); // 200
  shiftIn(t1, t1, 50, x3); // 250
  shiftIn(t1, t1, 2, z2);
  shiftIn(t1, t1, 2, z2);
  shiftIn(t1, t1, 1, z2);
}

/** The scalar as decodeScalar25519 clamps it. */
@inline
function scalarBit(scalar: usize, index: i32): u32 {
  if (index == 254) return 1;
  return index < 3 ? 0 : (load<u8>(scalar + (index >> 3)) >> u8(index & 7)) & 1;
}

/** Multiplies the point in x1. The rest of the workspace is zero before, and all of it after. */
function multiplyPoint(scalar: Slice, out: Slice): bool {
  const bits = addressOf(scalar, 0, ELEMENT);
  store<u32>(x2, 1);
  memory.copy(x3, x1, ELEMENT);
  store<u32>(z3, 1);
  let swapped: u32 = 0;
  for (let index = 254; index >= 0; index--) {
    const bit = scalarBit(bits, index);
    swapIf(swapped ^ bit, x2, x3);
    swapIf(swapped ^ bit, z2, z3);
    swapped = bit;
    ladderStep();
  }
  invertZ2();
  multiply(t0, x2, t1);
  normalize(t0, t1);

  let anyBits: u32 = 0;
  for (let i = 0; i < ELEMENT >> 2; i++) anyBits |= loadWord(t0, i);
  memory.copy(addressOf(out, 0, ELEMENT), t0, ELEMENT);
  memory.fill(x1, 0, WORKSPACE);
  return anyBits != 0;
}

export function x25519Public(scalar: Slice, out: Slice): void {
  store<u32>(x1, BASE_POINT);
  multiplyPoint(scalar, out);
}

/** False if the result is zero, which means that the point has a small order (section 6.1). */
export function x25519(scalar: Slice, point: Slice, out: Slice): bool {
  memory.copy(x1, addressOf(point, 0, ELEMENT), ELEMENT);
  takeTopBit(x1);
  return multiplyPoint(scalar, out);
}
