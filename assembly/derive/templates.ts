/** Steps two and three: the rule templates, downgraded to what the context really fixes (thesis 4.6.2, 4.6.3). */
import { lengthOf, part, setU32, Slice, slice } from "../base/slice";
import { Parameters } from "../ipsec/parameters";
import { Kept } from "../ipsec/vocabulary";
import { RuleWriter } from "../schc/rule-writer";
import { Action, Field, Matching } from "../schc/vocabulary";
import { deviceSide, gatewaySide, IID, PORT, PREFIX, Side } from "./context";

/** In place of a Next Header value. */
export const UNSPECIFIED = -1;

const numberBuffer = slice(memory.data(4), 4);

function number(value: u32): Slice {
  setU32(numberBuffer, 0, value);
  return numberBuffer;
}

/** A field that is one value, or else is sent. */
export function fixedOrSent(out: RuleWriter, field: Field, value: i32): void {
  if (value == UNSPECIFIED) out.entry(field, Matching.Ignore, Action.ValueSent);
  else out.entry(field, Matching.Equal, Action.NotSent, number(value));
}

/** A field that is kept, or else arrives as the agreed value whatever it was (thesis 4.7.7). */
function keptOrReset(out: RuleWriter, field: Field, kept: i32, value: u32): void {
  if (kept) out.entry(field, Matching.Ignore, Action.ValueSent);
  else out.entry(field, Matching.Ignore, Action.NotSent, number(value));
}

/** One value is not sent, ranges send the bits in which they differ, and ANY sends all. */
function downgraded(out: RuleWriter, field: Field, side: Side, offset: i32, length: i32): void {
  const target = part(side.sample, offset, length);
  const fixed = side.fixedBits(offset, length);
  if (fixed == lengthOf(target) << 3) out.entry(field, Matching.Equal, Action.NotSent, target);
  else if (fixed > 0) out.entry(field, Matching.Msb, Action.Lsb, target, fixed);
  else fixedOrSent(out, field, UNSPECIFIED);
}

export function writeIpv6Entries(out: RuleWriter, parameters: Parameters, nextHeader: i32): void {
  fixedOrSent(out, Field.Ipv6Version, 6);
  keptOrReset(out, Field.Ipv6TrafficClass, parameters.kept & Kept.TrafficClass, parameters.trafficClass);
  keptOrReset(out, Field.Ipv6FlowLabel, parameters.kept & Kept.FlowLabel, parameters.flowLabel);
  out.entry(Field.Ipv6PayloadLength, Matching.Ignore, Action.Compute);
  fixedOrSent(out, Field.Ipv6NextHeader, nextHeader);
  keptOrReset(out, Field.Ipv6HopLimit, parameters.kept & Kept.HopLimit, parameters.hopLimit);
  downgraded(out, Field.Ipv6DevPrefix, deviceSide, PREFIX, 8);
  downgraded(out, Field.Ipv6DevIid, deviceSide, IID, 8);
  downgraded(out, Field.Ipv6AppPrefix, gatewaySide, PREFIX, 8);
  downgraded(out, Field.Ipv6AppIid, gatewaySide, IID, 8);
}

export function writeUdpEntries(out: RuleWriter): void {
  downgraded(out, Field.UdpDevPort, deviceSide, PORT, 2);
  downgraded(out, Field.UdpAppPort, gatewaySide, PORT, 2);
  out.entry(Field.UdpLength, Matching.Ignore, Action.Compute);
  out.entry(Field.UdpChecksum, Matching.Ignore, Action.Compute);
}
