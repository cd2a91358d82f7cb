/** Looking into packets and messages, for `schc explain` and `schc learn`. Firmware has no use for this. */
import { placeStatic } from "../base/arena";
import { copyBits } from "../base/bit-string";
import { bytesFor } from "../base/bits";
import { reasonOf, Result } from "../base/result";
import { drop, lengthOf, Slice, wipe } from "../base/slice";
import { Writer } from "../base/writer";
import { CoapReader, OscorePart, oscorePart } from "../wire/coap";
import { ICMPV6_ECHO_HEADER_LENGTH, ICMPV6_HEADER_LENGTH, Icmpv6Header } from "../wire/icmpv6";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { stepSize } from "./compile";
import { match } from "./compress";
import { EncodedRule, Entry } from "./encoding";
import { bitsOfField, fieldOfOption, isFixed, LONGEST_FIXED_HEADER, startOfField } from "./fields";
import { fieldMismatch, mismatch, Plan, StepKind, ValueStep } from "./plan";
import { sizeBits } from "./values";
import { COAP_OFFSET } from "./variable-fields";
import { Action, Direction, Field, Mismatch, MISMATCH_BITS } from "./vocabulary";

const coap = placeStatic<CoapReader>();

function beginRecord(out: Writer, field: Field, position: i32, length: i32): void {
  out.u8(field);
  out.u16(position);
  out.u16(length);
}

function writeFixedFields(out: Writer, packet: Slice, direction: Direction, first: Field, last: Field): void {
  for (let field = first; field <= last; field++) {
    const bits = bitsOfField(field);
    beginRecord(out, field, 1, bytesFor(bits));
    const value = out.reserve(bytesFor(bits));
    wipe(value);
    if (!out.overrun) copyBits(value, -bits & 7, packet, startOfField(field, direction), bits);
  }
}

function writeVariableField(out: Writer, field: Field, position: i32, value: Slice): void {
  beginRecord(out, field, position, lengthOf(value));
  out.bytes(value);
}

/** False if the message is malformed, or has an option that rules cannot name. */
function writeCoapFields(out: Writer, packet: Slice): bool {
  writeFixedFields(out, packet, Direction.Up, Field.CoapVersion, Field.CoapMessageId);
  writeVariableField(out, Field.CoapToken, 1, coap.start(drop(packet, COAP_OFFSET)).token);
  while (coap.next()) {
    const field = fieldOfOption(coap.optionNumber);
    if (field < 0) return false;
    if (field != Field.CoapOscoreFlags) {
      writeVariableField(out, field, coap.position, coap.value);
      continue;
    }
    for (let part = OscorePart.Flags; part <= OscorePart.Kid; part++) {
      writeVariableField(out, field + part, coap.position, oscorePart(coap.value, part));
    }
  }
  return !coap.malformed;
}

/** Writes `field:1 position:2 length:2 value` for each field that a rule could describe in `packet`. */
export function dissect(packet: Slice, direction: Direction, out: Writer): void {
  const length = lengthOf(packet);
  if (length < IPV6_HEADER_LENGTH || Ipv6Header.of(packet).version != 6) return;
  writeFixedFields(out, packet, direction, Field.Ipv6Version, Field.Ipv6AppIid);
  writeFixedFields(out, packet, direction, Field.Ipv6DiffServ, Field.Ipv6Ecn);
  const protocol = Ipv6Header.of(packet).nextHeader;
  const upper = drop(packet, IPV6_HEADER_LENGTH);
  if (protocol == Protocol.Icmpv6 && lengthOf(upper) >= ICMPV6_HEADER_LENGTH) {
    const isEcho = Icmpv6Header.of(upper).isEcho && lengthOf(upper) >= ICMPV6_ECHO_HEADER_LENGTH;
    writeFixedFields(out, packet, direction, Field.Icmpv6Type, isEcho ? Field.Icmpv6Sequence : Field.Icmpv6Checksum);
  } else if (protocol == Protocol.Udp && length >= COAP_OFFSET) {
    writeFixedFields(out, packet, direction, Field.UdpDevPort, Field.UdpChecksum);
    const withoutCoap = out.length;
    if (length >= LONGEST_FIXED_HEADER && !writeCoapFields(out, packet)) out.length = withoutCoap;
  }
}

/** As `match`, for the plan of `rule`, but a bit of the header that differs is named by its field. */
export function explainMatch(rule: EncodedRule, plan: Plan, packet: Slice, direction: Direction): Result {
  const result = match(plan, packet);
  const bit = reasonOf(result) >> MISMATCH_BITS;
  if (result != mismatch(Mismatch.HeaderBit, bit)) return result;
  for (let rest = rule.entries; lengthOf(rest) > 0; rest = Entry.after(rest)) {
    const entry = Entry.at(rest);
    if (!isFixed(entry.field) || !(entry.direction & direction)) continue;
    if (u32(bit - startOfField(entry.field, direction)) < u32(entry.bits))
      return fieldMismatch(Mismatch.Value, entry.field);
  }
  return result;
}

/** After `plan` has decompressed a message: four bytes for each entry of `rule`, the bits of its residue. */
export function writeResidueLengths(rule: EncodedRule, plan: Plan, direction: Direction, out: Writer): void {
  let step = plan.steps;
  for (let rest = rule.entries; lengthOf(rest) > 0; rest = Entry.after(rest)) {
    const entry = Entry.at(rest);
    if (!step || !(entry.direction & direction) || stepSize(entry) == 0) {
      out.u32(0);
      continue;
    }
    const value = changetype<ValueStep>(step);
    if (entry.action == Action.MappingSent) out.u32(value.indexBits);
    else out.u32(step.kind == StepKind.Variable ? sizeBits(value, value.sentBits) + value.sentBits : i32(step.bits));
    step = step.next;
  }
}
