import { allocate, bytesAfter } from "../../base/arena";
import { copyBits, getBits, setBits } from "../../base/bit-string";
import { bytesFor } from "../../base/bits";
import { drop, getU32, lengthOf, setU32, Slice, wipe } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant } from "../../base/time";
import { TileInAll1 } from "../vocabulary";
import { checkSequence, hasBit } from "./messages";
import { FragmentationRule, L2_WORD_BITS } from "./rule";

/** The bytes of a tile's first bit and length in the staging area. */
const PLACE_LENGTH = 8;

/** The tiles of one packet, in one arena block. It knows nothing of ACKs. */
@unmanaged
export class Reassembly {
  next: Reassembly | null;
  rule: FragmentationRule;
  deadline: Instant;
  packet: Slice;
  /** A bit for each tile of the packet; in ACK-Always, of the window. */
  received: Slice;
  /** Tiles whose place is not known yet: that of the All-1, and in ACK-Always the whole window. */
  private staging: Slice;
  private places: Slice;
  private stagedBits: i32;
  tag: u32;
  /** The highest window heard of. */
  window: i32;
  /** The ACKs sent since the last new tile. */
  attempts: i32;
  /** The end of what is in `packet`, padding included. */
  bits: i32;
  private tileCount: i32;
  private highestTile: i32;
  rcs: u32;
  private all1Start: i32;
  private all1Bits: i32;
  hasAll1: bool;
  hasTileInAll1: bool;

  static create(rule: FragmentationRule, tag: u32): Reassembly | null {
    // One byte more, for padding.
    const length = rule.maxPacketBytes + 1;
    const bitmap = bytesFor(rule.isAckOnError ? rule.tilesFor(length << 3) : rule.windowSize);
    const staging = rule.isAckAlways ? length : bytesFor(rule.tileBits) + 1;
    const places = rule.isAckAlways ? rule.windowSize * PLACE_LENGTH : 0;
    const reassembly = allocate<Reassembly>(length + bitmap + staging + places);
    if (!reassembly) return null;
    reassembly.rule = rule;
    reassembly.tag = tag;
    reassembly.packet = bytesAfter(reassembly, 0, length);
    reassembly.received = bytesAfter(reassembly, length, bitmap);
    reassembly.staging = bytesAfter(reassembly, length + bitmap, staging);
    reassembly.places = bytesAfter(reassembly, length + bitmap + staging, places);
    return reassembly;
  }

  /** The bit of a window's bitmap, from the left (RFC 8724 section 8.2.2.3). */
  hasTile(window: i32, index: i32): bool {
    const size = this.rule.windowSize;
    if (this.hasTileInAll1 && window == this.window && index == size - 1) return true;
    const tile = this.rule.isAckAlways ? index : window * size + index;
    return tile < this.highestTile && hasBit(this.received, tile);
  }

  isFull(window: i32): bool {
    for (let index = 0; index < this.rule.windowSize; index++) if (!this.hasTile(window, index)) return false;
    return true;
  }

  /** Puts bits at `position` of the packet. False if they do not fit. */
  private put(position: i32, source: Slice, start: i32, count: i32): bool {
    if (position + count >= lengthOf(this.packet) << 3) return false;
    copyBits(this.packet, position, source, start, count);
    return true;
  }

  private noteTile(tile: i32): void {
    if (hasBit(this.received, tile)) return;
    setBits(this.received, tile, 1, 1);
    this.tileCount++;
    this.highestTile = max(this.highestTile, tile + 1);
    this.attempts = 0;
  }

  private stage(fragment: Slice, start: i32, count: i32): bool {
    if (this.stagedBits + count > lengthOf(this.staging) << 3) return false;
    copyBits(this.staging, this.stagedBits, fragment, start, count);
    this.stagedBits += count;
    return true;
  }

  /** No-ACK: tiles come in order. */
  append(source: Slice, start: i32, count: i32): Status {
    if (!this.put(this.bits, source, start, count)) return Status.TooLong;
    this.bits += count;
    return Status.Ok;
  }

  /** ACK-on-Error: tiles of one size. What is left over is a shorter last tile, padding, or both. */
  addTiles(first: i32, fragment: Slice, start: i32, count: i32): Status {
    const size = this.rule.tileBits;
    if (first >= lengthOf(this.received) << 3) return Status.TooLong;
    const position = first * size;
    const tiles = count / size + i32(count % size >= L2_WORD_BITS);
    const isFurthest = position + count > this.bits;
    if (!this.put(position, fragment, start, isFurthest ? count : min(count, tiles * size))) return Status.TooLong;
    if (isFurthest) this.bits = position + count;
    for (let i = 0; i < tiles; i++) this.noteTile(first + i);
    this.window = max(this.window, (first + tiles - 1) / this.rule.windowSize);
    return Status.Ok;
  }

  /** ACK-Always: a tile of any size. */
  addTile(index: i32, fragment: Slice, start: i32, count: i32): Status {
    if (hasBit(this.received, index)) return Status.Ok;
    const place = drop(this.places, index * PLACE_LENGTH);
    setU32(place, 0, this.stagedBits);
    setU32(place, 4, count);
    if (!this.stage(fragment, start, count)) return Status.TooLong;
    this.noteTile(index);
    return Status.Ok;
  }

  /** ACK-Always: copies the window behind those before it. Gives where it ends, or -1 if it is too long. */
  private unstageWindow(): i32 {
    let end = this.bits;
    for (let index = 0; index < this.highestTile; index++) {
      const place = drop(this.places, index * PLACE_LENGTH);
      if (!this.put(end, this.staging, getU32(place, 0), getU32(place, 4))) return -1;
      end += getU32(place, 4);
    }
    return end;
  }

  /** ACK-Always: moves on from a full window. */
  advance(): Status {
    const end = this.unstageWindow();
    if (end < 0) return Status.TooLong;
    this.bits = end;
    this.window++;
    this.stagedBits = this.tileCount = this.highestTile = this.attempts = 0;
    wipe(this.received);
    return Status.Ok;
  }

  addAll1(rcs: u32, fragment: Slice, start: i32, count: i32): Status {
    const rule = this.rule;
    if (this.hasAll1) return Status.Ok;
    this.rcs = rcs;
    this.all1Start = this.stagedBits;
    this.all1Bits = count;
    if (rule.isNoAck) return this.append(fragment, start, count);
    if (!this.stage(fragment, start, count)) return Status.TooLong;
    const isTile = count >= L2_WORD_BITS || getBits(fragment, start, count) != 0;
    this.hasTileInAll1 = isTile || rule.isAckAlways || rule.tileInAll1 == TileInAll1.Yes;
    this.hasAll1 = true;
    return Status.Ok;
  }

  /** Whether the packet's first `bits` bits and `padding` zeros pass the check. If so, they are the packet. */
  private passes(bits: i32, padding: i32): bool {
    if (bits == 0 || checkSequence(this.packet, bits, padding) != this.rcs) return false;
    if (bits + padding >= lengthOf(this.packet) << 3) return false;
    this.bits = bits + padding;
    setBits(this.packet, bits, padding + (-this.bits & 7), 0);
    return true;
  }

  /** The integrity check. Once it passes, `packet` and `bits` are final. */
  isComplete(): bool {
    const rule = this.rule;
    if (rule.isNoAck) return this.passes(this.bits, 0);
    if (!this.hasAll1 || this.tileCount != this.highestTile) return false;
    const tilesEnd = rule.isAckAlways ? this.unstageWindow() : this.highestTile * rule.tileBits;
    const end = tilesEnd + this.all1Bits;
    if (this.hasTileInAll1) {
      return tilesEnd >= 0 && this.put(tilesEnd, this.staging, this.all1Start, this.all1Bits) && this.passes(end, 0);
    }
    if (this.passes(this.bits, 0)) return true;
    // A few zeros in the All-1 look like padding, but may be the last tile.
    const mayBeTile = rule.tileInAll1 == TileInAll1.SenderChoice && this.all1Bits > 0 && tilesEnd <= this.bits;
    return mayBeTile && this.passes(tilesEnd, this.all1Bits);
  }
}
