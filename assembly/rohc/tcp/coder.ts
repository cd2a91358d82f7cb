/**
 * Writes or reads a compressed header, so that each format is described once, as in the formal
 * notation of RFC 4997. In `field = coder.bits(8, field)` a compressor writes the field and gets it
 * back; a decompressor passes its context's value and gets the packet's.
 */
import { placeStatic } from "../../base/arena";
import { BitReader, BitWriter, lowBits } from "../../base/bits";
import { getU16, getU32, setU16, setU32, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { decodeLsb } from "../encoding";
import { cell, FORM_COLUMNS, Table } from "./formats";

@lazy
const reader = placeStatic<BitReader>();
@lazy
const writer = placeStatic<BitWriter>();

@unmanaged
class Coder {
  reading: bool;
  private refusal: Status;
  /** A large CID parts a header's first octet from the rest, so the octet is handed over separately. */
  private firstOctet: u32;
  private firstOctetBits: i32;

  startReading(rest: Slice, firstOctet: u32 = 0, firstOctetBits: i32 = 0): void {
    reader.open(rest);
    this.firstOctet = firstOctet;
    this.firstOctetBits = firstOctetBits;
    this.reading = true;
    this.refusal = Status.Ok;
  }

  startWriting(buffer: Slice): void {
    writer.open(buffer);
    this.reading = false;
    this.refusal = Status.Ok;
  }

  /** The first thing that went wrong. Coding goes on harmlessly, so it is checked once, at the end. */
  get status(): Status {
    if (this.refusal != Status.Ok) return this.refusal;
    if (this.reading) return reader.overrun ? Status.Truncated : Status.Ok;
    return writer.overrun ? Status.TooLong : Status.Ok;
  }

  /** The bytes coded so far. */
  get length(): i32 {
    return (this.reading ? reader.position : writer.position) >> 3;
  }

  refuse(reason: Status): void {
    if (this.status == Status.Ok) this.refusal = reason;
  }

  require(wellFormed: bool): void {
    if (!wellFormed) this.refuse(Status.Malformed);
  }

  bits(count: i32, value: u32): u32 {
    if (!this.reading) {
      writer.write(value, count);
      return value;
    }
    if (this.firstOctetBits == 0) return reader.read(count);
    const early = min(count, this.firstOctetBits);
    this.firstOctetBits -= early;
    return (
      (((this.firstOctet >> this.firstOctetBits) & lowBits(early)) << (count - early)) | reader.read(count - early)
    );
  }

  flag(value: bool): bool {
    return this.bits(1, u32(value)) != 0;
  }

  constant(count: i32, value: u32): void {
    this.require(this.bits(count, value) == value);
  }

  bytes(field: Slice): void {
    if (this.reading) reader.readBytes(field);
    else writer.writeBytes(field);
  }

  u16At(header: Slice, offset: i32): void {
    setU16(header, offset, this.bits(16, getU16(header, offset)));
  }

  u32At(header: Slice, offset: i32): void {
    setU32(header, offset, this.bits(32, getU32(header, offset)));
  }

  /** The low bits of a value that lies at most `offset` below its reference (RFC 4997 section 4.11.5). */
  lsb(count: i32, offset: i32, value: u32): u32 {
    const sent = this.bits(count, value);
    return this.reading ? decodeLsb(sent, count, value, offset) : value;
  }

  /** The next bits of a header being read, once past its first octet. */
  peek(count: i32): u32 {
    const position = reader.position;
    const value = reader.read(count);
    reader.position = position;
    return value;
  }

  /** A number in one of several forms: `form` when writing, the one announced when reading. */
  variable(forms: Table, form: i32, value: u32): u32 {
    if (this.reading) {
      const last = forms.length - FORM_COLUMNS;
      form = 0;
      while (form < last && this.peek(cell(forms, form + 1)) != cell(forms, form)) form += FORM_COLUMNS;
    }
    this.constant(cell(forms, form + 1), cell(forms, form));
    return this.lsb(cell(forms, form + 2), cell(forms, form + 3), value);
  }
}

@lazy
export const coder = placeStatic<Coder>();
