/** The four chains of RFC 6846 section 6.2: an item for each header of `draft`, outermost first. */
import { Status } from "../../base/status";
import { Protocol } from "../../wire/protocol";
import { PacketType } from "../header";
import { coder } from "./coder";
import {
  codeExtensionDynamic,
  codeExtensionIrregular,
  codeExtensionReplicate,
  codeExtensionStatic,
} from "./extensions";
import { draft, Flow, Layer } from "./flow";
import { codeIpDynamic, codeIpIrregular, codeIpReplicate, codeIpStatic } from "./ip";
import { minimumLength, protocolAfter } from "./layout";
import { codeIrregularOptions, Positions } from "./options";
import { codeTcpDynamic, codeTcpIrregular, codeTcpReplicate, codeTcpStatic } from "./tcp";

/** The profile's bit in the IR type octet tells the two apart (sections 7.1 and 7.2). */
export const IR: u32 = PacketType.Ir | 1;
export const IR_CR: u32 = PacketType.Ir;
/** The B bit of IR-CR. The CRC-7 takes the rest of its octet. */
export const BASE_CID_PRESENT: u32 = 0x80;

/** Reading this chain builds the draft's layers. They are complete only if the coder's status is Ok. */
export function codeStaticChain(): void {
  if (coder.reading) draft.clearChain();
  let protocol: u32 = coder.reading && coder.peek(1) ? Protocol.Ipv6 : Protocol.Ipv4;
  for (let i = 0; coder.status == Status.Ok; i++) {
    const layer = coder.reading ? appendLayer(protocol) : draft.layer(i);
    if (!layer) return;
    if (layer.protocol == Protocol.Tcp) return codeTcpStatic();
    if (layer.isIp) codeIpStatic(layer);
    else codeExtensionStatic(layer);
    protocol = protocolAfter(layer.protocol, draft.bytesOf(layer));
  }
}

function appendLayer(protocol: u32): Layer | null {
  const length = minimumLength(protocol);
  coder.require(length > 0);
  const layer = draft.append(protocol, length);
  if (!layer) coder.refuse(Status.TooLong);
  return length > 0 ? layer : null;
}

export function codeDynamicChain(): void {
  for (let i = 0; i < i32(draft.layerCount) - 1; i++) {
    const layer = draft.layer(i);
    if (layer.isIp) codeIpDynamic(layer);
    else codeExtensionDynamic(layer);
  }
  codeTcpDynamic();
}

export function codeReplicateChain(base: Flow): void {
  for (let i = 0; i < i32(draft.layerCount) - 1; i++) {
    const layer = draft.layer(i);
    if (layer.isIp) codeIpReplicate(layer);
    else codeExtensionReplicate(layer);
  }
  codeTcpReplicate(base.tcp);
}

/** `listedItems` are the options that the base header has already carried. */
export function codeIrregularChain(outerTtlPresent: bool, listedItems: Positions): void {
  for (let i = 0; i < i32(draft.layerCount) - 1; i++) {
    const layer = draft.layer(i);
    if (layer.isIp) codeIpIrregular(layer, outerTtlPresent);
    else codeExtensionIrregular(layer);
  }
  codeTcpIrregular();
  codeIrregularOptions(listedItems);
}
