/**
 * Diffie-Hellman on P-256 (RFC 5903), in constant time. Points are projective and are added by the
 * complete formulas of Renes, Costello and Batina (2016), so doubling and infinity are no special cases.
 */
import { placeStatic } from "../base/arena";
import { drop, EMPTY, Slice, slice } from "../base/slice";
import { bitOf, copyIf, PrimeField } from "./prime-field";

/** Of a scalar, a coordinate and the shared secret. A public value is x and then y. */
export const P256_LENGTH = 32;

const POINT = 3 * P256_LENGTH;
const X = 0;
const Y = P256_LENGTH;
const Z = 2 * P256_LENGTH;
const TEMPORARIES = 9;
const WORKSPACE = 3 * POINT + (3 + TEMPORARIES) * P256_LENGTH;

@lazy
const PRIME = memory.data<u32>([
  0xffffffff, 0x00000001, 0x00000000, 0x00000000, 0x00000000, 0xffffffff, 0xffffffff, 0xffffffff,
]);
@lazy
const ORDER = memory.data<u32>([
  0xffffffff, 0x00000000, 0xffffffff, 0xffffffff, 0xbce6faad, 0xa7179e84, 0xf3b9cac2, 0xfc632551,
]);
/** The curve is y^2 = x^3 - 3x + B. */
@lazy
const B = memory.data<u32>([
  0x5ac635d8, 0xaa3a93e7, 0xb3ebbd55, 0x769886bc, 0x651d06b0, 0xcc53b0f6, 0x3bce3c3e, 0x27d2604b,
]);
@lazy
const GENERATOR = memory.data<u32>([
  0x6b17d1f2, 0xe12c4247, 0xf8bce6e5, 0x63a440f2, 0x77037d81, 0x2deb33a0, 0xf4a13945, 0xd898c296, 0x4fe342e2,
  0xfe1a7f9b, 0x8ee7eb4a, 0x7c0f9e16, 0x2bce3357, 0x6b315ece, 0xcbb64068, 0x37bf51f5,
]);

@lazy
const field = placeStatic<PrimeField>();
@lazy
const base = memory.data(WORKSPACE, 4);
@lazy
const result = base + POINT;
@lazy
const candidate = result + POINT;
@lazy
const montgomeryB = candidate + POINT;
@lazy
const scratch = montgomeryB + P256_LENGTH;

@inline
function temporary(index: i32): usize {
  return scratch + (2 + index) * P256_LENGTH;
}

function triple(a: usize): void {
  field.add(temporary(0), a, a);
  field.add(a, a, temporary(0));
}

/** out = a * b + c * d. */
function addProducts(out: usize, a: usize, b: usize, c: usize, d: usize): void {
  field.multiply(temporary(0), a, b);
  field.multiply(out, c, d);
  field.add(out, out, temporary(0));
}

/** `out` may be `p` or `q`. */
function addPoints(out: usize, p: usize, q: usize): void {
  const xx = temporary(1);
  const yy = temporary(2);
  const zz = temporary(3);
  const xy = temporary(4);
  const yz = temporary(5);
  const xz = temporary(6);
  const u = temporary(7);
  const v = temporary(8);
  field.multiply(xx, p + X, q + X);
  field.multiply(yy, p + Y, q + Y);
  field.multiply(zz, p + Z, q + Z);
  addProducts(xy, p + X, q + Y, p + Y, q + X);
  addProducts(yz, p + Y, q + Z, p + Z, q + Y);
  addProducts(xz, p + X, q + Z, p + Z, q + X);

  // u = 3(B zz - xz), v = 3(xx + 3 zz - B xz), w = 3(zz - xx)
  const w = xz;
  field.multiply(u, montgomeryB, zz);
  field.subtract(u, u, xz);
  triple(u);
  field.multiply(v, montgomeryB, xz);
  field.subtract(w, zz, xx);
  triple(w);
  triple(zz);
  field.subtract(v, zz, v);
  field.add(v, v, xx);
  triple(v);

  const sum = xx;
  const difference = zz;
  field.add(sum, yy, u);
  field.subtract(difference, yy, u);
  addProducts(out + X, xy, difference, yz, v);
  addProducts(out + Y, sum, difference, w, v);
  field.multiply(u, xy, w);
  field.multiply(v, yz, sum);
  field.subtract(out + Z, v, u);
}

/** The group has prime order, so this is all the validation that a point needs (RFC 6989 section 2.3). */
function baseIsOnCurve(): bool {
  const left = temporary(1);
  const right = temporary(2);
  field.setOne(left);
  triple(left);
  field.multiply(right, base + X, base + X);
  field.subtract(right, right, left);
  field.multiply(right, right, base + X);
  field.add(right, right, montgomeryB);
  field.multiply(left, base + Y, base + Y);
  field.subtract(left, left, right);
  return field.isZero(left);
}

/** Writes x / z, and y / z unless `yOut` is `EMPTY`. The inverse is z^(p - 2). */
function writeResult(xOut: Slice, yOut: Slice): void {
  const inverse = temporary(1);
  const exponent = slice(temporary(2), P256_LENGTH);
  field.setSmall(temporary(3), 2);
  field.subtract(inverse, PRIME, temporary(3));
  field.write(exponent, inverse);
  field.power(inverse, result + Z, exponent);
  field.fromMontgomery(inverse);
  field.multiply(result + X, result + X, inverse);
  field.multiply(result + Y, result + Y, inverse);
  field.write(xOut, result + X);
  if (yOut != EMPTY) field.write(yOut, result + Y);
}

/** Doubles and adds for every bit, and keeps the sum or not. */
function multiplyBase(scalar: Slice, xOut: Slice, yOut: Slice): bool {
  memory.copy(montgomeryB, B, P256_LENGTH);
  field.toMontgomery(montgomeryB);
  field.toMontgomery(base + X);
  field.toMontgomery(base + Y);
  field.setOne(base + Z);
  if (!baseIsOnCurve()) return false;

  field.setSmall(result + X, 0);
  field.setOne(result + Y);
  field.setSmall(result + Z, 0);
  for (let index = 0; index < P256_LENGTH << 3; index++) {
    addPoints(result, result, result);
    addPoints(candidate, result, base);
    copyIf(bitOf(scalar, index), result, candidate, POINT);
  }
  const isFinite = !field.isZero(result + Z);
  writeResult(xOut, yOut);
  memory.fill(base, 0, WORKSPACE);
  return isFinite;
}

/** Whether 0 < scalar < the group's order. Random bytes fail once in 2^32 draws. */
export function isP256Scalar(scalar: Slice): bool {
  field.open(PRIME, P256_LENGTH, scratch);
  const isValid = field.read(base, scalar, ORDER) && !field.isZero(base);
  memory.fill(base, 0, WORKSPACE);
  return isValid;
}

export function p256Public(scalar: Slice, out: Slice): void {
  field.open(PRIME, P256_LENGTH, scratch);
  memory.copy(base, GENERATOR, 2 * P256_LENGTH);
  multiplyBase(scalar, out, drop(out, P256_LENGTH));
}

/** Writes the x-coordinate of the product. False unless `point` is on the curve. */
export function p256(scalar: Slice, point: Slice, out: Slice): bool {
  field.open(PRIME, P256_LENGTH, scratch);
  return (
    field.read(base + X, point) && field.read(base + Y, drop(point, P256_LENGTH)) && multiplyBase(scalar, out, EMPTY)
  );
}
