/** The ICMPv6 errors that the gateway sends as a router (RFC 4443). */
import { IPV6, ipVersion, PROTOCOL, readWord } from "../../ip.js";
import { checksumOf, ipv6Packet, isMulticast, MTU, MULTICAST, sourceOf } from "../../ipv6-packets.js";

const ICMP = { type: 0, code: 1, checksum: 2, parameter: 4, bytes: 8 };
const FIRST_INFORMATIONAL_TYPE = 128;
const REDIRECT = 137;
/** Hop-by-hop options, routing and destination options, which all state their length alike. */
const EXTENSION_HEADERS = [0, 43, 60];
const FRAGMENT = { header: 44, offset: 2, offsetMask: 0xfff8, bytes: 8 };

export const ICMP_ERRORS = {
  prohibited: { type: 1, code: 1, parameter: 0 },
  addressUnreachable: { type: 1, code: 3, parameter: 0 },
  packetTooBig: { type: 2, code: 0, parameter: MTU },
};

export type IcmpError = (typeof ICMP_ERRORS)["prohibited"];

function isIcmpError(packet: Uint8Array): boolean {
  let [protocol, at] = [packet[IPV6.nextHeader]!, IPV6.bytes];
  while (at + 1 < packet.length && (EXTENSION_HEADERS.includes(protocol) || protocol === FRAGMENT.header)) {
    const isFragment = protocol === FRAGMENT.header;
    if (isFragment && readWord(packet, at + FRAGMENT.offset) & FRAGMENT.offsetMask) return false;
    [protocol, at] = [packet[at]!, at + (isFragment ? FRAGMENT.bytes : 8 * (packet[at + 1]! + 1))];
  }
  const type = packet[at + ICMP.type] ?? 0;
  return protocol === PROTOCOL.icmpv6 && (type < FIRST_INFORMATIONAL_TYPE || type === REDIRECT);
}

/** The answer to a packet that cannot be sent, or nothing where RFC 4443 section 2.4 (e) forbids one. */
export function icmpErrorPacket(error: IcmpError, offender: Uint8Array, router: Uint8Array): Buffer | undefined {
  if (ipVersion(offender) !== 6 || isMulticast(offender) || isIcmpError(offender)) return undefined;
  const sender = sourceOf(offender);
  if (sender[0] === MULTICAST || !sender.some(Boolean)) return undefined;
  const quoted = offender.subarray(0, MTU - IPV6.bytes - ICMP.bytes);
  const packet = ipv6Packet(router, sender, PROTOCOL.icmpv6, ICMP.bytes + quoted.length);
  packet[IPV6.bytes + ICMP.type] = error.type;
  packet[IPV6.bytes + ICMP.code] = error.code;
  packet.writeUInt32BE(error.parameter, IPV6.bytes + ICMP.parameter);
  packet.set(quoted, IPV6.bytes + ICMP.bytes);
  packet.writeUInt16BE(checksumOf(packet), IPV6.bytes + ICMP.checksum);
  return packet;
}
