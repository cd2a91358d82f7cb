/** The fields with no fixed place: CoAP's token and options (RFC 8824), and ICMPv6's payload. */
import { placeStatic } from "../base/arena";
import { copyBits } from "../base/bit-string";
import { failed, Result } from "../base/result";
import { drop, EMPTY, lengthOf, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { COAP_HEADER_LENGTH, CoapReader, oscorePart, writeCoapOptionHeader } from "../wire/coap";
import { continuesOption, fieldOfOption, LONGEST_FIXED_HEADER, optionNumberOf, startOfField } from "./fields";
import { fieldMismatch, mismatch, Plan, StepKind, ValueStep } from "./plan";
import { acceptsVariableField, mayBeAbsent, measureResidue } from "./values";
import { ANY_POSITION, Direction, Field, Mismatch } from "./vocabulary";

export const COAP_OFFSET = LONGEST_FIXED_HEADER - COAP_HEADER_LENGTH;

@lazy
const coap = placeStatic<CoapReader>();

function find(plan: Plan, field: Field, position: i32): ValueStep | null {
  let step = plan.firstVariable;
  while (step && (step.field != field || i32(step.position) != position)) step = step.following;
  return step;
}

@inline
function orderOf(step: ValueStep): i32 {
  return (step.field << 8) | step.position;
}

/** Links a step into the packet's order. False if another has its place. */
function insert(plan: Plan, step: ValueStep): bool {
  let position = max(step.entry.position, 1);
  while (step.entry.position == ANY_POSITION && find(plan, step.field, position)) position++;
  const field = step.field;
  const repeats =
    field > Field.CoapToken &&
    field < Field.Icmpv6Payload &&
    optionNumberOf(field) != optionNumberOf(Field.CoapOscoreFlags);
  if (position > (repeats ? i32(u8.MAX_VALUE) : 1) || find(plan, field, position)) return false;
  step.position = u8(position);

  let before: ValueStep | null = null;
  let after = plan.firstVariable;
  while (after && orderOf(after) < orderOf(step)) {
    before = after;
    after = after.following;
  }
  step.following = after;
  if (before) before.following = step;
  else plan.firstVariable = step;
  return true;
}

/** Part of compiling. Entries for any position take the positions that the others leave free. */
export function orderVariableFields(plan: Plan): bool {
  const tokenLengthStart = startOfField(Field.CoapTokenLength, Direction.Up);
  for (let pass = 0; pass < 2; pass++) {
    for (let step = plan.steps; step; step = step!.next) {
      const variable = changetype<ValueStep>(step);
      if (step.kind == StepKind.Variable) {
        if ((variable.entry.position == ANY_POSITION) == (pass == 1) && !insert(plan, variable)) return false;
      } else if (pass == 0 && u32(step.start - tokenLengthStart) < 4 && find(plan, Field.CoapToken, 1)) {
        // The token's residue cannot be read before its length.
        return false;
      }
    }
  }
  return true;
}

/** Hands a value to its step. Only a token or a part of an option may go undescribed, if it is empty. */
function assign(plan: Plan, field: Field, position: i32, value: Slice): Result {
  const step = find(plan, field, position);
  const restoredAnyway = field == Field.CoapToken || field == Field.Icmpv6Payload || continuesOption(field);
  if (!step) return restoredAnyway && lengthOf(value) == 0 ? 0 : fieldMismatch(Mismatch.Undescribed, field, position);
  if (!restoredAnyway && lengthOf(value) == 0 && mayBeAbsent(step))
    return fieldMismatch(Mismatch.Empty, field, position);
  step.value = value;
  step.present = true;
  return 0;
}

/** Gives the length of the payload. */
function assignCoapFields(plan: Plan, packet: Slice): Result {
  coap.start(drop(packet, COAP_OFFSET));
  let result = assign(plan, Field.CoapToken, 1, coap.token);
  while (!failed(result) && coap.next()) {
    const field = fieldOfOption(coap.optionNumber);
    if (field < 0) return mismatch(Mismatch.UnknownOption, coap.optionNumber);
    if (field != Field.CoapOscoreFlags) result = assign(plan, field, coap.position, coap.value);
    for (
      let part = 0;
      field == Field.CoapOscoreFlags && field + part <= Field.CoapOscoreKid && !failed(result);
      part++
    ) {
      result = assign(plan, field + part, coap.position, oscorePart(coap.value, part));
    }
  }
  if (coap.malformed) return mismatch(Mismatch.MalformedCoap);
  return failed(result) ? result : lengthOf(coap.payload);
}

function accepts(step: ValueStep, source: ValueStep): bool {
  return source.present ? acceptsVariableField(step, source.value) : mayBeAbsent(step);
}

/** Trades values between entries for any position, so that the packet's order is kept where it can be. */
function trade(plan: Plan, step: ValueStep): bool {
  if (step.entry.position != ANY_POSITION) return false;
  for (let other = plan.firstVariable; other; other = other!.following) {
    if (other.field != step.field || other.entry.position != ANY_POSITION || !accepts(step, other)) continue;
    if (other.position < step.position && !accepts(other, step)) continue;
    const value = step.value;
    const present = step.present;
    step.value = other.value;
    step.present = other.present;
    other.value = value;
    other.present = present;
    return true;
  }
  return false;
}

/** Matches what follows the fixed headers. Gives the bits that its residues and the payload take. */
export function matchVariableFields(plan: Plan, packet: Slice): Result {
  for (let step = plan.firstVariable; step; step = step!.following) {
    step.value = EMPTY;
    step.present = false;
  }
  const payloadLength = plan.hasCoap
    ? assignCoapFields(plan, packet)
    : assign(plan, Field.Icmpv6Payload, 1, drop(packet, plan.headerLength));
  if (failed(payloadLength)) return payloadLength;

  for (let step = plan.firstVariable; step; step = step!.following) {
    if (accepts(step, step) || trade(plan, step)) continue;
    return fieldMismatch(step.present ? Mismatch.Value : Mismatch.Absent, step.field, step.position);
  }
  let bits = payloadLength << 3;
  for (let step = plan.firstVariable; step; step = step!.following) bits += measureResidue(step);
  return bits;
}

/** The bytes of a variable field whose residue has been read. */
@inline
export function restoredLength(step: ValueStep): i32 {
  return (step.knownBits + step.sentBits) >> 3;
}

/** Appends the token and the options once every residue has been read. */
export function restoreVariableFields(plan: Plan, message: Slice, writer: Writer): void {
  let optionNumber = 0;
  for (let step = plan.firstVariable; step; step = step!.following) {
    if (!step.present) continue;
    const field = step.field;
    if (field > Field.CoapToken && field < Field.Icmpv6Payload && !continuesOption(field)) {
      let length = restoredLength(step);
      for (let part = step.following; part && continuesOption(part.field); part = part!.following) {
        length += restoredLength(part);
      }
      writeCoapOptionHeader(writer, optionNumberOf(field) - optionNumber, length);
      optionNumber = optionNumberOf(field);
    }
    const value = writer.reserve(restoredLength(step));
    if (writer.overrun) return;
    copyBits(value, 0, step.value, 0, step.knownBits);
    copyBits(value, step.knownBits, message, step.sentStart, step.sentBits);
  }
}
