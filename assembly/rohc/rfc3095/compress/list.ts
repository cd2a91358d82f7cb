/**
 * Compresses one list (RFC 3095 section 5.8). We always use the generic scheme: with items that the
 * decompressor knows sent as four-bit indexes, the other three seldom save an octet.
 */
import { bytesAfter, sizeOf } from "../../../base/arena";
import {
  copy,
  drop,
  EMPTY,
  equal,
  fill,
  getU16,
  getU32,
  getU8,
  lengthOf,
  setU16,
  setU32,
  setU8,
  Slice,
  startOf,
} from "../../../base/slice";
import { Writer } from "../../../base/writer";
import { Context } from "../../channel";
import { Counter, COUNTERS, itemKey, listKey, MAX_LIST_LENGTH, SEQUENCE_LENGTH } from "../extension-headers";
import { FIRST_SEQUENCE_FLAG, LIST_FOLLOWS, ListFlag, LONG_SEQUENCE } from "../flags";
import { Cursor } from "./cursor";
import { currentDissection, SMALL_ITEM } from "./dissection";
import { Change } from "./window";

const SLOTS = 16;
const NARROW_SLOTS = 8;
const LARGE_ITEM_SLOT = 0;
const NO_SLOT = -1;
const KNOWN = 0xff;
const TAG_LENGTH = 2;
export const OUT_OF_MEMORY = -1;
/** As `repeats`: every item is sent whole. */
export const ALWAYS = KNOWN + 1;
/** As `repeats`: an item is sent whole until an ACK confirms it. */
export const UNTIL_CONFIRMED = KNOWN;

const COUNTERS_BYTES = COUNTERS * SEQUENCE_LENGTH;
const EXTRA_BYTES = COUNTERS_BYTES + SLOTS + MAX_LIST_LENGTH;

/** The state of one list, made when the list first has an item. */
@unmanaged
export class ListEncoder {
  private context: Context;
  private number: i32;
  private lastSn: u32;
  private count: u8;
  private generation: u8;
  private lastVictim: u8;

  static of(context: Context, list: i32): ListEncoder | null {
    return changetype<ListEncoder | null>(startOf(context.attached(listKey(list))));
  }

  /** Takes in the packet's list. Gives the bits of `Change` for an inner IP header, or `OUT_OF_MEMORY`. */
  static observe(context: Context, list: i32, sn: u32): i32 {
    const items = currentDissection().items(list);
    items.sent = 0;
    if (items.count == 0 && !ListEncoder.of(context, list)) return 0;
    const bytes = context.attach(listKey(list), sizeOf<ListEncoder>() + EXTRA_BYTES);
    if (bytes == EMPTY) return OUT_OF_MEMORY;
    const encoder = changetype<ListEncoder>(startOf(bytes));
    encoder.context = context;
    encoder.number = list;
    return encoder.observeItems() | encoder.observeSequences(sn);
  }

  /** The decompressor is known to have the current list, and so its items. */
  confirm(): void {
    for (let i = 0; i < i32(this.count); i++) setU8(this.transmissions, getU8(this.indexes, i), KNOWN);
  }

  doubt(): void {
    fill(this.transmissions, 0);
  }

  /** Writes the list, with each item that has been sent fewer than `repeats` times. R mode has no generations. */
  write(out: Writer, repeats: i32, withGeneration: bool): void {
    const count = i32(this.count);
    let wide = false;
    let sent = 0;
    for (let i = 0; i < count; i++) {
      const slot = i32(getU8(this.indexes, i));
      wide = wide || slot >= NARROW_SLOTS;
      if (i32(getU8(this.transmissions, slot)) < repeats) sent |= 1 << i;
    }
    out.u8((withGeneration ? ListFlag.Generation : 0) | (wide ? ListFlag.WideIndexes : 0) | count);
    if (withGeneration) out.u8(this.generation);
    for (let i = 0; i < count; i += wide ? 1 : 2) {
      if (wide) out.u8(this.xi(i, sent, 7));
      else out.u8((this.xi(i, sent, 3) << 4) | (i + 1 < count ? this.xi(i + 1, sent, 3) : 0));
    }
    for (const cursor = Cursor.over(this.number); cursor.advance();) {
      if ((sent >> cursor.position) & 1) cursor.writeItem(out);
    }
    this.countTransmissions(sent);
    currentDissection().items(this.number).sent = u16(sent);
  }

  /** Writes the "IP extension header(s)" field of Extension 3 (section 5.8.5.1), for these `changes`. */
  writeWithSequences(out: Writer, changes: i32, repeats: i32, withGeneration: bool): void {
    const flags = out.reserve(1);
    let present = changes & Change.List ? LIST_FOLLOWS : 0;
    // AH, whose flag comes first, cannot follow GRE, which ends a list.
    for (const cursor = Cursor.over(this.number); changes & Change.Sequence && cursor.advance();) {
      const isSentWhole = i32(getU8(this.transmissions, getU8(this.indexes, cursor.position))) < repeats;
      if (cursor.counter == Counter.None || (isSentWhole && changes & Change.List)) continue;
      present |= FIRST_SEQUENCE_FLAG >> cursor.counter;
      out.u32(LONG_SEQUENCE | cursor.sequence);
    }
    fill(flags, present);
    if (changes & Change.List) this.write(out, repeats, withGeneration);
  }

  /** Writes what follows the base header and extension for the items that were not sent whole. */
  static writeIrregulars(out: Writer, list: i32): void {
    const sent = i32(currentDissection().items(list).sent);
    for (const cursor = Cursor.over(list); cursor.advance();) {
      if (!((sent >> cursor.position) & 1)) out.bytes(cursor.irregular);
    }
  }

  @inline private get sequences(): Slice {
    return bytesAfter<ListEncoder>(this, 0, COUNTERS_BYTES);
  }

  /** For each slot of the translation table, how often its item was sent, or `KNOWN`. */
  @inline private get transmissions(): Slice {
    return bytesAfter<ListEncoder>(this, COUNTERS_BYTES, SLOTS);
  }

  @inline private get indexes(): Slice {
    return bytesAfter<ListEncoder>(this, COUNTERS_BYTES + SLOTS, MAX_LIST_LENGTH);
  }

  private xi(position: i32, sent: i32, indexBits: i32): u32 {
    return (((sent >> position) & 1) << indexBits) | getU8(this.indexes, position);
  }

  private countTransmissions(sent: i32): void {
    let slots = 0;
    for (let i = 0; i < i32(this.count); i++) slots |= ((sent >> i) & 1) << getU8(this.indexes, i);
    for (let slot = 0; slot < SLOTS; slot++) {
      const count = i32(getU8(this.transmissions, slot));
      if ((slots >> slot) & 1 && count < KNOWN - 1) setU8(this.transmissions, slot, count + 1);
    }
  }

  /** Only repeats in a row are sure to outlast a burst of loss, so an item that leaves early starts over. */
  private restartCounts(slots: i32): void {
    for (let slot = 0; slot < SLOTS; slot++) {
      const isShort = i32(getU8(this.transmissions, slot)) < this.context.channel.window;
      if ((slots >> slot) & 1 && isShort) setU8(this.transmissions, slot, 0);
    }
  }

  private observeItems(): i32 {
    let taken = 0;
    for (const cursor = Cursor.over(this.number); cursor.advance();) {
      const slot = this.slotOf(cursor);
      if (slot != NO_SLOT) taken |= 1 << slot;
    }
    const count = currentDissection().items(this.number).count;
    let changed = count != this.count;
    this.count = count;
    for (const cursor = Cursor.over(this.number); cursor.advance();) {
      let slot = this.slotOf(cursor);
      changed = changed || slot != i32(getU8(this.indexes, cursor.position));
      if (slot == NO_SLOT) slot = this.store(cursor, taken);
      if (slot == NO_SLOT) return OUT_OF_MEMORY;
      taken |= 1 << slot;
      setU8(this.indexes, cursor.position, slot);
    }
    if (changed) {
      this.generation++;
      this.restartCounts(~taken);
    }
    return changed ? Change.List : 0;
  }

  private observeSequences(sn: u32): i32 {
    let changes = 0;
    for (let counter = 0; counter < COUNTERS; counter++) {
      const at = counter * SEQUENCE_LENGTH;
      const last = getU32(this.sequences, at);
      let next = last + sn - this.lastSn;
      for (const cursor = Cursor.over(this.number); cursor.advance();) {
        if (cursor.counter != counter) continue;
        if (cursor.sequence != next) changes |= Change.Sequence;
        next = cursor.sequence;
        // Extension 3 has room for 31 bits.
        if ((next ^ last) & LONG_SEQUENCE) changes |= Change.Dynamic;
      }
      setU32(this.sequences, at, next);
    }
    this.lastSn = sn;
    return changes;
  }

  /** Tries the item's last slot first. */
  private slotOf(cursor: Cursor): i32 {
    const start = i32(getU8(this.indexes, cursor.position));
    for (let i = 0; i < SLOTS; i++) {
      const slot = (start + i) % SLOTS;
      const stored = this.context.attached(itemKey(this.number, slot));
      if (stored != EMPTY && getU16(stored, 0) == cursor.tag && equal(drop(stored, TAG_LENGTH), cursor.identity)) {
        return slot;
      }
    }
    return NO_SLOT;
  }

  /** Takes the narrow slots in turn, and a wide one only when the list has them all. */
  private store(cursor: Cursor, taken: i32): i32 {
    let slot = LARGE_ITEM_SLOT;
    if (lengthOf(cursor.header) <= SMALL_ITEM) {
      const free = ~(taken | (1 << LARGE_ITEM_SLOT));
      const later = free & ((1 << NARROW_SLOTS) - 1) & (-2 << this.lastVictim);
      slot = ctz(later != 0 ? later : free);
      this.lastVictim = u8(slot);
    }
    setU8(this.transmissions, slot, 0);
    const stored = this.context.attach(itemKey(this.number, slot), TAG_LENGTH + lengthOf(cursor.identity));
    if (stored == EMPTY) return NO_SLOT;
    setU16(stored, 0, cursor.tag);
    copy(drop(stored, TAG_LENGTH), cursor.identity);
    return slot;
  }
}
