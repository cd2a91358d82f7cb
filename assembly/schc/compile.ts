/** Turns an encoded rule into a `Plan`, so that a packet costs little. */
import { sizeOf } from "../base/arena";
import { copyBits, getBits, setBits } from "../base/bit-string";
import { bitsToIndex, bytesFor } from "../base/bits";
import { WITH_COAP } from "../base/build";
import { copy, lengthOf, Slice, slice, wipe } from "../base/slice";
import { Status } from "../base/status";
import { IPV6_HEADER_LENGTH } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { UDP_HEADER_LENGTH } from "../wire/udp";
import { ICMPV6_HEADER_LENGTH } from "../wire/icmpv6";
import { COMPUTABLE_FIELDS } from "./computed";
import { afterTarget, EncodedRule, Entry, firstTarget } from "./encoding";
import { bitsOfField, isFixed, isKnownField, LONGEST_FIXED_HEADER, protocolOfField, startOfField } from "./fields";
import { Plan, Step, StepKind, ValueStep } from "./plan";
import { orderVariableFields } from "./variable-fields";
import { Action, Direction, Field, Matching, TOKEN_LENGTH, VARIABLE_LENGTH } from "./vocabulary";

/** The header bits that the entries so far describe. */
const described = memory.data(LONGEST_FIXED_HEADER);

function actionSuits(entry: Entry): bool {
  const action = entry.action;
  const matching = entry.matching;
  const field = entry.field;
  if (action == Action.ValueSent) return true;
  if (action == Action.MappingSent) return matching == Matching.Mapping;
  if (matching == Matching.Mapping) return false;
  if (action == Action.Lsb) return matching == Matching.Msb;
  if (action == Action.Compute) return isFixed(field) && (COMPUTABLE_FIELDS & (1 << field)) != 0;
  if (action == Action.DevIid) return field == Field.Ipv6DevIid;
  if (action == Action.AppIid) return field == Field.Ipv6AppIid;
  return action == Action.NotSent && (isFixed(field) || entry.targetCount > 0);
}

function lengthsSuit(entry: Entry): bool {
  const bits = entry.bits;
  const msbBits = entry.msbBits;
  if (isFixed(entry.field)) {
    for (let rest = entry.targets; lengthOf(rest) > 0; rest = afterTarget(rest)) {
      if (lengthOf(firstTarget(rest)) != bytesFor(bits)) return false;
    }
    return bits == bitsOfField(entry.field) && msbBits <= bits && entry.position <= 1;
  }
  if (entry.matching == Matching.Msb && msbBits > lengthOf(entry.target(0)) << 3) return false;
  if (bits == TOKEN_LENGTH) return entry.field == Field.CoapToken;
  return bits == VARIABLE_LENGTH ? (msbBits & 7) == 0 : (bits & 7) == 0 && msbBits <= bits;
}

export function checkEntries(entries: Slice): Status {
  for (; Entry.isAt(entries); entries = Entry.after(entries)) {
    const entry = Entry.at(entries);
    if (!isKnownField(entry.field)) return Status.Unsupported;
    if (entry.targetCount < (entry.matching == Matching.Ignore ? 0 : 1)) return Status.BadRule;
    if (entry.matching != Matching.Msb && entry.msbBits != 0) return Status.BadRule;
    if (!actionSuits(entry) || !lengthsSuit(entry)) return Status.BadRule;
  }
  return lengthOf(entries) == 0 ? Status.Ok : Status.BadRule;
}

@inline
function needsValueStep(entry: Entry): bool {
  return entry.matching == Matching.Mapping || !isFixed(entry.field);
}

/** The bytes that an entry's step takes, or 0 if it has none. */
export function stepSize(entry: Entry): i32 {
  if (needsValueStep(entry)) return (i32(offsetof<ValueStep>()) + lengthOf(entry.bytes) + 7) & ~7;
  return entry.action == Action.ValueSent || entry.action == Action.Lsb ? sizeOf<Step>() : 0;
}

/** The length of the fixed headers that a rule must describe in full if it has `field`. */
function headerLengthFor(field: Field): i32 {
  const protocol = protocolOfField(field);
  if (protocol == Protocol.HopByHop) return IPV6_HEADER_LENGTH;
  if (WITH_COAP && protocol == Protocol.Udp && field >= Field.CoapVersion) return LONGEST_FIXED_HEADER;
  const isShort =
    WITH_COAP && protocol == Protocol.Icmpv6 && field != Field.Icmpv6Identifier && field != Field.Icmpv6Sequence;
  return IPV6_HEADER_LENGTH + (isShort ? ICMPV6_HEADER_LENGTH : UDP_HEADER_LENGTH);
}

function headerLengthOf(rule: EncodedRule, direction: Direction): i32 {
  let length = 0;
  for (let rest = rule.entries; lengthOf(rest) > 0; rest = Entry.after(rest)) {
    const entry = Entry.at(rest);
    length = max(length, entry.direction & direction ? headerLengthFor(entry.field) : IPV6_HEADER_LENGTH);
  }
  return length;
}

/** The bytes that a checked rule's plan takes, a multiple of eight. */
export function planSize(rule: EncodedRule, direction: Direction): i32 {
  let size = sizeOf<Plan>() + 2 * headerLengthOf(rule, direction);
  for (let rest = rule.entries; lengthOf(rest) > 0; rest = Entry.after(rest)) {
    if (Entry.at(rest).direction & direction) size += stepSize(Entry.at(rest));
  }
  return size;
}

/** Sets a run of bits. Says whether all of them were clear. */
function mark(bits: Slice, start: i32, count: i32): bool {
  let before: u32 = 0;
  for (let bit = start; bit < start + count; bit++) {
    before |= getBits(bits, bit, 1);
    setBits(bits, bit, 1, 1);
  }
  return before == 0;
}

/** Puts a fixed field into the mask and the template. Gives the bits that the plan can now restore. */
function settleField(plan: Plan, entry: Entry, start: i32): i32 {
  const bits = entry.bits;
  const impliedByLink = entry.action >= Action.DevIid;
  if (entry.targetCount > 0) copyBits(plan.template, start, entry.target(0), -bits & 7, bits);
  else if (impliedByLink) return 0;
  mark(plan.mask, start, entry.matching == Matching.Equal || impliedByLink ? bits : entry.msbBits);
  if (entry.action == Action.Compute) plan.computed |= 1 << entry.field;
  return bits;
}

function fillStep(plan: Plan, step: Step, entry: Entry, direction: Direction): void {
  let sentBits = 0;
  if (isFixed(entry.field)) {
    const knownBits = entry.action == Action.Lsb ? entry.msbBits : 0;
    sentBits = entry.bits - knownBits;
    step.start = u16(startOfField(entry.field, direction) + knownBits);
    step.bits = u8(sentBits);
  }
  if (needsValueStep(entry)) {
    const valueStep = changetype<ValueStep>(step);
    copy(slice(changetype<usize>(valueStep.entry), lengthOf(entry.bytes)), entry.bytes);
    step.kind = u8(isFixed(entry.field) ? StepKind.Listed : StepKind.Variable);
    if (entry.action == Action.MappingSent) sentBits = valueStep.indexBits = u8(bitsToIndex(entry.targetCount));
    plan.hasValueSteps = true;
  }
  if (isFixed(entry.field)) plan.fixedBits += u16(sentBits);
}

/**
 * Fills `planSize` zeroed bytes. `NoMatchingRule` means that the rule is sound but leaves a field
 * out in this direction, so that no packet can match it (RFC 8724 section 7.2).
 */
export function compilePlan(plan: Plan, rule: EncodedRule, direction: Direction): Status {
  const headerLength = headerLengthOf(rule, direction);
  const header = slice(described, headerLength);
  let missingBits = headerLength << 3;
  let free = changetype<usize>(plan) + sizeOf<Plan>() + 2 * headerLength;
  let last: Step | null = null;
  wipe(header);
  plan.id = rule.id;
  plan.fixedBits = plan.idBits = u8(rule.idBits);
  plan.headerLength = u8(headerLength);

  for (let rest = rule.entries; lengthOf(rest) > 0; rest = Entry.after(rest)) {
    const entry = Entry.at(rest);
    if (!(entry.direction & direction)) continue;
    const protocol = u8(protocolOfField(entry.field));
    if (plan.protocol == 0) plan.protocol = protocol;
    if (protocol != 0 && protocol != plan.protocol) return Status.BadRule;
    if (isFixed(entry.field)) {
      const start = startOfField(entry.field, direction);
      if (!mark(header, start, entry.bits)) return Status.BadRule;
      missingBits -= settleField(plan, entry, start);
    }
    if (stepSize(entry) == 0) continue;
    const step = changetype<Step>(free);
    free += stepSize(entry);
    fillStep(plan, step, entry, direction);
    if (last) last.next = step;
    else plan.steps = step;
    last = step;
  }
  if (WITH_COAP && !orderVariableFields(plan)) return Status.BadRule;
  return missingBits == 0 ? Status.Ok : Status.NoMatchingRule;
}
