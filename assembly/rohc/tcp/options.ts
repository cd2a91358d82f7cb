/** Compressed lists of TCP options and their irregular chain (RFC 6846 sections 6.3 and 8.2). */
import { lowBits } from "../../base/bits";
import { drop, getU32, getU8, lengthOf, setU32, setU8, Slice, wipe } from "../../base/slice";
import { coder } from "./coder";
import { Field } from "./fields";
import { draft } from "./flow";
import { cell, FORM_COLUMNS, SACK_OFFSET_FORMS, TIMESTAMP_FORMS } from "./formats";
import {
  fixedLengthAt,
  includes,
  Index,
  IndexSet,
  kindAt,
  MAX_END_OF_LIST_LENGTH,
  MAX_OPTIONS_LENGTH,
  MAX_SACK_BLOCKS,
  OPTION_HEADER_LENGTH,
  SACK_BLOCK_LENGTH,
  TIMESTAMP_ECHO_OFFSET,
  TIMESTAMP_VALUE_OFFSET,
} from "./option-table";
import { plan } from "./plan";

export const ALL_ITEMS: IndexSet = 0xffff;
/** Their list form is empty, so they cost nothing to send and are never unknown. */
const CONSTANT_ITEMS: IndexSet = (1 << Index.NoOperation) | (1 << Index.SackPermitted);
/** The indexes that fit a 4-bit XI. */
const LOW_INDEXES: IndexSet = 0xff;
const SACK_UNCHANGED = 0;
const GENERIC_FULL = 0x00;
const GENERIC_STABLE = 0xff;

/** A set of positions in the list. */
export type Positions = u32;

/** Codes the list with the items in `send`, and tells where items were present. */
export function codeOptionList(send: IndexSet): Positions {
  const options = draft.options;
  coder.constant(3, 0);
  const wide = coder.flag((options.listed & ~LOW_INDEXES) != 0);
  options.count = coder.bits(4, options.count);
  let present: Positions = 0;
  for (let position = 0; position < options.count; position++) {
    const index = options.indexAt(position);
    if (coder.flag(includes(send | CONSTANT_ITEMS, index))) present |= 1 << position;
    if (wide) coder.constant(3, 0);
    setU8(options.list, position, coder.bits(wide ? 4 : 3, index));
  }
  if (!wide && options.count & 1) coder.constant(4, 0);
  for (let position = 0; position < options.count; position++) {
    const index = options.indexAt(position);
    if (includes(present, position) || includes(CONSTANT_ITEMS, index)) codeListItem(index);
  }
  return present;
}

/** The irregular chain items of the options that the packet's list did not hold (section 6.3.6). */
export function codeIrregularOptions(present: Positions): void {
  const options = draft.options;
  for (let position = 0; position < options.count; position++) {
    if (includes(present, position)) continue;
    const index = options.indexAt(position);
    const item = options.item(index);
    const altered = includes(plan.alteredItems, index);
    if (index == Index.Sack) {
      codeSack(altered);
    } else if (lengthOf(item) == 0) {
      return; // rebuildPacket refuses the unknown item
    } else if (index == Index.Timestamps) {
      codeTimestamp(item, TIMESTAMP_VALUE_OFFSET, Field.TimestampValue);
      codeTimestamp(item, TIMESTAMP_ECHO_OFFSET, Field.TimestampEcho);
    } else if (includes(options.changing, index)) {
      const form = coder.bits(8, altered ? GENERIC_FULL : GENERIC_STABLE);
      if (form == GENERIC_FULL) coder.bytes(drop(item, OPTION_HEADER_LENGTH));
      else coder.require(form == GENERIC_STABLE);
    }
  }
}

function codeListItem(index: Index): void {
  if (index >= Index.FirstGeneric) codeGeneric(index);
  else if (index == Index.Sack) coder.require(codeSack(true));
  else if (index == Index.EndOfList) codeEndOfList();
  else if (index == Index.NoOperation) setU8(draft.options.define(index, 1), 0, kindAt(index));
  else coder.bytes(defineOption(index, kindAt(index), fixedLengthAt(index)));
}

/** Sets an item's kind and length, and gives the rest of it. */
function defineOption(index: Index, kind: u32, length: i32): Slice {
  const item = draft.options.define(index, length);
  setU8(item, 0, kind);
  setU8(item, 1, length);
  return drop(item, OPTION_HEADER_LENGTH);
}

function codeEndOfList(): void {
  const options = draft.options;
  const paddingBits = coder.bits(8, (lengthOf(options.item(Index.EndOfList)) - 1) * 8);
  coder.require(paddingBits % 8 == 0);
  wipe(options.define(Index.EndOfList, min(1 + paddingBits / 8, MAX_END_OF_LIST_LENGTH)));
}

function codeGeneric(index: Index): void {
  const options = draft.options;
  const item = options.item(index);
  const kind = coder.bits(8, coder.reading ? 0 : getU8(item, 0));
  const isStatic = coder.flag(!includes(options.changing, index));
  options.changing = (options.changing & ~(1 << index)) | (u32(!isStatic) << index);
  const length = i32(coder.bits(7, lengthOf(item)));
  const possible = length >= OPTION_HEADER_LENGTH && length <= MAX_OPTIONS_LENGTH;
  coder.require(possible);
  if (possible) coder.bytes(defineOption(index, kind, length));
}

function codeTimestamp(item: Slice, offset: i32, field: Field): void {
  const value = getU32(item, offset);
  const form = coder.reading ? 0 : plan.formFor(TIMESTAMP_FORMS, field, value);
  setU32(item, offset, coder.variable(TIMESTAMP_FORMS, form, value));
}

/** Each edge is an offset from the one before, the first from the ACK. False if no blocks are sent. */
function codeSack(sendBlocks: bool): bool {
  const held = lengthOf(draft.options.item(Index.Sack)) / SACK_BLOCK_LENGTH;
  const blocks = i32(coder.bits(8, sendBlocks ? held : SACK_UNCHANGED));
  coder.require(blocks <= MAX_SACK_BLOCKS);
  if (blocks == SACK_UNCHANGED || blocks > MAX_SACK_BLOCKS) return false;
  const edges = defineOption(Index.Sack, kindAt(Index.Sack), OPTION_HEADER_LENGTH + blocks * SACK_BLOCK_LENGTH);
  let edge = draft.tcp.acknowledgmentNumber;
  for (let at = 0; at < lengthOf(edges); at += sizeof<u32>()) {
    const offset: u32 = coder.reading ? 0 : getU32(edges, at) - edge;
    let form = 0;
    while (offset > lowBits(cell(SACK_OFFSET_FORMS, form + 2))) form += FORM_COLUMNS;
    edge += coder.variable(SACK_OFFSET_FORMS, form, offset);
    setU32(edges, at, edge);
  }
  return true;
}
