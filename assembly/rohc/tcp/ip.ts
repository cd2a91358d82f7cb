/** The chain items of IPv4 and IPv6, and one view of the fields that the two have in common. */
import { Slice } from "../../base/slice";
import { Ipv4Flag, Ipv4Header, IPV4_HEADER_LENGTH } from "../../wire/ipv4";
import { Ipv6Header } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { coder } from "./coder";
import { Field } from "./fields";
import { draft, Flow, IpIdBehavior, Layer } from "./flow";
import { Change } from "./history";
import { plan } from "./plan";

export const ECN_BITS = 2;
export const ECN_MASK: u32 = 0b11;

/** An IP header whose version field is set. */
@unmanaged
export class IpHeader {
  @inline static of(bytes: Slice): IpHeader {
    return changetype<IpHeader>(Ipv4Header.of(bytes));
  }

  @inline get v4(): Ipv4Header {
    return changetype<Ipv4Header>(this);
  }

  @inline get v6(): Ipv6Header {
    return changetype<Ipv6Header>(this);
  }

  get isV4(): bool {
    return this.v4.version == 4;
  }

  get addresses(): Slice {
    return this.isV4 ? this.v4.addresses : this.v6.addresses;
  }

  get trafficClass(): u32 {
    return this.isV4 ? this.v4.typeOfService : this.v6.trafficClass;
  }

  set trafficClass(value: u32) {
    if (this.isV4) this.v4.typeOfService = value;
    else this.v6.trafficClass = value;
  }

  get ttl(): u32 {
    return this.isV4 ? this.v4.timeToLive : this.v6.hopLimit;
  }

  set ttl(value: u32) {
    if (this.isV4) this.v4.timeToLive = value;
    else this.v6.hopLimit = value;
  }

  get identification(): u32 {
    return this.isV4 ? this.v4.identification : 0;
  }

  get dontFragment(): bool {
    return this.isV4 && this.v4.flags == Ipv4Flag.DontFragment;
  }

  set dontFragment(value: bool) {
    if (this.isV4) this.v4.flags = value ? Ipv4Flag.DontFragment : 0;
  }
}

export function innermostHeader(flow: Flow): IpHeader {
  return IpHeader.of(flow.bytesOf(flow.innermost));
}

export function codeIpStatic(layer: Layer): void {
  const ip = IpHeader.of(draft.bytesOf(layer));
  if (layer.protocol == Protocol.Ipv4) {
    ip.v4.version = 4;
    ip.v4.headerWords = IPV4_HEADER_LENGTH / 4;
    coder.constant(8, 0);
    ip.v4.protocol = coder.bits(8, ip.v4.protocol);
  } else {
    ip.v6.version = 6;
    coder.constant(3, 0b100);
    codeFlowLabel(ip.v6);
    ip.v6.nextHeader = coder.bits(8, ip.v6.nextHeader);
  }
  coder.bytes(ip.addresses);
}

export function codeIpDynamic(layer: Layer): void {
  const ip = IpHeader.of(draft.bytesOf(layer));
  if (ip.isV4) {
    coder.constant(5, 0);
    ip.dontFragment = coder.flag(ip.dontFragment);
    layer.ipIdBehavior = u8(coder.bits(2, layer.ipIdBehavior));
  }
  ip.trafficClass = coder.bits(8, ip.trafficClass);
  ip.ttl = coder.bits(8, ip.ttl);
  if (ip.isV4) codeIpId(layer, ip.v4);
}

export function codeIpReplicate(layer: Layer): void {
  const ip = IpHeader.of(draft.bytesOf(layer));
  if (!ip.isV4) {
    ip.trafficClass = coder.bits(8, ip.trafficClass);
    coder.constant(3, 0);
    codeFlowLabel(ip.v6);
    return;
  }
  coder.constant(4, 0);
  layer.ipIdBehavior = u8(coder.bits(2, layer.ipIdBehavior));
  const ttlPresent = coder.flag(ttlMayDiffer(layer));
  ip.dontFragment = coder.flag(ip.dontFragment);
  ip.trafficClass = coder.bits(8, ip.trafficClass);
  codeIpId(layer, ip.v4);
  if (ttlPresent) ip.ttl = coder.bits(8, ip.ttl);
}

export function codeIpIrregular(layer: Layer, outerTtlPresent: bool): void {
  const ip = IpHeader.of(draft.bytesOf(layer));
  if (ip.isV4 && layer.ipIdBehavior >= u8(IpIdBehavior.Random)) codeIpId(layer, ip.v4);
  if (layer == draft.innermost) return;
  if (draft.ecnUsed) ip.trafficClass = coder.bits(8, ip.trafficClass);
  if (outerTtlPresent) ip.ttl = coder.bits(8, ip.ttl);
}

/** Whether the decompressor may hold another TTL for this header. */
export function ttlMayDiffer(layer: Layer): bool {
  return layer == draft.innermost ? plan.mustSend(Field.Ttl) : plan.has(Change.OuterTtl);
}

function codeIpId(layer: Layer, header: Ipv4Header): void {
  header.identification = layer.ipIdBehavior == IpIdBehavior.Zero ? 0 : coder.bits(16, header.identification);
}

function codeFlowLabel(header: Ipv6Header): void {
  const present = coder.flag(header.flowLabel != 0);
  header.flowLabel = present ? coder.bits(20, header.flowLabel) : 0;
  if (!present) coder.constant(4, 0);
}
