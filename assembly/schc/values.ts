/** Operators and residues of the fields that the mask cannot settle (RFC 8724 sections 7.3 and 7.4). */
import { copyBits, getBits, setBits } from "../base/bit-string";
import { BitReader, bytesFor } from "../base/bits";
import { EMPTY, equal, lengthOf, Slice, slice, take, wipe } from "../base/slice";
import { afterTarget, firstTarget } from "./encoding";
import { ValueStep } from "./plan";
import { Action, Matching, TOKEN_LENGTH, VARIABLE_LENGTH } from "./vocabulary";

/** A size takes 4 bits, or 4 ones and 8 bits, or 12 ones and 16 bits (section 7.4.2). */
const NIBBLE_ESCAPE = 0xf;
const BYTE_ESCAPE = 0xff;

const WIDEST_FIXED_FIELD = 8;
const fixedValue = memory.data(WIDEST_FIXED_FIELD);

/** Looks for `value` among the targets, and notes its index. */
function isListed(step: ValueStep, value: Slice): bool {
  let index: u16 = 0;
  for (let rest = step.entry.targets; lengthOf(rest) > 0; rest = afterTarget(rest), index++) {
    step.index = index;
    if (equal(firstTarget(rest), value)) return true;
  }
  return false;
}

export function acceptsFixedField(step: ValueStep, packet: Slice): bool {
  const bits = i32(step.bits);
  const value = slice(fixedValue, bytesFor(bits));
  wipe(value);
  copyBits(value, -bits & 7, packet, step.start, bits);
  return isListed(step, value);
}

function startsAlike(value: Slice, target: Slice, bits: i32): bool {
  const whole = bits & ~7;
  if (lengthOf(value) << 3 < bits || !equal(take(value, whole >> 3), take(target, whole >> 3))) return false;
  return getBits(value, whole, bits & 7) == getBits(target, whole, bits & 7);
}

/** Whether the residue's size 0 stands for "absent". */
export function mayBeAbsent(step: ValueStep): bool {
  return step.entry.bits == VARIABLE_LENGTH && step.entry.action == Action.ValueSent;
}

export function acceptsVariableField(step: ValueStep, value: Slice): bool {
  const entry = step.entry;
  if (entry.matching == Matching.Equal && !equal(entry.target(0), value)) return false;
  if (entry.matching == Matching.Mapping && !isListed(step, value)) return false;
  if (entry.matching == Matching.Msb && !startsAlike(value, entry.target(0), entry.msbBits)) return false;
  return !sendsBits(step) || entry.bits >= TOKEN_LENGTH || entry.bits == lengthOf(value) << 3;
}

@inline
function sendsBits(step: ValueStep): bool {
  return step.entry.action == Action.ValueSent || step.entry.action == Action.Lsb;
}

@inline
function unsentBits(step: ValueStep): i32 {
  return step.entry.action == Action.Lsb ? step.entry.msbBits : 0;
}

/** The bits that the size of a residue takes, if it is sent at all. */
export function sizeBits(step: ValueStep, sentBits: i32): i32 {
  if (!sendsBits(step) || step.entry.bits != VARIABLE_LENGTH) return 0;
  const size = sentBits >> 3;
  return size < NIBBLE_ESCAPE ? 4 : size < BYTE_ESCAPE ? 12 : 28;
}

/** Notes what is to be sent of an accepted variable field. Gives the length of its residue. */
export function measureResidue(step: ValueStep): i32 {
  step.knownBits = unsentBits(step);
  step.sentBits = sendsBits(step) ? (lengthOf(step.value) << 3) - step.knownBits : 0;
  return step.indexBits + sizeBits(step, step.sentBits) + step.sentBits;
}

/** Writes a measured residue at bit `position`, and gives the position after it. */
export function writeResidue(step: ValueStep, out: Slice, position: i32): i32 {
  const sentBits = step.sentBits;
  const width = sizeBits(step, sentBits);
  if (width == 0) setBits(out, position, step.indexBits, step.index);
  else setBits(out, position, width, (sentBits >> 3) | (width == 4 ? 0 : width == 12 ? ~0xff : ~0xffff));
  position += width + step.indexBits;
  copyBits(out, position, step.value, step.knownBits, sentBits);
  return position + sentBits;
}

function readSize(reader: BitReader): i32 {
  let size: i32 = reader.read(4);
  if (size < NIBBLE_ESCAPE) return size;
  size = reader.read(8);
  return size < BYTE_ESCAPE ? size : reader.read(16);
}

/** Notes where a variable field's value comes from. False if the residue is one that no packet gives. */
export function readResidue(step: ValueStep, reader: BitReader, tokenLength: i32): bool {
  const entry = step.entry;
  let sentBits = 0;
  if (sendsBits(step)) {
    step.knownBits = unsentBits(step);
    step.value = step.knownBits > 0 ? entry.target(0) : EMPTY;
    if (entry.bits == VARIABLE_LENGTH) sentBits = readSize(reader) << 3;
    else sentBits = (entry.bits == TOKEN_LENGTH ? tokenLength << 3 : entry.bits) - step.knownBits;
  } else {
    const index: i32 = reader.read(step.indexBits);
    if (index >= entry.targetCount) return false;
    step.value = entry.target(index);
    step.knownBits = lengthOf(step.value) << 3;
  }
  step.sentStart = reader.position;
  step.sentBits = sentBits;
  step.present = sentBits > 0 || !mayBeAbsent(step);
  reader.skip(max(sentBits, 0));
  return sentBits >= 0;
}
