/** UDP datagrams between the addresses and ports that provisioning named. */
import { copy, drop, EMPTY, getU16, lengthOf, part, slice, Slice, take, wipe } from "../../base/slice";
import { checksumOf, sumWords } from "../../crc/checksum";
import { FLOW_LENGTH } from "../../link/serial-messages";
import { IPV6_ADDRESS_LENGTH, IPV6_HEADER_LENGTH, Ipv6Header, isIpv6Packet } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { UDP_HEADER_LENGTH, UdpHeader } from "../../wire/udp";

export const DATAGRAM_HEADROOM = IPV6_HEADER_LENGTH + UDP_HEADER_LENGTH;
const PORTS_OFFSET = 2 * IPV6_ADDRESS_LENGTH;
export const HOP_LIMIT = 64;
const FLOW = memory.data(FLOW_LENGTH);

@inline
export function flow(): Slice {
  return slice(FLOW, FLOW_LENGTH);
}

/** Makes a packet in `buffer`, which has room for it. The payload may lie anywhere in there. */
export function wrapDatagram(buffer: Slice, payload: Slice): Slice {
  const packet = take(buffer, DATAGRAM_HEADROOM + lengthOf(payload));
  const segment = drop(packet, IPV6_HEADER_LENGTH);
  copy(drop(packet, DATAGRAM_HEADROOM), payload);
  wipe(take(packet, DATAGRAM_HEADROOM));

  const ip = Ipv6Header.of(packet);
  ip.version = 6;
  ip.payloadLength = lengthOf(segment);
  ip.nextHeader = Protocol.Udp;
  ip.hopLimit = HOP_LIMIT;
  copy(ip.addresses, take(flow(), PORTS_OFFSET));

  const udp = UdpHeader.of(segment);
  copy(segment, drop(flow(), PORTS_OFFSET));
  udp.length = lengthOf(segment);
  const checksum = checksumOf(sumOf(packet));
  udp.checksum = checksum == 0 ? 0xffff : checksum;
  return packet;
}

/** The payload of an intact datagram to the device's port, or `EMPTY`. */
export function unwrapDatagram(packet: Slice): Slice {
  if (!isIpv6Packet(packet) || lengthOf(packet) < DATAGRAM_HEADROOM) return EMPTY;
  const udp = UdpHeader.of(part(packet, IPV6_HEADER_LENGTH, UDP_HEADER_LENGTH));
  const isOurs =
    Ipv6Header.of(packet).nextHeader == Protocol.Udp && udp.destinationPort == getU16(flow(), PORTS_OFFSET);
  const isIntact = udp.length == lengthOf(packet) - IPV6_HEADER_LENGTH && checksumOf(sumOf(packet)) == 0;
  return isOurs && isIntact ? drop(packet, DATAGRAM_HEADROOM) : EMPTY;
}

/** Over the pseudo-header (RFC 8200 section 8.1) and what follows the IPv6 header. */
export function sumOf(packet: Slice): u32 {
  const segment = drop(packet, IPV6_HEADER_LENGTH);
  const ip = Ipv6Header.of(packet);
  return sumWords(ip.addresses) + lengthOf(segment) + ip.nextHeader + sumWords(segment);
}
