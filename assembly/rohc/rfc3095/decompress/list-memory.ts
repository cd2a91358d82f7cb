/** What a decompressor's context remembers of one list besides its items (RFC 3095 section 5.8.2). */
import { bytesAfter, sizeOf } from "../../../base/arena";
import {
  copy,
  drop,
  EMPTY,
  getU32,
  getU8,
  lengthOf,
  part,
  setU32,
  setU8,
  Slice,
  startOf,
  take,
} from "../../../base/slice";
import { Context } from "../../channel";
import { Counter, COUNTERS, listKey, MAX_LIST_LENGTH, SEQUENCE_LENGTH } from "../extension-headers";

export const NO_ID = -1;

/** A list is kept as its identifier, its length and its indexes. */
const ROW = 2 + MAX_LIST_LENGTH;
const REFERENCES = 16;
const OFFSETS_BYTES = COUNTERS * SEQUENCE_LENGTH;
const EXTRA_BYTES = OFFSETS_BYTES + (1 + REFERENCES) * ROW;

@inline
function indexesOf(row: Slice): Slice {
  return part(row, 2, getU8(row, 1));
}

/** Made when a list first has an item. Row 0 is the current list; reference lists follow, the latest used first. */
@unmanaged
export class ListMemory {
  private references: i32;
  hasPlainPadding: bool;

  static of(context: Context, list: i32): ListMemory | null {
    return changetype<ListMemory | null>(startOf(context.attached(listKey(list))));
  }

  static make(context: Context, list: i32): ListMemory | null {
    return changetype<ListMemory | null>(startOf(context.attach(listKey(list), sizeOf<ListMemory>() + EXTRA_BYTES)));
  }

  get current(): Slice {
    return indexesOf(this.rows);
  }

  /** How far a header's sequence number is ahead of the SN. */
  offset(counter: Counter): u32 {
    return getU32(bytesAfter<ListMemory>(this, 0, OFFSETS_BYTES), counter * SEQUENCE_LENGTH);
  }

  setOffset(counter: Counter, offset: u32): void {
    setU32(bytesAfter<ListMemory>(this, 0, OFFSETS_BYTES), counter * SEQUENCE_LENGTH, offset);
  }

  /** The indexes of the reference list called `id`, or `EMPTY`. */
  reference(id: u32): Slice {
    const row = this.rowOf(id);
    return row > this.references ? EMPTY : indexesOf(this.promote(row));
  }

  /** Makes a list the current one, and a reference list too unless `id` is `NO_ID`. */
  establish(indexes: Slice, id: i32): void {
    const current = take(this.rows, ROW);
    setU8(current, 0, id);
    setU8(current, 1, lengthOf(indexes));
    copy(drop(current, 2), indexes);
    if (id == NO_ID) return;
    const row = min(this.rowOf(id), REFERENCES);
    this.references = max(this.references, row);
    copy(this.promote(row), current);
  }

  private get rows(): Slice {
    return bytesAfter<ListMemory>(this, OFFSETS_BYTES, EXTRA_BYTES - OFFSETS_BYTES);
  }

  private rowOf(id: u32): i32 {
    let row = 1;
    while (row <= this.references && getU8(this.rows, row * ROW) != id) row++;
    return row;
  }

  /** Moves a row to the head of the reference lists, and gives it. */
  private promote(row: i32): Slice {
    const rows = this.rows;
    for (let at = (row + 1) * ROW - 1; at >= 2 * ROW; at--) {
      const octet = getU8(rows, at);
      setU8(rows, at, getU8(rows, at - ROW));
      setU8(rows, at - ROW, octet);
    }
    return part(rows, ROW, ROW);
  }
}
