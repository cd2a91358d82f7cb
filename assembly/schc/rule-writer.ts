import { bytesFor } from "../base/bits";
import { EMPTY, getU8, lengthOf, setU16, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { DIRECTION_SHIFT, MATCHING_SHIFT } from "./encoding";
import { bitsOfField } from "./fields";
import { Action, Direction, Field, Matching } from "./vocabulary";

/** Writes the encoding of encoding.ts. What does not fit sets `overrun`; check it once at the end. */
@unmanaged
export class RuleWriter extends Writer {
  /** Where the bodies of the current rule and entry start. */
  private entriesStart: i32;
  private targetsStart: i32;
  private targetLength: i32;

  /** A rule that gets no entries is the no-compression rule. */
  beginRule(id: u32, idBits: i32): void {
    this.u8(idBits);
    this.u32(id);
    this.u16(0);
    this.entriesStart = this.length;
  }

  /** An entry for a field at a fixed place. `target` is a big-endian number of any length, or `EMPTY`. */
  entry(
    field: Field,
    matching: Matching,
    action: Action,
    target: Slice = EMPTY,
    msbBits: i32 = 0,
    direction: Direction = Direction.Both,
  ): void {
    this.u8(field);
    this.u8((direction << DIRECTION_SHIFT) | (matching << MATCHING_SHIFT) | action);
    this.u8(1);
    this.u16(bitsOfField(field));
    this.u16(msbBits);
    this.u16(0);
    this.targetsStart = this.length;
    this.targetLength = bytesFor(bitsOfField(field));
    this.closeBody(this.entriesStart);
    if (lengthOf(target) > 0) this.addTarget(target);
  }

  /** Adds a value to the mapping of the entry just written. */
  addTarget(target: Slice): void {
    this.u8(this.targetLength);
    for (let i = lengthOf(target) - this.targetLength; i < lengthOf(target); i++) this.u8(i < 0 ? 0 : getU8(target, i));
    this.closeBody(this.targetsStart);
    this.closeBody(this.entriesStart);
  }

  /** Extends the current rule with the `entries` of an `EncodedRule`. */
  appendEntries(entries: Slice): void {
    this.bytes(entries);
    this.closeBody(this.entriesStart);
  }

  /** Records the length of the body that runs from `start` to here. */
  private closeBody(start: i32): void {
    const length = this.length - start;
    if (length > i32(u16.MAX_VALUE)) this.overrun = true;
    if (!this.overrun) setU16(this.buffer, start - 2, length);
  }
}
