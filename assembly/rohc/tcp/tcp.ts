/** The chain items of the TCP header (RFC 6846 section 8.2). */
import { lowBits } from "../../base/bits";
import { TcpFlag, TcpHeader } from "../../wire/tcp";
import { coder } from "./coder";
import { Field } from "./fields";
import { draft } from "./flow";
import { Change } from "./history";
import { ECN_BITS, ECN_MASK, innermostHeader } from "./ip";
import { ALL_ITEMS, codeOptionList } from "./options";
import { plan } from "./plan";

const RSF_FLAGS: u32 = TcpFlag.Rst | TcpFlag.Syn | TcpFlag.Fin;
const ECN_FLAGS_SHIFT = 6;

const enum PortForm {
  Static,
  Lsb,
  Irregular,
}

/** The index of whichever of RST (1), SYN (2) and FIN (3) is set. See `hasRsfIndex`. */
export function rsfIndexOf(flags: u32): u32 {
  return flags & RSF_FLAGS ? 3 - ctz(flags & RSF_FLAGS) : 0;
}

export function hasRsfIndex(flags: u32): bool {
  return popcnt(flags & RSF_FLAGS) <= 1;
}

export function withRsfIndex(flags: u32, index: u32): u32 {
  return (flags & ~RSF_FLAGS) | ((1 << (3 - index)) & RSF_FLAGS);
}

export function withFlag(flags: u32, flag: TcpFlag, isSet: bool): u32 {
  return isSet ? flags | flag : flags & ~flag;
}

/** The four reserved bits, CWR and ECE. */
export function ecnAndReservedBits(tcp: TcpHeader): u32 {
  return (tcp.reserved << ECN_BITS) | (tcp.flags >> ECN_FLAGS_SHIFT);
}

export function codeTcpStatic(): void {
  const tcp = draft.tcp;
  tcp.sourcePort = coder.bits(16, tcp.sourcePort);
  tcp.destinationPort = coder.bits(16, tcp.destinationPort);
}

export function codeTcpDynamic(): void {
  const tcp = draft.tcp;
  draft.ecnUsed = coder.flag(draft.ecnUsed);
  const stridePresent = coder.flag(draft.ackStride != 0);
  const acknowledgmentIsZero = coder.flag(tcp.acknowledgmentNumber == 0);
  const urgentPointerIsZero = coder.flag(tcp.urgentPointer == 0);
  tcp.reserved = coder.bits(4, tcp.reserved);
  tcp.flags = coder.bits(8, tcp.flags);
  draft.msn = u16(coder.bits(16, draft.msn));
  tcp.sequenceNumber = coder.bits(32, tcp.sequenceNumber);
  tcp.acknowledgmentNumber = acknowledgmentIsZero ? 0 : coder.bits(32, tcp.acknowledgmentNumber);
  tcp.window = coder.bits(16, tcp.window);
  tcp.checksum = coder.bits(16, tcp.checksum);
  tcp.urgentPointer = urgentPointerIsZero ? 0 : coder.bits(16, tcp.urgentPointer);
  if (stridePresent) draft.ackStride = u16(coder.bits(16, draft.ackStride));
  coder.require(codeOptionList(ALL_ITEMS) == lowBits(draft.options.count));
}

/** `base` is the header that is being replicated. */
export function codeTcpReplicate(base: TcpHeader): void {
  const tcp = draft.tcp;
  coder.constant(1, 0);
  const windowPresent = coder.flag(plan.mustSend(Field.Window));
  const listPresent = coder.flag(plan.has(Change.OptionList));
  const sourceForm = codePortForm(tcp.sourcePort, base.sourcePort);
  const destinationForm = codePortForm(tcp.destinationPort, base.destinationPort);
  const stridePresent = coder.flag(draft.ackStride != 0);
  const acknowledgmentPresent = coder.flag(plan.mustSend(Field.Acknowledgment));
  const urgentPointerPresent = coder.flag(plan.mustSend(Field.UrgentPointer));
  codeFlag(tcp, TcpFlag.Urg);
  codeFlag(tcp, TcpFlag.Ack);
  codeFlag(tcp, TcpFlag.Psh);
  tcp.flags = withRsfIndex(tcp.flags, coder.bits(2, rsfIndexOf(tcp.flags)));
  draft.ecnUsed = coder.flag(draft.ecnUsed);
  draft.msn = u16(coder.bits(16, draft.msn));
  tcp.sequenceNumber = coder.bits(32, tcp.sequenceNumber);
  tcp.sourcePort = codePort(sourceForm, tcp.sourcePort);
  tcp.destinationPort = codePort(destinationForm, tcp.destinationPort);
  if (windowPresent) tcp.window = coder.bits(16, tcp.window);
  if (urgentPointerPresent) tcp.urgentPointer = coder.bits(16, tcp.urgentPointer);
  if (acknowledgmentPresent) tcp.acknowledgmentNumber = coder.bits(32, tcp.acknowledgmentNumber);
  if (draft.ecnUsed) {
    coder.constant(2, 0);
    codeEcnAndReservedBits(tcp);
  }
  tcp.checksum = coder.bits(16, tcp.checksum);
  if (stridePresent) draft.ackStride = u16(coder.bits(16, draft.ackStride));
  if (listPresent) codeOptionList(plan.definedItems);
}

/** Also holds the ECN bits of the innermost IP header, which fill the octet. */
export function codeTcpIrregular(): void {
  const tcp = draft.tcp;
  if (draft.ecnUsed) {
    const ip = innermostHeader(draft);
    ip.trafficClass = (ip.trafficClass & ~ECN_MASK) | coder.bits(ECN_BITS, ip.trafficClass & ECN_MASK);
    codeEcnAndReservedBits(tcp);
  }
  tcp.checksum = coder.bits(16, tcp.checksum);
}

function codeFlag(tcp: TcpHeader, flag: TcpFlag): void {
  tcp.flags = withFlag(tcp.flags, flag, coder.flag((tcp.flags & flag) != 0));
}

function codeEcnAndReservedBits(tcp: TcpHeader): void {
  tcp.reserved = coder.bits(4, tcp.reserved);
  codeFlag(tcp, TcpFlag.Cwr);
  codeFlag(tcp, TcpFlag.Ece);
}

/** We never choose `PortForm.Lsb`: it would save an octet, but the ROHC library cannot read it. */
function codePortForm(port: u32, basePort: u32): PortForm {
  const form = i32(coder.bits(2, port == basePort ? PortForm.Static : PortForm.Irregular));
  coder.require(form <= PortForm.Irregular);
  return form;
}

function codePort(form: PortForm, port: u32): u32 {
  if (form == PortForm.Static) return port;
  return form == PortForm.Lsb ? coder.lsb(8, 64, port) : coder.bits(16, port);
}
