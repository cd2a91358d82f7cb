/**
 * Montgomery arithmetic in constant time, modulo a prime whose top bit is set and whose low 32 bits
 * are all ones, as those of P-256 and the MODP groups are. A number is 32-bit words, most
 * significant first, so constants read as the RFCs print them. Operands are below the prime.
 */
import { getU32, getU8, lengthOf, setU32, Slice } from "../base/slice";
import { loadWord, storeWord } from "./block";

@unmanaged
export class PrimeField {
  private prime: usize;
  private words: i32;
  /** Room for two numbers. The owner wipes it. */
  private scratch: usize;

  open(prime: usize, length: i32, scratch: usize): void {
    this.prime = prime;
    this.words = length >> 2;
    this.scratch = scratch;
  }

  @inline private get length(): i32 {
    return this.words << 2;
  }

  /** Reads a big-endian number, and says whether it is below `limit`. */
  read(out: usize, bytes: Slice, limit: usize = this.prime): bool {
    for (let i = 0; i < this.words; i++) storeWord(out, i, getU32(bytes, i << 2));
    return this.subtractWords(this.scratch, out, limit) != 0;
  }

  write(bytes: Slice, a: usize): void {
    for (let i = 0; i < this.words; i++) setU32(bytes, i << 2, loadWord(a, i));
  }

  isZero(a: usize): bool {
    let anyBits: u32 = 0;
    for (let i = 0; i < this.words; i++) anyBits |= loadWord(a, i);
    return anyBits == 0;
  }

  setSmall(out: usize, value: u32): void {
    memory.fill(out, 0, this.length);
    storeWord(out, this.words - 1, value);
  }

  /** Multiplies by R = 2^(32 * words). Doubling is slow, but saves a constant of the prime's size. */
  toMontgomery(a: usize): void {
    for (let bit = 0; bit < this.words << 5; bit++) this.add(a, a, a);
  }

  fromMontgomery(a: usize): void {
    const one = this.scratch + this.length;
    this.setSmall(one, 1);
    this.multiply(a, a, one);
  }

  /** 1 in Montgomery form, which is R - prime. */
  setOne(out: usize): void {
    this.setSmall(out, 0);
    this.subtractWords(out, out, this.prime);
  }

  add(out: usize, a: usize, b: usize): void {
    this.reduceOnce(out, out, this.addWordsIf(1, out, a, b));
  }

  subtract(out: usize, a: usize, b: usize): void {
    this.addWordsIf(this.subtractWords(out, a, b), out, out, this.prime);
  }

  /** out = a * b / R. The prime is -1 modulo 2^32, so the multiple of it that clears a word is that word. */
  multiply(out: usize, a: usize, b: usize): void {
    const prime = this.prime;
    const sum = this.scratch;
    const last = this.words - 1;
    let top: u64 = 0;
    memory.fill(sum, 0, this.length);
    for (let i = last; i >= 0; i--) {
      const factor = loadWord(b, i);
      let product = u64(loadWord(a, last)) * factor + loadWord(sum, last);
      const multiple = u32(product);
      let reduced = u64(multiple) << 32;
      for (let j = last - 1; j >= 0; j--) {
        product = u64(loadWord(a, j)) * factor + loadWord(sum, j) + (product >> 32);
        reduced = u64(loadWord(prime, j)) * multiple + u32(product) + (reduced >> 32);
        storeWord(sum, j + 1, u32(reduced));
      }
      top += (product >> 32) + (reduced >> 32);
      storeWord(sum, 0, u32(top));
      top >>= 32;
    }
    this.reduceOnce(out, sum, u32(top));
  }

  /** out = base^exponent, for a big-endian exponent. It multiplies for every bit, and keeps the product or not. */
  power(out: usize, base: usize, exponent: Slice): void {
    const product = this.scratch + this.length;
    this.setOne(out);
    for (let index = 0; index < lengthOf(exponent) << 3; index++) {
      this.multiply(out, out, out);
      this.multiply(product, out, base);
      copyIf(bitOf(exponent, index), out, product, this.length);
    }
  }

  /** Reduces a value below twice the prime, whose bit above the top word is `carry`. */
  private reduceOnce(out: usize, a: usize, carry: u32): void {
    this.addWordsIf(this.subtractWords(out, a, this.prime) - carry, out, out, this.prime);
  }

  /** out = a + bit * b. Gives the carry. */
  private addWordsIf(bit: u32, out: usize, a: usize, b: usize): u32 {
    let sum: u64 = 0;
    for (let i = this.words - 1; i >= 0; i--) {
      sum = u64(loadWord(a, i)) + (loadWord(b, i) & -bit) + (sum >> 32);
      storeWord(out, i, u32(sum));
    }
    return u32(sum >> 32);
  }

  /** Gives the borrow. */
  private subtractWords(out: usize, a: usize, b: usize): u32 {
    let difference: u64 = 0;
    for (let i = this.words - 1; i >= 0; i--) {
      difference = u64(loadWord(a, i)) - loadWord(b, i) - (difference >> 63);
      storeWord(out, i, u32(difference));
    }
    return u32(difference >> 63);
  }
}

/** Counts from the most significant bit. */
@inline
export function bitOf(number: Slice, index: i32): u32 {
  return (getU8(number, index >> 3) >> (7 - (index & 7))) & 1;
}

export function copyIf(bit: u32, target: usize, source: usize, length: i32): void {
  for (let i = 0; i < length >> 2; i++) {
    storeWord(target, i, loadWord(target, i) ^ ((loadWord(target, i) ^ loadWord(source, i)) & -bit));
  }
}
