/**
 * HDLC-like framing on an asynchronous line (RFC 1662), with the compressed fields of RFC 1661
 * sections 6.5 and 6.6.
 */
import { failure, Result } from "../base/result";
import { SerialStatus } from "../base/serial-status";
import { drop, getU16, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { advanceFcs, GOOD_FCS, INITIAL_FCS } from "../crc/fcs";
import { PppProtocol } from "../wire/ppp-protocol";
import { DEFAULT_MRU } from "./constants";

/** The map in force until LCP agrees on another. */
export const EVERY_CONTROL_CHARACTER: u32 = 0xffffffff;

const FLAG: u32 = 0x7e;
const ESCAPE: u32 = 0x7d;
const ESCAPE_BIT: u32 = 0x20;
const ADDRESS_AND_CONTROL: u32 = 0xff03;
const FCS_LENGTH = 2;

function isMapped(characterMap: u32, byte: u32): bool {
  return byte < 32 && ((characterMap >> byte) & 1) != 0;
}

/** What LCP settles for one direction. */
@unmanaged
export class LineOptions {
  mru: i32;
  characterMap: u32;
  compressesProtocol: bool;
  compressesAddress: bool;

  useDefaults(): void {
    this.mru = DEFAULT_MRU;
    this.characterMap = EVERY_CONTROL_CHARACTER;
    this.compressesProtocol = this.compressesAddress = false;
  }
}

@unmanaged
export class Framer {
  /** Bytes for the line, until the embedder takes them. */
  line: Writer;
  /** Where the information field of the next frame is put together. */
  information: Writer;
  /** Null until LCP is open. */
  options: LineOptions | null;
  private characterMap: u32;
  private fcs: u32;

  get mru(): i32 {
    const options = this.options;
    return options ? options.mru : DEFAULT_MRU;
  }

  begin(): Writer {
    return this.information.open(this.information.buffer);
  }

  /** Sends what was written since `begin`. LCP always goes in the default form, so the peer reads it in any state. */
  send(protocol: PppProtocol): void {
    const options = protocol != PppProtocol.Lcp ? this.options : null;
    const information = this.information.written;
    this.characterMap = options ? options.characterMap : EVERY_CONTROL_CHARACTER;
    this.fcs = INITIAL_FCS;
    this.line.u8(FLAG);
    if (!options || !options.compressesAddress) this.putWord(ADDRESS_AND_CONTROL);
    if (options && options.compressesProtocol && protocol <= 0xff) this.put(protocol);
    else this.putWord(protocol);
    for (let i = 0; i < lengthOf(information); i++) this.put(getU8(information, i));
    const fcs = ~this.fcs;
    this.put(fcs & 0xff);
    this.put((fcs >> 8) & 0xff);
    this.line.u8(FLAG);
  }

  private putWord(word: u32): void {
    this.put(word >> 8);
    this.put(word & 0xff);
  }

  private put(byte: u32): void {
    const escapes = byte == FLAG || byte == ESCAPE || isMapped(this.characterMap, byte);
    this.fcs = advanceFcs(this.fcs, byte);
    if (escapes) this.line.u8(ESCAPE);
    this.line.u8(escapes ? byte ^ ESCAPE_BIT : byte);
  }
}

@unmanaged
export class Deframer {
  frame: Writer;
  /** Control characters that equipment on the way may have put in. */
  characterMap: u32;
  /** The last frame's contents, good until the next byte. */
  protocol: i32;
  information: Slice;
  private escaped: bool;

  /** Gives 1 when `byte` ends a good frame, a reason when it ends a bad one, and otherwise 0. */
  accept(byte: u32): Result {
    if (byte == FLAG) {
      const result = this.finish();
      this.frame.open(this.frame.buffer);
      this.escaped = false;
      return result;
    }
    if (isMapped(this.characterMap, byte)) return 0;
    if (byte != ESCAPE || this.escaped) this.frame.u8(this.escaped ? byte ^ ESCAPE_BIT : byte);
    this.escaped = byte == ESCAPE && !this.escaped;
    return 0;
  }

  private finish(): Result {
    let frame = this.frame.written;
    if (this.escaped) return failure(SerialStatus.FrameAborted);
    if (this.frame.overrun) return failure(Status.TooLong);
    if (lengthOf(frame) == 0) return 0;
    if (lengthOf(frame) <= FCS_LENGTH) return failure(Status.Truncated);
    let fcs = INITIAL_FCS;
    for (let i = 0; i < lengthOf(frame); i++) fcs = advanceFcs(fcs, getU8(frame, i));
    if (fcs != GOOD_FCS) return failure(SerialStatus.BadFrameCheck);

    frame = take(frame, lengthOf(frame) - FCS_LENGTH);
    if (lengthOf(frame) >= 2 && getU16(frame, 0) == ADDRESS_AND_CONTROL) frame = drop(frame, 2);
    // A protocol ends with its first odd byte.
    const protocolLength = lengthOf(frame) > 0 && (getU8(frame, 0) & 1) != 0 ? 1 : 2;
    if (lengthOf(frame) < protocolLength) return failure(Status.Truncated);
    this.protocol = protocolLength == 1 ? getU8(frame, 0) : getU16(frame, 0);
    this.information = drop(frame, protocolLength);
    return 1;
  }
}
