/** Matching a packet against one plan, and writing it by that plan (RFC 8724 section 7.2). */
import { copyBits, firstDifference, setBits } from "../base/bit-string";
import { bytesFor } from "../base/bits";
import { WITH_COAP } from "../base/build";
import { failed, Result } from "../base/result";
import { drop, lengthOf, setU8, Slice } from "../base/slice";
import { ICMPV6_ECHO_HEADER_LENGTH, Icmpv6Header } from "../wire/icmpv6";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { checkComputed } from "./computed";
import { fieldMismatch, mismatch, Plan, StepKind, ValueStep } from "./plan";
import { acceptsFixedField, writeResidue } from "./values";
import { matchVariableFields } from "./variable-fields";
import { Action, Mismatch } from "./vocabulary";

@inline
function hasHeadersOf(plan: Plan, packet: Slice): bool {
  const header = Ipv6Header.of(packet);
  const protocol = u32(plan.protocol);
  if (header.version != 6 || (protocol != 0 && header.nextHeader != protocol)) return false;
  if (!WITH_COAP || protocol != Protocol.Icmpv6) return true;
  const needsEcho = plan.headerLength == IPV6_HEADER_LENGTH + ICMPV6_ECHO_HEADER_LENGTH;
  return !needsEcho || Icmpv6Header.of(drop(packet, IPV6_HEADER_LENGTH)).isEcho;
}

function matchListedFields(plan: Plan, packet: Slice): Result {
  for (let step = plan.steps; step; step = step!.next) {
    const listed = changetype<ValueStep>(step);
    if (step.kind == StepKind.Listed && !acceptsFixedField(listed, packet)) {
      return fieldMismatch(Mismatch.Value, listed.field);
    }
  }
  return 0;
}

/** The bits that a compression plan would make of `packet`, or a `mismatch`. */
@inline
export function match(plan: Plan, packet: Slice): Result {
  const rest = lengthOf(packet) - plan.headerLength;
  if (rest < 0) return mismatch(Mismatch.OtherProtocol);
  const difference = firstDifference(packet, plan.template, plan.mask);
  if (difference >= 0) return mismatch(Mismatch.HeaderBit, difference);
  if (!hasHeadersOf(plan, packet)) return mismatch(Mismatch.OtherProtocol);

  let result = plan.hasValueSteps ? matchListedFields(plan, packet) : 0;
  if (!failed(result)) result = checkComputed(plan, packet);
  if (failed(result)) return result;
  result = WITH_COAP && (plan.hasCoap || plan.firstVariable) ? matchVariableFields(plan, packet) : rest << 3;
  return failed(result) ? result : plan.fixedBits + result;
}

/** Writes the `bits` that `match` promised. `out` has room for them. */
@inline
export function writeMessage(plan: Plan, packet: Slice, out: Slice, bits: i32): void {
  if (bits & 7) setU8(out, bytesFor(bits) - 1, 0);
  let position = i32(plan.idBits);
  setBits(out, 0, position, plan.id);
  for (let step = plan.steps; step; step = step!.next) {
    const valueStep = changetype<ValueStep>(step);
    if (WITH_COAP && step.kind == StepKind.Variable) {
      position = writeResidue(valueStep, out, position);
    } else if (step.kind == StepKind.Listed && valueStep.entry.action == Action.MappingSent) {
      setBits(out, position, valueStep.indexBits, valueStep.index);
      position += valueStep.indexBits;
    } else {
      copyBits(out, position, packet, step.start, step.bits);
      position += step.bits;
    }
  }
  const payloadBits = bits - position;
  copyBits(out, position, packet, (lengthOf(packet) << 3) - payloadBits, payloadBits);
}
