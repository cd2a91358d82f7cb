/** Cuts a packet into tiles and writes its fragments. It knows nothing of ACKs or time. */
import { setBits } from "../../base/bit-string";
import { failed, failure, Result } from "../../base/result";
import { lengthOf, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { TileInAll1 } from "../vocabulary";
import { appendBits, beginMessage, checkSequence, endMessage, hasBit, writer } from "./messages";
import { FragmentationRule, L2_WORD_BITS, RCS_BITS } from "./rule";

export const UNKNOWN = -1;

/**
 * Tiles are numbered from the start of the packet, except in ACK-Always, where they are numbered
 * within the current window because their size follows the MTU.
 */
@unmanaged
export class Cutter {
  rule: FragmentationRule;
  packet: Slice;
  /** A bit for each tile that is to be sent in a regular fragment. */
  pending: Slice;
  bits: i32;
  tag: u32;
  /** The highest window that may be sent so far. */
  window: i32;
  lastWindow: i32;
  /** The tiles that go in regular fragments. */
  regularTiles: i32;
  /** The first bit of the tile in the All-1, or `bits` if it has none. */
  all1Start: i32;
  /** No-ACK and ACK-Always: the first bit of the next fragment, or of the window. */
  offset: i32;
  /** ACK-Always: the MTU that the window was cut for, and where the window ends. */
  windowMtu: i32;
  windowEnd: i32;
  /** ACK-on-Error: the tile from which the end of the packet is always sent in one piece. */
  tail: i32;
  tailSent: bool;

  /** ACK-on-Error has tiles of one size, so they are known from the start. */
  cutEvenly(): void {
    const rule = this.rule;
    const last = rule.tilesFor(this.bits) - 1;
    // The RCS does not tell a few lost zeros from the padding before them, so a short end is sent with more.
    const shortestTail = rule.tileBits & 7 ? 2 * L2_WORD_BITS - 1 : 1;
    this.tail = last;
    while (this.tail > 0 && (this.isHidden(this.tail) || this.bitsFrom(this.tail) < shortestTail)) this.tail--;
    this.regularTiles = last + 1;
    this.lastWindow = last / rule.windowSize;
    this.window = rule.isLockStep ? 0 : this.lastWindow;
    if (rule.tileInAll1 == TileInAll1.Yes) this.moveLastTileToAll1();
    for (let window = 0; window <= this.window; window++) this.markWindow(window);
  }

  /** The number of a window's first tile. */
  firstTileOf(window: i32): i32 {
    return this.rule.isAckAlways ? 0 : window * this.rule.windowSize;
  }

  markWindow(window: i32): void {
    const first = this.firstTileOf(window);
    for (let i = 0; i < this.rule.windowSize; i++) this.markTile(first + i);
  }

  /** The tail's first tile stands for all of it. */
  markTile(tile: i32): void {
    if (tile < this.regularTiles && (this.rule.isAckAlways || tile <= this.tail)) setBits(this.pending, tile, 1, 1);
  }

  get firstPending(): i32 {
    for (let tile = 0; tile < this.regularTiles; tile++) if (hasBit(this.pending, tile)) return tile;
    return UNKNOWN;
  }

  private moveLastTileToAll1(): void {
    this.all1Start = --this.regularTiles * this.rule.tileBits;
    this.shortenTail(this.regularTiles);
  }

  /** The tiles that leave the tail become pending in their own right. */
  private shortenTail(tail: i32): void {
    const first = this.tail;
    this.tail = tail;
    for (let tile = first; tile < this.firstTileOf(this.window + 1); tile++) this.markTile(tile);
  }

  private fitsInAll1(start: i32, mtu: i32): bool {
    return this.rule.headerBits + RCS_BITS + this.bits - start <= mtu << 3;
  }

  /** No-ACK and ACK-Always: the tile at `start`, which needs no padding. 0 if the All-1 takes the rest. */
  tileAt(start: i32, mtu: i32): Result {
    if (this.fitsInAll1(start, mtu)) return 0;
    const headerBits = this.rule.headerBits;
    const fragmentBits = min(mtu << 3, (headerBits + this.bits - start - L2_WORD_BITS) & ~7);
    return fragmentBits - headerBits < L2_WORD_BITS ? failure(Status.MtuTooSmall) : fragmentBits - headerBits;
  }

  /** ACK-Always: cuts the window at `offset`. */
  cutWindow(mtu: i32): Result {
    let start = this.offset;
    let tiles = 0;
    for (; tiles < this.rule.windowSize; tiles++) {
      const size = this.tileAt(start, mtu);
      if (failed(size)) return size;
      if (size == 0) {
        this.lastWindow = this.window;
        this.all1Start = start;
        break;
      }
      start += size;
    }
    this.regularTiles = tiles;
    this.windowMtu = mtu;
    this.windowEnd = start;
    this.markWindow(this.window);
    return 0;
  }

  writeFragment(out: Slice, window: i32, fcn: i32, start: i32, count: i32): Result {
    beginMessage(this.rule, out, this.tag, window);
    writer.write(fcn, this.rule.fcnBits);
    appendBits(this.packet, start, count);
    return endMessage();
  }

  writeAll1(out: Slice): Result {
    const rule = this.rule;
    const start = this.all1Start;
    const lastPiece = this.bits - (start < this.bits ? start : this.tail * rule.tileBits);
    beginMessage(rule, out, this.tag, this.lastWindow);
    writer.write(rule.all1Fcn, rule.fcnBits);
    writer.write(checkSequence(this.packet, this.bits, -(rule.headerBits + lastPiece) & 7), RCS_BITS);
    appendBits(this.packet, start, this.bits - start);
    return endMessage();
  }

  /** ACK-Always: one tile of the window. */
  writeTile(out: Slice, tile: i32): Result {
    let start = this.offset;
    for (let i = 0; i < tile; i++) start += this.tileAt(start, this.windowMtu);
    const length = this.writeFragment(
      out,
      this.window,
      this.rule.fcnOf(tile),
      start,
      this.tileAt(start, this.windowMtu),
    );
    if (!failed(length)) setBits(this.pending, tile, 1, 0);
    return length;
  }

  /** ACK-on-Error: fits the end of the packet to the MTU, when its turn first comes. */
  placeLastTile(mtu: i32): void {
    const rule = this.rule;
    const last = this.regularTiles - 1;
    if (this.tailSent || this.all1Start < this.bits || this.firstPending != this.tail) return;
    const tailFits = rule.headerBits + this.bitsFrom(this.tail) <= mtu << 3;
    const mayChoose = rule.tileInAll1 == TileInAll1.SenderChoice && this.fitsInAll1(last * rule.tileBits, mtu);
    // A hidden tile in the All-1 is safe only if the fragment before it is padded alike.
    const isSafe = !this.isHidden(last) || (rule.tileBits & 7) == 0;
    if (mayChoose && isSafe && (!tailFits || this.tail == last)) {
      this.moveLastTileToAll1();
    } else if (!tailFits && !this.isHidden(last)) {
      this.shortenTail(last);
    }
  }

  private bitsFrom(tile: i32): i32 {
    return this.bits - tile * this.rule.tileBits;
  }

  /** Whether the end of the packet, from `tile` on, would vanish in the padding of a bare header. */
  private isHidden(tile: i32): bool {
    return this.bitsFrom(tile) <= (-this.rule.headerBits & 7);
  }

  /** ACK-on-Error: as many pending tiles in a row as fit. */
  writeTiles(out: Slice, first: i32): Result {
    const rule = this.rule;
    const room = (lengthOf(out) << 3) - rule.headerBits;
    const start = first * rule.tileBits;
    let next = this.pieceEnd(first);
    while (next < this.regularTiles && hasBit(this.pending, next)) {
      // The RCS covers the tail's padding, which must not depend on what else is in its fragment.
      if (next == this.tail && (rule.tileBits & 7) != 0) break;
      if (min(this.pieceEnd(next) * rule.tileBits, this.bits) - start > room) break;
      next = this.pieceEnd(next);
    }
    const count = min(next * rule.tileBits, this.bits) - start;
    const length = this.writeFragment(out, first / rule.windowSize, rule.fcnOf(first), start, count);
    if (failed(length)) return length;
    if (next > this.tail) this.tailSent = true;
    for (let tile = first; tile < next; tile++) setBits(this.pending, tile, 1, 0);
    return length;
  }

  /** The tile after those that must go together with `tile`. */
  private pieceEnd(tile: i32): i32 {
    return tile == this.tail ? this.regularTiles : tile + 1;
  }
}
