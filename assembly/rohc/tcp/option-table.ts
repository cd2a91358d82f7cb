/** A flow's TCP options: the item table and the list of indexes into it (RFC 6846 section 6.3). */
import { bytesAfter } from "../../base/arena";
import { addressOf, getU8, part, setU8, Slice } from "../../base/slice";

/** Section 6.3.4. */
export const enum Index {
  NoOperation,
  EndOfList,
  MaximumSegmentSize,
  WindowScale,
  Timestamps,
  SackPermitted,
  Sack,
  FirstGeneric,
  Count = 16,
}

export const MAX_LIST_LENGTH = 15;
export const MAX_OPTIONS_LENGTH = 40;
/** An option's kind and length. */
export const OPTION_HEADER_LENGTH = 2;
export const TIMESTAMP_VALUE_OFFSET = 2;
export const TIMESTAMP_ECHO_OFFSET = 6;
export const SACK_BLOCK_LENGTH = 8;
export const MAX_SACK_BLOCKS = 4;
/** The padding after End of List is counted in bits, in one octet. */
export const MAX_END_OF_LIST_LENGTH = 32;

/** The kind and length of the option at each reserved index; 0 for a length that varies. */
// prettier-ignore
@lazy
const RESERVED_OPTIONS: StaticArray<u8> = [1, 1,  0, 0,  2, 4,  3, 3,  8, 10,  4, 2,  5, 0];

export function kindAt(index: Index): u32 {
  return unchecked(RESERVED_OPTIONS[2 * index]);
}

export function fixedLengthAt(index: Index): i32 {
  return unchecked(RESERVED_OPTIONS[2 * index + 1]);
}

/** A set of indexes. */
export type IndexSet = u32;

@inline
export function includes(indexes: IndexSet, index: Index): bool {
  return ((indexes >> index) & 1) != 0;
}

const SLOT_SIZE = 1 + MAX_OPTIONS_LENGTH;
const TABLE_FIELDS_SIZE = 8;
export const OPTION_TABLE_SIZE = (TABLE_FIELDS_SIZE + MAX_LIST_LENGTH + Index.Count * SLOT_SIZE + 7) & ~7;

/** Followed by the list and by a slot for each item: its length, then the option as TCP carries it. */
@unmanaged
export class OptionTable {
  /** Generic items whose `option_static` is 0, which therefore have an irregular chain item. */
  changing: IndexSet;
  count: i32;

  @inline static at(storage: Slice): OptionTable {
    return changetype<OptionTable>(addressOf(storage, 0, OPTION_TABLE_SIZE));
  }

  get list(): Slice {
    return bytesAfter(this, 0, this.count);
  }

  indexAt(position: i32): Index {
    return getU8(this.list, position);
  }

  append(index: Index): void {
    this.count++;
    setU8(this.list, this.count - 1, index);
  }

  get listed(): IndexSet {
    let indexes: IndexSet = 0;
    for (let position = 0; position < this.count; position++) indexes |= 1 << this.indexAt(position);
    return indexes;
  }

  /** Empty until the item is defined. */
  item(index: Index): Slice {
    const slot = this.slot(index);
    return part(slot, 1, getU8(slot, 0));
  }

  /** Gives the item a length, for the caller to fill. */
  define(index: Index, length: i32): Slice {
    setU8(this.slot(index), 0, length);
    return this.item(index);
  }

  private slot(index: Index): Slice {
    return bytesAfter(this, MAX_LIST_LENGTH + index * SLOT_SIZE, SLOT_SIZE);
  }
}
