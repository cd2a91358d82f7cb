/** The packets that the gateway makes itself: UDP for its relay, and ICMPv6 errors (RFC 4443). */
import { IPV6, ipVersion, onesComplementSum, PROTOCOL, pseudoHeaderSum, readWord, UDP } from "../../ip.js";

/** The least that IPv6 allows, and the most that a device takes inside its SA. */
export const MTU = 1280;

const VERSION_BYTE = 0x60;
const HOP_LIMIT = 64;
const ADDRESS_BYTES = 16;
const MULTICAST = 0xff;
const ALL_ONES = 0xffff;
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

export interface Flow {
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly sourcePort: number;
  readonly destinationPort: number;
}

export const sourceOf = (packet: Uint8Array): Uint8Array => packet.subarray(IPV6.source, IPV6.source + ADDRESS_BYTES);
export const destinationOf = (packet: Uint8Array): Uint8Array => packet.subarray(IPV6.destination, IPV6.bytes);
export const isMulticast = (packet: Uint8Array): boolean => packet[IPV6.destination] === MULTICAST;

function ipv6Packet(source: Uint8Array, destination: Uint8Array, protocol: number, payloadLength: number): Buffer {
  const packet = Buffer.alloc(IPV6.bytes + payloadLength);
  packet[0] = VERSION_BYTE;
  packet.writeUInt16BE(payloadLength, IPV6.payloadLength);
  packet[IPV6.nextHeader] = protocol;
  packet[IPV6.hopLimit] = HOP_LIMIT;
  packet.set(source, IPV6.source);
  packet.set(destination, IPV6.destination);
  return packet;
}

/** Zero if the packet's checksum is right, and the checksum if its field is zero. */
function checksumOf(packet: Uint8Array): number {
  const pseudoHeader = pseudoHeaderSum(packet, packet[IPV6.nextHeader]!, IPV6.bytes);
  return ALL_ONES - onesComplementSum(packet, IPV6.bytes, packet.length, pseudoHeader);
}

export function udpPacket({ source, destination, sourcePort, destinationPort }: Flow, payload: Uint8Array): Buffer {
  const packet = ipv6Packet(source, destination, PROTOCOL.udp, UDP.bytes + payload.length);
  packet.writeUInt16BE(sourcePort, IPV6.bytes + UDP.sourcePort);
  packet.writeUInt16BE(destinationPort, IPV6.bytes + UDP.destinationPort);
  packet.writeUInt16BE(UDP.bytes + payload.length, IPV6.bytes + UDP.length);
  packet.set(payload, IPV6.bytes + UDP.bytes);
  packet.writeUInt16BE(checksumOf(packet) || ALL_ONES, IPV6.bytes + UDP.checksum);
  return packet;
}

/** A copy of a UDP packet's parts, or the reason why it is none. */
export function readUdpPacket(packet: Uint8Array): (Flow & { payload: Uint8Array }) | "not-udp" | "bad-checksum" {
  const field = (offset: number): number => readWord(packet, IPV6.bytes + offset);
  if (packet[IPV6.nextHeader] !== PROTOCOL.udp || packet.length < IPV6.bytes + UDP.bytes) return "not-udp";
  if (field(UDP.length) !== packet.length - IPV6.bytes || field(UDP.checksum) === 0) return "bad-checksum";
  if (checksumOf(packet) !== 0) return "bad-checksum";
  const copy = Buffer.from(packet);
  return {
    source: sourceOf(copy),
    destination: destinationOf(copy),
    sourcePort: field(UDP.sourcePort),
    destinationPort: field(UDP.destinationPort),
    payload: copy.subarray(IPV6.bytes + UDP.bytes),
  };
}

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
