/** A rule as compiled for one direction: a mask and a template of its fixed header, and residue steps. */
import { bytesAfter } from "../base/arena";
import { WITH_COAP } from "../base/build";
import { failure, Result } from "../base/result";
import { Slice } from "../base/slice";
import { Entry } from "./encoding";
import { LONGEST_FIXED_HEADER } from "./fields";
import { Field, Mismatch, MISMATCH_BITS } from "./vocabulary";

export const enum StepKind {
  /** Header bits that are sent as they are. */
  Bits,
  /** A `ValueStep` for a header field that must be in a list. */
  Listed,
  /** A `ValueStep` for a field that has no fixed place. */
  Variable,
}

/** What one entry adds to the residue. Entries that the mask and the template settle have no step. */
@unmanaged
export class Step {
  next: Step | null;
  /** The bits of the fixed header that this is about. */
  start: u16;
  bits: u8;
  kind: u8;
}

/** A step that needs its entry, of which a copy follows it. It also holds the packet's value meanwhile. */
@unmanaged
export class ValueStep extends Step {
  /** The field in the packet; or, while decompressing, the target that supplies its first `knownBits`. */
  value: Slice;
  knownBits: i32;
  /** Where the rest of the value lies in the message, and how long it is. */
  sentStart: i32;
  sentBits: i32;
  /** The next variable field in the order of the packet, which need not be that of the rule. */
  following: ValueStep | null;
  index: u16;
  indexBits: u8;
  /** The entry's position, or a free one if that is `ANY_POSITION`. */
  position: u8;
  present: bool;

  @inline get entry(): Entry {
    return changetype<Entry>(changetype<usize>(this) + offsetof<ValueStep>());
  }

  @inline get field(): Field {
    return this.entry.field;
  }
}

@unmanaged
export class Plan {
  next: Plan | null;
  steps: Step | null;
  firstVariable: ValueStep | null;
  id: u32;
  /** The bit `1 << field` for each field that is computed. */
  computed: u32;
  /** The RuleID and the residues of fixed fields. */
  fixedBits: u16;
  idBits: u8;
  /** Zero for the no-compression rule. */
  headerLength: u8;
  /** The Next Header that the rule's fields imply, or zero. */
  protocol: u8;
  /** Whether matching takes more than the mask. */
  hasValueSteps: bool;

  @inline get template(): Slice {
    return bytesAfter(this, 0, this.headerLength);
  }

  /** Set where a packet must equal the template. */
  @inline get mask(): Slice {
    return bytesAfter(this, this.headerLength, this.headerLength);
  }

  @inline get hasCoap(): bool {
    return WITH_COAP && i32(this.headerLength) == LONGEST_FIXED_HEADER;
  }

  @inline computes(field: Field): bool {
    return (this.computed & (1 << field)) != 0;
  }
}

@inline
export function mismatch(kind: Mismatch, detail: i32 = 0): Result {
  return failure((detail << MISMATCH_BITS) | kind);
}

@inline
export function fieldMismatch(kind: Mismatch, field: Field, position: i32 = 1): Result {
  return mismatch(kind, (position << 8) | field);
}
