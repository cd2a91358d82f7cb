/** Rebuilding a packet by one plan (RFC 8724 section 7.2). */
import { placeStatic } from "../base/arena";
import { copyAligned, copyBits } from "../base/bit-string";
import { BitReader } from "../base/bits";
import { WITH_COAP } from "../base/build";
import { failed, failure, Result } from "../base/result";
import { drop, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { COAP_PAYLOAD_MARKER, coapTokenLength } from "../wire/coap";
import { IPV6_HEADER_LENGTH } from "../wire/ipv6";
import { fillComputed } from "./computed";
import { Plan, StepKind, ValueStep } from "./plan";
import { readResidue } from "./values";
import { COAP_OFFSET, restoredLength, restoreVariableFields } from "./variable-fields";
import { Action, Field } from "./vocabulary";

/** The most that IPv6's Payload Length can describe. */
export const LONGEST_PACKET = IPV6_HEADER_LENGTH + 0xffff;

const reader = placeStatic<BitReader>();
@lazy
const writer = placeStatic<Writer>();

function tokenLengthIn(plan: Plan, header: Slice): i32 {
  return plan.hasCoap ? coapTokenLength(drop(header, COAP_OFFSET)) : 0;
}

function readMappedField(step: ValueStep, header: Slice): bool {
  const index: i32 = reader.read(step.indexBits);
  if (index >= step.entry.targetCount) return false;
  copyBits(header, step.start, step.entry.target(index), -i32(step.bits) & 7, step.bits);
  return true;
}

/** Fills the template's gaps in `header`. Gives the position of the payload in `message`. */
function readResidues(plan: Plan, message: Slice, bits: i32, header: Slice): Result {
  let sound = true;
  reader.open(message, bits).position = plan.idBits;
  for (let step = plan.steps; step && sound; step = step!.next) {
    const valueStep = changetype<ValueStep>(step);
    const position = reader.position;
    if (WITH_COAP && step.kind == StepKind.Variable) {
      sound = readResidue(valueStep, reader, tokenLengthIn(plan, header));
    } else if (step.kind == StepKind.Listed && valueStep.entry.action == Action.MappingSent) {
      sound = readMappedField(valueStep, header);
    } else if (reader.skip(step.bits)) {
      copyBits(header, step.start, message, position, step.bits);
    }
  }
  if (reader.overrun) return failure(Status.Truncated);
  return sound ? reader.position : failure(Status.BadResidue);
}

/** Appends all that lies between the fixed headers and the payload. Gives the length so far. */
function restoreAfterHeader(plan: Plan, message: Slice, out: Slice, hasPayload: bool): Result {
  const first = plan.firstVariable;
  const tokenLength = first && first.field == Field.CoapToken ? restoredLength(first) : 0;
  if (tokenLength != tokenLengthIn(plan, out)) return failure(Status.BadResidue);
  writer.open(out).length = plan.headerLength;
  restoreVariableFields(plan, message, writer);
  if (plan.hasCoap && hasPayload) writer.u8(COAP_PAYLOAD_MARKER);
  return writer.overrun ? failure(Status.TooLong) : writer.length;
}

/** Bits beyond the payload's last whole byte are padding. */
@inline
export function restorePacket(plan: Plan, message: Slice, bits: i32, out: Slice): Result {
  let length = i32(plan.headerLength);
  if (length > lengthOf(out)) return failure(Status.TooLong);
  copyAligned(take(out, length), plan.template);
  const position = plan.steps ? readResidues(plan, message, bits, out) : i32(plan.idBits);
  if (failed(position)) return position;

  const payloadLength = (bits - position) >> 3;
  if (WITH_COAP && (plan.hasCoap || plan.firstVariable)) {
    length = restoreAfterHeader(plan, message, out, payloadLength > 0);
    if (failed(length)) return length;
  }
  if (length + payloadLength > min(lengthOf(out), LONGEST_PACKET)) return failure(Status.TooLong);
  copyBits(out, length << 3, message, position, payloadLength << 3);
  length += payloadLength;
  if (plan.computed) fillComputed(plan, take(out, length));
  return length;
}
