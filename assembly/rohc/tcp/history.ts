/**
 * The packets after which the decompressor's context may stand: the last few sent, and none older
 * than the last acknowledged. A header may be sent only if it decodes correctly against each of
 * them, which is both W-LSB encoding and the optimistic approach (RFC 6846 section 5.2.1.1).
 */
import { bytesAfter } from "../../base/arena";
import { lowBits } from "../../base/bits";
import { addressOf, copy, Slice, take } from "../../base/slice";
import { fitsLsb } from "../encoding";
import { Field, FIELD_SIZE, FieldSet, only, REMEMBERED_FIELDS, valueOf, Values, widthOf } from "./fields";
import { IndexSet } from "./option-table";

/** How a packet differs from the one before, beyond the fields of the base header. */
export const enum Change {
  /** Addresses or the sequence of headers, which only IR carries. */
  Path = 1 << 0,
  /** Anything in the static chain. */
  Static = 1 << 1,
  /** Something that only the dynamic chain carries. */
  Dynamic = 1 << 2,
  Extension = 1 << 3,
  /** The sequence number of GRE or AH rose by more than one. */
  ExtensionJump = 1 << 4,
  OuterTtl = 1 << 5,
  OuterTrafficClass = 1 << 6,
  OptionList = 1 << 7,
}

@unmanaged
export class Changes {
  headers: Change;
  /** Items that need their list form, and items whose irregular form has new contents. */
  definedItems: IndexSet;
  alteredItems: IndexSet;

  clear(): void {
    this.headers = 0;
    this.definedItems = 0;
    this.alteredItems = 0;
  }

  has(change: Change): bool {
    return (this.headers & change) != 0;
  }

  add(other: Changes): void {
    this.headers |= other.headers;
    this.definedItems |= other.definedItems;
    this.alteredItems |= other.alteredItems;
  }
}

const VALUES_SIZE = REMEMBERED_FIELDS * FIELD_SIZE;
const REFERENCE_SIZE = ((i32(offsetof<Changes>()) + 7) & ~7) + VALUES_SIZE;

/** A ring of references, oldest first, follows. Each is a packet's `Changes` and then its values. */
@unmanaged
export class History {
  count: i32;
  private width: i32;
  private oldest: i32;

  @inline static ringSize(width: i32): i32 {
    return width * REFERENCE_SIZE;
  }

  /** Starts with one blank reference, which stands for a decompressor that has received nothing. */
  open(width: i32): void {
    this.width = width;
    this.count = 1;
  }

  record(changes: Changes, values: Values): void {
    if (this.count == this.width) this.forget(1);
    const reference = this.changesAt(this.count++);
    reference.clear();
    reference.add(changes);
    copy(this.valuesAt(this.count - 1), take(values, VALUES_SIZE));
  }

  /** Forgets what precedes the packet whose MSN ends in these bits, if it is still here. */
  acknowledge(msn: u32, bits: i32): void {
    let index = this.count - 1;
    while (index > 0 && (valueOf(this.valuesAt(index), Field.Msn) ^ msn) & lowBits(bits)) index--;
    this.forget(index);
  }

  /** Adds the changes that the decompressor may have missed. */
  addUnconfirmed(changes: Changes): void {
    for (let i = 1; i < this.count; i++) changes.add(this.changesAt(i));
  }

  /** The fields in which some reference differs from `values`. */
  unsettled(values: Values): FieldSet {
    let fields: FieldSet = 0;
    for (let i = 0; i < this.count; i++) {
      const reference = this.valuesAt(i);
      for (let field = 0; field < REMEMBERED_FIELDS; field++) {
        if (valueOf(reference, field) != valueOf(values, field)) fields |= only(field);
      }
    }
    return fields;
  }

  /** Whether lsb(bits, offset) of `value` decodes correctly against every reference. */
  covers(field: Field, bits: i32, offset: i32, value: u32): bool {
    for (let i = 0; i < this.count; i++) {
      if (!fitsLsb(value, bits, valueOf(this.valuesAt(i), field), offset, widthOf(field))) return false;
    }
    return true;
  }

  private forget(count: i32): void {
    this.oldest = (this.oldest + count) % this.width;
    this.count -= count;
  }

  private changesAt(index: i32): Changes {
    const ring: Slice = bytesAfter(this, 0, History.ringSize(this.width));
    return changetype<Changes>(addressOf(ring, ((this.oldest + index) % this.width) * REFERENCE_SIZE, REFERENCE_SIZE));
  }

  private valuesAt(index: i32): Values {
    return bytesAfter(this.changesAt(index), 0, VALUES_SIZE);
  }
}
