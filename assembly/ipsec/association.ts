import { allocate, bytesAfter, release, sizeOf } from "../base/arena";
import { lowBits } from "../base/bits";
import { failure, Result } from "../base/result";
import { copy, drop, EMPTY, lengthOf, part, setU32, setU8, Slice, slice, startOf, take, getU8 } from "../base/slice";
import { Status } from "../base/status";
import { Cipher, hasImplicitIv, isAead } from "../crypto/cipher";
import { fillRandom } from "../crypto/random";
import { ReplayWindow, WINDOW_SIZE } from "./replay";

/** After this many lost packets in a row the next one is still found, given four sequence bits. */
const LONGEST_BURST: u64 = 100;
/** Caps on the numbers tried for one packet. Each try is one more chance for a forger. */
const MOST_TRIES_BEHIND = 4;
const MOST_TRIES_AHEAD = 7;

/** SPI, then the sequence number in full. Its last eight bytes double as a counter IV (RFC 8750). */
const extendedHeader = slice(memory.data(12, 4), 12);
const shortHeader = slice(memory.data(8, 4), 8);

/** One direction of ESP: its keys and its counters. A "body" is IV, ciphertext and ICV. */
@unmanaged
export class SecurityAssociation {
  /** The last number sent, or the last accepted. */
  sequence: u64;
  /** The last number that may be used, so that the counter never wraps. */
  limit: u64;
  spi: u32;
  cipher: Cipher;
  /** The bytes of IV in a body. */
  ivLength: i32;
  extended: bool;
  private aead: bool;

  /** Takes over `cipher`, also when it fails. */
  static create(spi: u32, cipher: Cipher | null, extended: bool): SecurityAssociation | null {
    const sa = cipher ? allocate<SecurityAssociation>(sizeOf<ReplayWindow>()) : null;
    if (!sa) {
      release(cipher);
      return null;
    }
    sa.spi = spi;
    sa.cipher = cipher!;
    sa.extended = extended;
    sa.aead = isAead(sa.cipher.encryption);
    sa.ivLength = hasImplicitIv(sa.cipher.encryption) ? 0 : sa.cipher.ivLength;
    sa.limit = extended ? u64(i64.MAX_VALUE) : u64(u32.MAX_VALUE);
    sa.window.startAfter(0);
    return sa;
  }

  destroy(): void {
    release(this.cipher);
    release(this);
  }

  @inline get window(): ReplayWindow {
    return changetype<ReplayWindow>(startOf(bytesAfter(this, 0, 0)));
  }

  @inline get exhausted(): bool {
    return this.sequence >= this.limit;
  }

  /**
   * Pads the `length` bytes of text in `body` so that they and `trailerLength` more fill whole
   * blocks, adds Pad Length, and returns the length so far (RFC 4303 section 2.4).
   */
  pad(body: Slice, length: i32, trailerLength: i32, blockLength: i32): i32 {
    const padding = -(length + trailerLength) & (blockLength - 1);
    const tail = drop(body, this.ivLength + length);
    for (let i = 0; i < padding; i++) setU8(tail, i, i + 1);
    setU8(tail, padding, padding);
    return length + padding + 1;
  }

  /** Encrypts the `length` bytes of text in `body` and returns the body's length. `iv` replaces ours. */
  seal(spi: u32, sequence: u64, body: Slice, length: i32, iv: Slice = EMPTY): i32 {
    const cipher = this.cipher;
    const header = this.header(spi, sequence);
    const sent = take(body, this.ivLength);
    if (iv != EMPTY) copy(sent, iv);
    else if (cipher.blockLength > 1) fillRandom(sent);
    else if (this.ivLength > 0) copy(sent, drop(extendedHeader, 4));
    const icv = part(body, this.ivLength + length, cipher.icvLength);
    cipher.seal(header, this.ivOf(body), part(body, this.ivLength, length), icv, this.trailer);
    return this.ivLength + length + cipher.icvLength;
  }

  /**
   * Decrypts a body of which only the low `bits` of the sequence number are known. The ICV picks
   * among the candidates, and the window moves only once it has.
   */
  open(spi: u32, low: u32, bits: i32, body: Slice, out: Slice): Result {
    const length = lengthOf(body) - this.ivLength - this.cipher.icvLength;
    if (length < 0) return failure(Status.Truncated);
    if (length > lengthOf(out)) return failure(Status.TooLong);
    if (length & (this.cipher.blockLength - 1)) return failure(Status.BadPadding);
    const plaintext = take(out, length);
    const window = this.window;
    const next = window.nextWith(low, lowBits(bits));
    const step = u64(1) << bits;

    // Without ESN, a whole number that lies behind cannot also lie ahead.
    const mayLieAhead = next <= this.limit;
    if (mayLieAhead && this.opens(spi, next, body, plaintext)) return this.accept(next, length);
    let behind = next;
    for (let tries = 0; tries < MOST_TRIES_BEHIND && behind > step; tries++) {
      behind -= step;
      if (window.highest - behind >= WINDOW_SIZE) break;
      if (!this.opens(spi, behind, body, plaintext)) continue;
      return window.admits(behind) ? this.accept(behind, length) : failure(Status.Replayed);
    }
    if (!mayLieAhead && !window.admits(next - step)) return failure(Status.Replayed);
    let ahead = next;
    for (let tries = 1; tries < MOST_TRIES_AHEAD; tries++) {
      ahead += step;
      if (ahead - window.highest > LONGEST_BURST + 1 || ahead > this.limit) break;
      if (this.opens(spi, ahead, body, plaintext)) return this.accept(ahead, length);
    }
    return failure(Status.IntegrityCheckFailed);
  }

  private opens(spi: u32, sequence: u64, body: Slice, plaintext: Slice): bool {
    const header = this.header(spi, sequence);
    const ciphertext = part(body, this.ivLength, lengthOf(plaintext));
    const icv = drop(body, this.ivLength + lengthOf(plaintext));
    return this.cipher.open(header, this.ivOf(body), ciphertext, icv, plaintext, this.trailer);
  }

  private accept(sequence: u64, length: i32): Result {
    this.window.accept(sequence);
    this.sequence = sequence;
    return length;
  }

  /** An AEAD takes ESN's high half in its associated data; HMAC takes it last (RFC 4303 section 2.2.1). */
  private header(spi: u32, sequence: u64): Slice {
    setU32(extendedHeader, 4, u32(sequence >> 32));
    setU32(extendedHeader, 8, u32(sequence));
    const header = this.extended && this.aead ? extendedHeader : shortHeader;
    setU32(header, 0, spi);
    setU32(shortHeader, 4, u32(sequence));
    return header;
  }

  @inline private get trailer(): Slice {
    return this.extended && !this.aead ? part(extendedHeader, 4, 4) : EMPTY;
  }

  @inline private ivOf(body: Slice): Slice {
    return this.ivLength == this.cipher.ivLength ? take(body, this.ivLength) : drop(extendedHeader, 4);
  }
}

/** The length of `text` without its padding and Pad Length. */
export function unpad(text: Slice): Result {
  if (lengthOf(text) == 0) return failure(Status.BadPadding);
  const padding = i32(getU8(text, lengthOf(text) - 1));
  const length = lengthOf(text) - 1 - padding;
  if (length < 0) return failure(Status.BadPadding);
  for (let i = 0; i < padding; i++) {
    if (i32(getU8(text, length + i)) != i + 1) return failure(Status.BadPadding);
  }
  return length;
}
