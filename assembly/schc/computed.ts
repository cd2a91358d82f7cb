/** Lengths and checksums that are left out and worked out again (RFC 8724 section 7.4.8). */
import { WITH_COAP } from "../base/build";
import { Result } from "../base/result";
import { drop, lengthOf, Slice } from "../base/slice";
import { checksumOf, sumWords } from "../crc/checksum";
import { Icmpv6Header } from "../wire/icmpv6";
import { IPV6_ADDRESS_LENGTH, IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { UdpHeader } from "../wire/udp";
import { fieldMismatch, Plan } from "./plan";
import { Field, Mismatch } from "./vocabulary";

export const COMPUTABLE_FIELDS =
  (1 << Field.Ipv6PayloadLength) | (1 << Field.UdpLength) | (1 << Field.UdpChecksum) | (1 << Field.Icmpv6Checksum);

const ALL_ONES: u32 = 0xffff;

/** The checksum that belongs where the packet now holds `present` (RFC 8200 section 8.1). */
function upperLayerChecksum(packet: Slice, protocol: Protocol, present: u32): u32 {
  // The pseudo-header's addresses lie just before the upper layer, so one pass sums both.
  const sum = sumWords(drop(packet, IPV6_HEADER_LENGTH - 2 * IPV6_ADDRESS_LENGTH));
  const checksum = checksumOf(sum + protocol + (lengthOf(packet) - IPV6_HEADER_LENGTH) + (present ^ ALL_ONES));
  return checksum == 0 && protocol == Protocol.Udp ? ALL_ONES : checksum;
}

/** Zero if the packet holds what would be computed. Otherwise leaving it out would repair the packet. */
@inline
export function checkComputed(plan: Plan, packet: Slice): Result {
  const upper = drop(packet, IPV6_HEADER_LENGTH);
  const length = u32(lengthOf(upper));
  if (plan.computes(Field.Ipv6PayloadLength) && Ipv6Header.of(packet).payloadLength != length) {
    return fieldMismatch(Mismatch.NotComputable, Field.Ipv6PayloadLength);
  }
  if (plan.computes(Field.UdpLength) && UdpHeader.of(upper).length != length) {
    return fieldMismatch(Mismatch.NotComputable, Field.UdpLength);
  }
  if (plan.computes(Field.UdpChecksum)) {
    const present = UdpHeader.of(upper).checksum;
    if (present != upperLayerChecksum(packet, Protocol.Udp, present))
      return fieldMismatch(Mismatch.NotComputable, Field.UdpChecksum);
  }
  if (WITH_COAP && plan.computes(Field.Icmpv6Checksum)) {
    const present = Icmpv6Header.of(upper).checksum;
    if (present != upperLayerChecksum(packet, Protocol.Icmpv6, present))
      return fieldMismatch(Mismatch.NotComputable, Field.Icmpv6Checksum);
  }
  return 0;
}

/** Lengths come first, since the checksums cover them. */
@inline
export function fillComputed(plan: Plan, packet: Slice): void {
  const upper = drop(packet, IPV6_HEADER_LENGTH);
  if (plan.computes(Field.Ipv6PayloadLength)) Ipv6Header.of(packet).payloadLength = lengthOf(upper);
  if (plan.computes(Field.UdpLength)) UdpHeader.of(upper).length = lengthOf(upper);
  if (plan.computes(Field.UdpChecksum)) {
    const udp = UdpHeader.of(upper);
    udp.checksum = upperLayerChecksum(packet, Protocol.Udp, udp.checksum);
  }
  if (WITH_COAP && plan.computes(Field.Icmpv6Checksum)) {
    const icmp = Icmpv6Header.of(upper);
    icmp.checksum = upperLayerChecksum(packet, Protocol.Icmpv6, icmp.checksum);
  }
}
