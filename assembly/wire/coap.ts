/** CoAP's token, options and payload (RFC 7252 section 3), and the OSCORE option (RFC 8613 section 6.1). */
import { Reader } from "../base/reader";
import { drop, EMPTY, getU8, lengthOf, Slice, take } from "../base/slice";
import { Writer } from "../base/writer";

export const COAP_HEADER_LENGTH = 4;
export const COAP_PAYLOAD_MARKER: u32 = 0xff;

const LONGEST_TOKEN = 8;

/** An option's delta and length each take a nibble, whose top values announce more bytes. */
const ONE_MORE_BYTE = 13;
const TWO_MORE_BYTES = 14;
const RESERVED_NIBBLE = 15;
const TWO_BYTE_BASE = 269;

const OSCORE_PARTIAL_IV_LENGTH: u32 = 0x07;
const OSCORE_HAS_KID_CONTEXT: u32 = 0x10;

@inline
export function coapTokenLength(message: Slice): i32 {
  return getU8(message, 0) & 0xf;
}

/** Walks a message's options. Once `next` is false, either `malformed` is set or `payload` is. */
@unmanaged
export class CoapReader extends Reader {
  token: Slice;
  value: Slice;
  optionNumber: i32;
  /** Counts from 1 among the options of one number. */
  position: i32;

  /** `message` holds at least the fixed header. */
  start(message: Slice): CoapReader {
    this.open(drop(message, COAP_HEADER_LENGTH));
    this.token = this.bytes(coapTokenLength(message));
    this.optionNumber = 0;
    this.position = 0;
    if (lengthOf(this.token) > LONGEST_TOKEN) this.overrun = true;
    return this;
  }

  get malformed(): bool {
    return this.overrun;
  }

  get payload(): Slice {
    return this.rest;
  }

  next(): bool {
    if (this.remaining == 0) return false;
    const first = this.u8();
    if (first == COAP_PAYLOAD_MARKER) {
      if (this.remaining == 0) this.overrun = true;
      return false;
    }
    const delta = this.extend(first >> 4);
    this.value = this.bytes(this.extend(first & 0xf));
    this.optionNumber += delta;
    this.position = delta == 0 ? this.position + 1 : 1;
    return !this.overrun;
  }

  private extend(nibble: i32): i32 {
    if (nibble == RESERVED_NIBBLE) this.overrun = true;
    if (nibble < ONE_MORE_BYTE) return nibble;
    return nibble == ONE_MORE_BYTE ? ONE_MORE_BYTE + this.u8() : TWO_BYTE_BASE + this.u16();
  }
}

function nibbleFor(value: i32): i32 {
  return value >= TWO_BYTE_BASE ? TWO_MORE_BYTES : min(value, ONE_MORE_BYTE);
}

function writeExtension(writer: Writer, value: i32): void {
  if (value >= TWO_BYTE_BASE) writer.u16(value - TWO_BYTE_BASE);
  else if (value >= ONE_MORE_BYTE) writer.u8(value - ONE_MORE_BYTE);
}

export function writeCoapOptionHeader(writer: Writer, delta: i32, length: i32): void {
  writer.u8((nibbleFor(delta) << 4) | nibbleFor(length));
  writeExtension(writer, delta);
  writeExtension(writer, length);
}

export const enum OscorePart {
  Flags,
  PartialIv,
  /** With its length byte. */
  KidContext,
  Kid,
}

/** One part of an OSCORE option's value. Whatever the value holds, the four parts make up all of it. */
export function oscorePart(value: Slice, wanted: OscorePart): Slice {
  if (lengthOf(value) == 0) return EMPTY;
  const flags = getU8(value, 0);
  let length = 1;
  for (let part = OscorePart.PartialIv; part <= wanted; part++) {
    value = drop(value, length);
    length = lengthOf(value);
    if (part == OscorePart.PartialIv) length = min(length, i32(flags & OSCORE_PARTIAL_IV_LENGTH));
    if (part == OscorePart.KidContext && length > 0) {
      length = flags & OSCORE_HAS_KID_CONTEXT ? min(length, 1 + i32(getU8(value, 0))) : 0;
    }
  }
  return take(value, length);
}
