/** The IPv6 and UDP headers that we put around ESP, IKE and routed frames. */
import { copy, drop, lengthOf, setU32, Slice } from "../base/slice";
import { checksumOf, sumWords } from "../crc/checksum";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { UDP_HEADER_LENGTH, UdpHeader } from "../wire/udp";

export const OUTER_HOP_LIMIT = 64;
export const IPV6_UDP_LENGTH = IPV6_HEADER_LENGTH + UDP_HEADER_LENGTH;

/** Two ports in one number, ours in the high half. Zero means that UDP is not in use. */
export type Ports = u32;

@inline
export function ports(local: u32, remote: u32): Ports {
  return (local << 16) | remote;
}

@inline
export function localPort(pair: Ports): u32 {
  return pair >> 16;
}

@inline
export function remotePort(pair: Ports): u32 {
  return pair & 0xffff;
}

/** Fills in the first 40 bytes of `packet`. */
export function writeIpv6Header(packet: Slice, source: Slice, destination: Slice, protocol: u32): void {
  const header = Ipv6Header.of(packet);
  setU32(packet, 0, 0);
  header.version = 6;
  header.payloadLength = lengthOf(packet) - IPV6_HEADER_LENGTH;
  header.nextHeader = protocol;
  header.hopLimit = OUTER_HOP_LIMIT;
  copy(header.source, source);
  copy(header.destination, destination);
}

/** Fills in the UDP header at `offset`, once everything else in `packet` is final. */
export function writeUdpHeader(packet: Slice, offset: i32, pair: Ports): void {
  const datagram = drop(packet, offset);
  const header = UdpHeader.of(datagram);
  header.sourcePort = localPort(pair);
  header.destinationPort = remotePort(pair);
  header.length = lengthOf(datagram);
  header.checksum = 0;
  const pseudoHeader = sumWords(Ipv6Header.of(packet).addresses) + lengthOf(datagram) + Protocol.Udp;
  const checksum = checksumOf(pseudoHeader + sumWords(datagram));
  header.checksum = checksum == 0 ? 0xffff : checksum;
}
