/**
 * GHASH (NIST SP 800-38D section 6.4) in constant time, with no tables. A block is read as a
 * big-endian number, so the polynomial's lowest coefficient is that number's highest bit.
 */
import { lengthOf, Slice } from "../base/slice";
import { BLOCK, paddedBlock, wipeBlock } from "./block";

/** Four 64-bit digits, least significant first. */
@lazy
const product = memory.data(2 * BLOCK, 8);

/** The bits whose position is `phase` modulo 4. */
@inline
function comb(value: u64, phase: i32): u64 {
  return value & (u64(0x1111111111111111) << (phase & 3));
}

@inline
function productPhase(a: u64, b: u64, phase: i32): u64 {
  const even = (comb(a, 0) * comb(b, phase)) ^ (comb(a, 2) * comb(b, phase - 2));
  const odd = (comb(a, 1) * comb(b, phase - 1)) ^ (comb(a, 3) * comb(b, phase - 3));
  return comb(even ^ odd, phase);
}

/** Integer products of every fourth bit: at most eight ones meet, so carries stay in the gaps and are masked off. */
function carrylessProduct(a: u32, b: u32): u64 {
  return productPhase(a, b, 0) | productPhase(a, b, 1) | productPhase(a, b, 2) | productPhase(a, b, 3);
}

@inline
function digit(index: i32): u64 {
  return load<u64>(index << 3, product);
}

@inline
function addToDigit(index: i32, value: u64): void {
  store<u64>(index << 3, digit(index) ^ value, product);
}

/** Adds a * b at each digit from `first` to `last`, by Karatsuba's three products. */
function addProduct(a: u64, b: u64, first: i32, last: i32): void {
  const low = carrylessProduct(u32(a), u32(b));
  const high = carrylessProduct(u32(a >> 32), u32(b >> 32));
  const middle = carrylessProduct(u32(a ^ (a >> 32)), u32(b ^ (b >> 32))) ^ low ^ high;
  for (let index = first; index <= last; index++) {
    addToDigit(index, low ^ (middle << 32));
    addToDigit(index + 1, high ^ (middle >> 32));
  }
}

/** A product of two reflected values has 255 bits, and needs one shift to line up. */
@inline
function alignedDigit(index: i32): u64 {
  return (digit(index) << 1) | (index == 0 ? 0 : digit(index - 1) >> 63);
}

/** Multiplication by x^7 + x^2 + x + 1, which is x^128: what stays in a digit, and what spills into the next. */
@inline
function folded(value: u64): u64 {
  return value ^ (value >> 1) ^ (value >> 2) ^ (value >> 7);
}

@inline
function spilled(value: u64): u64 {
  return (value << 63) ^ (value << 62) ^ (value << 57);
}

/** state = (state + block) * key. */
export function ghashBlock(state: usize, key: usize, block: usize): void {
  const high = bswap<u64>(load<u64>(state) ^ load<u64>(block, 0, 1));
  const low = bswap<u64>(load<u64>(state, 8) ^ load<u64>(block, 8, 1));
  const keyHigh = bswap<u64>(load<u64>(key));
  const keyLow = bswap<u64>(load<u64>(key, 8));
  addProduct(low, keyLow, 0, 1);
  addProduct(high, keyHigh, 1, 2);
  addProduct(low ^ high, keyLow ^ keyHigh, 1, 1);
  const lowest = alignedDigit(0);
  const second = alignedDigit(1) ^ spilled(lowest);
  store<u64>(state, bswap<u64>(alignedDigit(3) ^ folded(second)));
  store<u64>(state, bswap<u64>(alignedDigit(2) ^ folded(lowest) ^ spilled(second)), 8);
  wipeBlock(product);
  wipeBlock(product + BLOCK);
}

/** Absorbs `bytes`, padded with zeros to whole blocks. */
export function ghash(state: usize, key: usize, bytes: Slice): void {
  for (let offset = 0; offset < lengthOf(bytes); offset += BLOCK) ghashBlock(state, key, paddedBlock(bytes, offset));
}
