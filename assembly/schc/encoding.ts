/**
 * Rules as bytes: what rule files and derivation both produce, and `RuleSet.compile` takes. An
 * encoding is rules back to back.
 *
 * This layout and the numbers in it are fixed. Boards store application rules this way, inside a
 * connection of version 1, and the two ends compare a hash of these bytes (docs/wire-format.md).
 *
 *     rule    idBits:1 id:4 entriesLength:2 entry...
 *     entry   field:1 operators:1 position:1 bits:2 msbBits:2 targetsLength:2 target...
 *     target  length:1 byte...
 *
 * `operators` holds the direction, the matching operator and the action, from the high bits down.
 * Each view is of the first item in a slice; `after` drops that item.
 */
import { addressOf, drop, getU16, getU32, getU8, lengthOf, part, slice, Slice } from "../base/slice";
import { Action, Direction, Field, Matching } from "./vocabulary";

export const RULE_HEADER_LENGTH = 7;
export const ENTRY_HEADER_LENGTH = 9;
export const DIRECTION_SHIFT = 5;
export const MATCHING_SHIFT = 3;

/** The length of an item whose header ends in the length of its body, or -1 if it is cut short. */
function wholeLength(bytes: Slice, headerLength: i32): i32 {
  if (lengthOf(bytes) < headerLength) return -1;
  const length = headerLength + i32(getU16(bytes, headerLength - 2));
  return length <= lengthOf(bytes) ? length : -1;
}

/**
 * To visit every rule:
 *
 *     for (let rest = encoded; EncodedRule.isAt(rest); rest = EncodedRule.after(rest)) EncodedRule.at(rest)
 */
@unmanaged
export class EncodedRule {
  @inline static isAt(rules: Slice): bool {
    return wholeLength(rules, RULE_HEADER_LENGTH) >= 0;
  }

  @inline static at(rules: Slice): EncodedRule {
    return changetype<EncodedRule>(addressOf(rules, 0, RULE_HEADER_LENGTH));
  }

  static after(rules: Slice): Slice {
    return drop(rules, wholeLength(rules, RULE_HEADER_LENGTH));
  }

  @inline private get header(): Slice {
    return slice(changetype<usize>(this), RULE_HEADER_LENGTH);
  }

  @inline get idBits(): i32 {
    return getU8(this.header, 0);
  }

  get id(): u32 {
    return getU32(this.header, 1);
  }

  /** Empty for the no-compression rule. */
  get entries(): Slice {
    return slice(changetype<usize>(this) + RULE_HEADER_LENGTH, getU16(this.header, 5));
  }
}

/** A field descriptor (RFC 8724 section 7.1). Entries are visited as rules are. */
@unmanaged
export class Entry {
  @inline static isAt(entries: Slice): bool {
    return wholeLength(entries, ENTRY_HEADER_LENGTH) >= 0;
  }

  @inline static at(entries: Slice): Entry {
    return changetype<Entry>(addressOf(entries, 0, ENTRY_HEADER_LENGTH));
  }

  static after(entries: Slice): Slice {
    return drop(entries, wholeLength(entries, ENTRY_HEADER_LENGTH));
  }

  @inline private get header(): Slice {
    return slice(changetype<usize>(this), ENTRY_HEADER_LENGTH);
  }

  get bytes(): Slice {
    return slice(changetype<usize>(this), ENTRY_HEADER_LENGTH + lengthOf(this.targets));
  }

  @inline get field(): Field {
    return getU8(this.header, 0);
  }

  @inline get direction(): Direction {
    return getU8(this.header, 1) >> DIRECTION_SHIFT;
  }

  @inline get matching(): Matching {
    return (getU8(this.header, 1) >> MATCHING_SHIFT) & 3;
  }

  @inline get action(): Action {
    return getU8(this.header, 1) & 7;
  }

  @inline get position(): i32 {
    return getU8(this.header, 2);
  }

  /** The field's length, or `VARIABLE_LENGTH` or `TOKEN_LENGTH`. */
  get bits(): i32 {
    return getU16(this.header, 3);
  }

  get msbBits(): i32 {
    return getU16(this.header, 5);
  }

  get targets(): Slice {
    return slice(changetype<usize>(this) + ENTRY_HEADER_LENGTH, getU16(this.header, 7));
  }

  /** How many targets there are, or -1 if the last is cut short. */
  get targetCount(): i32 {
    const targets = this.targets;
    let count = 0;
    let offset = 0;
    for (; offset < lengthOf(targets); count++) offset += 1 + getU8(targets, offset);
    return offset == lengthOf(targets) ? count : -1;
  }

  /** `index` is below `targetCount`. */
  target(index: i32): Slice {
    let targets = this.targets;
    for (; index > 0; index--) targets = afterTarget(targets);
    return firstTarget(targets);
  }
}

@inline
export function firstTarget(targets: Slice): Slice {
  return part(targets, 1, getU8(targets, 0));
}

@inline
export function afterTarget(targets: Slice): Slice {
  return drop(targets, 1 + getU8(targets, 0));
}
