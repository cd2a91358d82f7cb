/** Answers ping, as every IPv6 node must (RFC 4443 section 4.1). */
import { copy, drop, equal, lengthOf, setU16, Slice, take } from "../../base/slice";
import { checksumOf } from "../../crc/checksum";
import { ECHO_REPLY, ECHO_REQUEST, ICMPV6_ECHO_HEADER_LENGTH, Icmpv6Header } from "../../wire/icmpv6";
import { IPV6_ADDRESS_LENGTH, IPV6_HEADER_LENGTH, Ipv6Header } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { flow, HOP_LIMIT, sumOf } from "./datagram";

/** If the IPv6 packet is an intact echo request to this device, it becomes the reply. */
export function turnIntoEchoReply(packet: Slice): bool {
  const ip = Ipv6Header.of(packet);
  const message = drop(packet, IPV6_HEADER_LENGTH);
  if (ip.nextHeader != Protocol.Icmpv6 || lengthOf(message) < ICMPV6_ECHO_HEADER_LENGTH) return false;
  const own = take(flow(), IPV6_ADDRESS_LENGTH);
  const icmp = Icmpv6Header.of(message);
  if (icmp.type != ECHO_REQUEST || !equal(ip.destination, own) || checksumOf(sumOf(packet)) != 0) return false;

  copy(ip.destination, ip.source);
  copy(ip.source, own);
  ip.hopLimit = HOP_LIMIT;
  setU16(message, 0, ECHO_REPLY << 8);
  icmp.checksum = 0;
  icmp.checksum = checksumOf(sumOf(packet));
  return true;
}
