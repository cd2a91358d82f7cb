/** Between a flow's headers and the values that its base header is coded from. */
import { getU32, slice, wipe } from "../../base/slice";
import { TcpFlag } from "../../wire/tcp";
import { coder } from "./coder";
import { Field, FIELD_SIZE, FieldSet, only, setValue, valueOf, Values } from "./fields";
import { draft, Flow, IpIdBehavior } from "./flow";
import { ECN_BITS, ECN_MASK, innermostHeader } from "./ip";
import { includes, Index, TIMESTAMP_ECHO_OFFSET, TIMESTAMP_VALUE_OFFSET } from "./option-table";
import { ecnAndReservedBits, rsfIndexOf, withFlag, withRsfIndex } from "./tcp";

const VALUES_SIZE = Field.Count * FIELD_SIZE;
@lazy
const VALUES = memory.data(VALUES_SIZE, 4);

/** The values of the packet at hand. A decompressor starts from its context's, and decodes over them. */
@inline
export function values(): Values {
  return slice(VALUES, VALUES_SIZE);
}

export function get(field: Field): u32 {
  return valueOf(values(), field);
}

export function set(field: Field, value: u32): void {
  setValue(values(), field, value);
}

/** Turns an IP-ID into the counter behind it, and back. */
export function inCountingOrder(ipId: u32, behavior: IpIdBehavior): u32 {
  return behavior == IpIdBehavior.SequentialSwapped ? bswap<u16>(u16(ipId)) : u16(ipId);
}

export function loadValues(flow: Flow): void {
  const ip = innermostHeader(flow);
  const tcp = flow.tcp;
  const behavior = flow.innermost.ipIdBehavior;
  wipe(values());
  set(Field.Msn, flow.msn);
  set(Field.Ttl, ip.ttl);
  set(Field.Dscp, ip.trafficClass >> ECN_BITS);
  set(Field.DontFragment, u32(ip.dontFragment));
  set(Field.IpIdBehavior, behavior);
  set(Field.IpId, ip.identification);
  set(Field.IpIdOffset, u16(inCountingOrder(ip.identification, behavior) - flow.msn));
  set(Field.EcnUsed, u32(flow.ecnUsed));
  set(Field.EcnBits, ecnBitsOf(flow));
  set(Field.Window, tcp.window);
  set(Field.UrgentPointer, tcp.urgentPointer);
  set(Field.AckFlag, u32((tcp.flags & TcpFlag.Ack) != 0));
  set(Field.UrgentFlag, u32((tcp.flags & TcpFlag.Urg) != 0));
  set(Field.PushFlag, u32((tcp.flags & TcpFlag.Psh) != 0));
  set(Field.RsfIndex, rsfIndexOf(tcp.flags));
  set(Field.Sequence, tcp.sequenceNumber);
  set(Field.PayloadLength, flow.payloadLength);
  scale(tcp.sequenceNumber, flow.payloadLength, Field.ScaledSequence, Field.SequenceResidue);
  set(Field.Acknowledgment, tcp.acknowledgmentNumber);
  set(Field.AckStride, flow.ackStride);
  scale(tcp.acknowledgmentNumber, flow.ackStride, Field.ScaledAcknowledgment, Field.AcknowledgmentResidue);
  if (includes(flow.options.listed, Index.Timestamps)) {
    const timestamps = flow.options.item(Index.Timestamps);
    set(Field.TimestampValue, getU32(timestamps, TIMESTAMP_VALUE_OFFSET));
    set(Field.TimestampEcho, getU32(timestamps, TIMESTAMP_ECHO_OFFSET));
  }
}

/** The bits that stay as they are unless `ecn_used` is set. */
export function ecnBitsOf(flow: Flow): u32 {
  return (ecnAndReservedBits(flow.tcp) << ECN_BITS) | (innermostHeader(flow).trafficClass & ECN_MASK);
}

/** RFC 6846 section 6.4.8. */
function scale(value: u32, factor: u32, scaledField: Field, residueField: Field): void {
  const scaled = factor == 0 ? 0 : value / factor;
  set(scaledField, scaled);
  set(residueField, value - scaled * factor);
}

/** Puts decoded values into the draft; `sent` are the fields that the base header held. */
export function storeValues(sent: FieldSet): void {
  const ip = innermostHeader(draft);
  const tcp = draft.tcp;
  const behavior = get(Field.IpIdBehavior);
  draft.msn = u16(get(Field.Msn));
  draft.ecnUsed = get(Field.EcnUsed) != 0;
  draft.ackStride = u16(get(Field.AckStride));
  ip.ttl = get(Field.Ttl);
  ip.trafficClass = (get(Field.Dscp) << ECN_BITS) | (ip.trafficClass & ECN_MASK);
  ip.dontFragment = get(Field.DontFragment) != 0;
  if (ip.isV4) {
    draft.innermost.ipIdBehavior = u8(behavior);
    const inferred = inCountingOrder(get(Field.IpIdOffset) + draft.msn, behavior);
    ip.v4.identification = sent & only(Field.IpId) ? get(Field.IpId) : inferred;
  }
  tcp.window = get(Field.Window);
  tcp.urgentPointer = get(Field.UrgentPointer);
  tcp.flags = withRsfIndex(tcp.flags, sent & only(Field.RsfIndex) ? get(Field.RsfIndex) : 0);
  tcp.flags = withFlag(tcp.flags, TcpFlag.Psh, get(Field.PushFlag) != 0);
  tcp.flags = withFlag(tcp.flags, TcpFlag.Ack, get(Field.AckFlag) != 0);
  tcp.flags = withFlag(tcp.flags, TcpFlag.Urg, get(Field.UrgentFlag) != 0);
  tcp.sequenceNumber = get(Field.Sequence);
  tcp.acknowledgmentNumber = get(Field.Acknowledgment);
  if (sent & only(Field.ScaledAcknowledgment)) {
    coder.require(draft.ackStride != 0);
    tcp.acknowledgmentNumber = get(Field.ScaledAcknowledgment) * draft.ackStride + get(Field.AcknowledgmentResidue);
  }
}

/** A scaled sequence number has to wait until the payload's length is known. */
export function storeScaledSequence(): void {
  coder.require(draft.payloadLength != 0);
  draft.tcp.sequenceNumber = get(Field.ScaledSequence) * draft.payloadLength + get(Field.SequenceResidue);
}
