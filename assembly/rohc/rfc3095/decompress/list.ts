/** A compressed list as the decompressor reads and remembers it (RFC 3095 section 5.8, RFC 4815 section 5). */
import { bytesAfter } from "../../../base/arena";
import { lowBits } from "../../../base/bits";
import { Reader } from "../../../base/reader";
import { copy, EMPTY, getU32, getU8, lengthOf, setU8, Slice, slice } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Protocol } from "../../../wire/protocol";
import { Context } from "../../channel";
import { RohcReason } from "../../constants";
import { decodeLsb } from "../../encoding";
import {
  AH_SEQUENCE_OFFSET,
  Counter,
  counterOf,
  COUNTERS,
  CSRC_LENGTH,
  CSRC_LIST,
  ESP_HEADER_LENGTH,
  extensionLength,
  GreFlag,
  itemKey,
  MAX_LIST_LENGTH,
  SEQUENCE_LENGTH,
} from "../extension-headers";
import { isIpProtocol } from "../family";
import { FIRST_SEQUENCE_FLAG, LIST_FOLLOWS, ListFlag, LONG_SEQUENCE } from "../flags";
import { Lsbs } from "../formats";
import { element } from "../view";
import { ListMemory, NO_ID } from "./list-memory";

/** The type of an item. In a generic list, GRE has that of the IP header after it (section 5.8.4.4). */
export function itemType(item: Slice): u32 {
  const type = getU8(item, 0);
  return isIpProtocol(type) ? Protocol.Gre : type;
}

function itemLength(bytes: Slice): i32 {
  if (lengthOf(bytes) < 2) return i32.MAX_VALUE;
  const type = itemType(bytes);
  if (type == Protocol.Esp) return 1 + ESP_HEADER_LENGTH;
  if (type != Protocol.Gre) return extensionLength(type, bytes);
  const flags = getU8(bytes, 1);
  return 2 + (flags & GreFlag.Checksum ? 2 : 0) + 4 * popcnt(flags & (GreFlag.Key | GreFlag.Sequence));
}

/** A bit mask of 7 or 15 bits, moved to the high end. */
function readMask(reader: Reader): u32 {
  const first = reader.u8();
  return (first << 25) | (first & 0x80 ? reader.u8() << 17 : 0);
}

@unmanaged
export class Entry {
  item: Slice;
  index: u8;
  /** The item came whole in this packet, and not from the translation table. */
  isSent: bool;
}

const ENTRIES_BYTES = MAX_LIST_LENGTH * 16;
const SEQUENCES_BYTES = COUNTERS * 8;
export const LIST_BYTES = ((i32(offsetof<List>()) + 7) & ~7) + ENTRIES_BYTES + SEQUENCES_BYTES;
@lazy
const INDEXES = memory.data(MAX_LIST_LENGTH);

/** One list of the packet being decompressed. Nothing reaches the context before `commit`. */
@unmanaged
export class List {
  count: i32;
  /** The packet has the list in it. Otherwise it is the context's. */
  isPresent: bool;
  /** ESP's padding counts up from 1, so that compressed packets leave it out (section 5.8.4.3). */
  hasPlainPadding: bool;
  private generation: i32;
  private number: i32;
  private context: Context | null;
  private memory: ListMemory | null;

  @inline entry(position: i32): Entry {
    return element<Entry>(bytesAfter<List>(this, 0, ENTRIES_BYTES), position);
  }

  /** Starts with the list that `context` holds. If an item of it could not be stored, the CRC will tell. */
  open(context: Context | null, number: i32): void {
    const memory = context ? ListMemory.of(context, number) : null;
    this.context = context;
    this.memory = memory;
    this.number = number;
    this.isPresent = false;
    this.count = 0;
    for (let counter = 0; counter < COUNTERS; counter++) this.sequenceBits(counter).count = 0;
    if (!memory) return;
    this.hasPlainPadding = memory.hasPlainPadding;
    const indexes = memory.current;
    for (let i = 0; i < lengthOf(indexes); i++) this.add(getU8(indexes, i), false);
    if (!this.lookUpItems()) this.count = 0;
  }

  /** Reads the "IP extension header(s)" field of Extension 3 (section 5.8.5.1). */
  readWithSequences(reader: Reader): i32 {
    const flags = reader.u8();
    for (let counter = 0; counter < COUNTERS; counter++) {
      if (!(flags & (FIRST_SEQUENCE_FLAG >> counter))) continue;
      const bits = this.sequenceBits(counter);
      const first = reader.u8();
      bits.count = first & 0x80 ? 31 : 7;
      bits.value = first & 0x80 ? (first << 24) | reader.number(3) : first;
    }
    return flags & LIST_FOLLOWS ? this.read(reader) : Status.Ok;
  }

  /** Reads a list in any of the four encodings (section 5.8.6). */
  read(reader: Reader): i32 {
    const flags = reader.u8();
    this.isPresent = true;
    this.generation = flags & ListFlag.Generation ? reader.u8() : NO_ID;
    this.count = 0;
    if (flags & (ListFlag.Removal | ListFlag.Insertion)) {
      const id = reader.u8();
      const memory = this.memory;
      const reference = memory ? memory.reference(id) : EMPTY;
      if (reference == EMPTY) return RohcReason.UnknownReference;
      const removals = flags & ListFlag.Removal ? readMask(reader) : 0;
      const insertions = flags & ListFlag.Insertion ? readMask(reader) : 0;
      if (!this.merge(reader, flags, reference, removals, insertions)) return Status.Malformed;
    } else this.merge(reader, flags, EMPTY, 0, ~(u32.MAX_VALUE >> (flags & ListFlag.Count)));

    for (let i = 0; i < this.count; i++) {
      const entry = this.entry(i);
      if (entry.isSent) entry.item = reader.bytes(this.number == CSRC_LIST ? CSRC_LENGTH : itemLength(reader.rest));
    }
    if (reader.overrun) return Status.Truncated;
    return this.lookUpItems() ? Status.Ok : RohcReason.UnknownReference;
  }

  /** The sequence number of an AH, ESP or GRE entry, in the packet whose SN is `sn`. */
  sequenceOf(entry: Entry, counter: Counter, sn: u32, referenceSn: u32): u32 {
    const item = entry.item;
    if (entry.isSent)
      return getU32(item, counter == Counter.Ah ? AH_SEQUENCE_OFFSET : lengthOf(item) - SEQUENCE_LENGTH);
    const memory = this.memory;
    const offset = memory ? memory.offset(counter) : 0;
    const bits = this.sequenceBits(counter);
    if (bits.count == 0) return offset + sn;
    const last = offset + referenceSn;
    return bits.count == 7 ? decodeLsb(bits.value, 7, last, 0) : (last & LONG_SEQUENCE) | (bits.value & lowBits(31));
  }

  /**
   * Stores the items and sequence numbers of a packet that proved right. With `updates`, the list
   * itself lasts if it has a name (its generation, or else `defaultId`) or `lastsUnnamed` is set.
   */
  commit(context: Context, sn: u32, referenceSn: u32, updates: bool, lastsUnnamed: bool, defaultId: i32): bool {
    if (this.count == 0 && !this.memory) return true;
    const memory = ListMemory.make(context, this.number);
    if (!memory) return false;
    memory.hasPlainPadding = this.hasPlainPadding;
    // Offsets come first, because storing an item may free one that another entry points to.
    for (let i = 0; i < this.count && this.number != CSRC_LIST; i++) {
      const entry = this.entry(i);
      const counter = counterOf(itemType(entry.item), getU8(entry.item, 1));
      if (counter != Counter.None) memory.setOffset(counter, this.sequenceOf(entry, counter, sn, referenceSn) - sn);
    }
    if (!this.isPresent) return true;
    const indexes = slice(INDEXES, this.count);
    for (let i = 0; i < this.count; i++) {
      const entry = this.entry(i);
      setU8(indexes, i, entry.index);
      if (!entry.isSent) continue;
      const stored = context.attach(this.keyOf(entry), lengthOf(entry.item));
      if (stored == EMPTY) return false;
      copy(stored, entry.item);
    }
    const id = this.generation != NO_ID ? this.generation : defaultId;
    if (updates && (id != NO_ID || lastsUnnamed)) memory.establish(indexes, id);
    return true;
  }

  /** Builds the list from what `removals` leaves of `reference`, and an XI field for each of `insertions`. */
  private merge(reader: Reader, flags: u32, reference: Slice, removals: u32, insertions: u32): bool {
    const wide = (flags & ListFlag.WideIndexes) != 0;
    // With a reference list, the first narrow XI shares the first octet.
    let nibble = reference != EMPTY && !wide ? i32(flags & 0xf) : -1;
    for (let position = 0; position < lengthOf(reference) || insertions != 0; insertions <<= 1) {
      if (this.count == MAX_LIST_LENGTH && insertions != 0) return false;
      if (i32(insertions) < 0) {
        const xi = nibble >= 0 ? nibble << 4 : reader.u8();
        nibble = wide || nibble >= 0 ? -1 : xi & 0xf;
        this.add((xi & 0x7f) >> (wide ? 0 : 4), (xi & 0x80) != 0);
        continue;
      }
      while (position < lengthOf(reference) && i32(removals << position) < 0) position++;
      if (position == lengthOf(reference)) continue;
      if (this.count == MAX_LIST_LENGTH) return false;
      this.add(getU8(reference, position++), false);
    }
    return true;
  }

  private add(index: u32, isSent: bool): void {
    const entry = this.entry(this.count++);
    entry.index = u8(index);
    entry.isSent = isSent;
  }

  private lookUpItems(): bool {
    const context = this.context;
    for (let i = 0; i < this.count; i++) {
      const entry = this.entry(i);
      if (entry.isSent) continue;
      entry.item = context ? context.attached(this.keyOf(entry)) : EMPTY;
      if (entry.item == EMPTY) return false;
    }
    return true;
  }

  @inline private keyOf(entry: Entry): i32 {
    return itemKey(this.number, entry.index);
  }

  @inline private sequenceBits(counter: Counter): Lsbs {
    return element<Lsbs>(bytesAfter<List>(this, ENTRIES_BYTES, SEQUENCES_BYTES), counter);
  }
}
