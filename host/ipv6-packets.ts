/** Makes and reads the IPv6 and UDP packets that the host itself originates or relays. */
import { IPV6, onesComplementSum, PROTOCOL, pseudoHeaderSum, readWord, UDP } from "./ip.js";

/** The least that IPv6 allows, and the most that a device takes inside its SA. */
export const MTU = 1280;
/** The first byte of a multicast address. */
export const MULTICAST = 0xff;

const VERSION_BYTE = 0x60;
const HOP_LIMIT = 64;
const ADDRESS_BYTES = 16;
const ALL_ONES = 0xffff;

export interface Flow {
  readonly source: Uint8Array;
  readonly destination: Uint8Array;
  readonly sourcePort: number;
  readonly destinationPort: number;
}

export const sourceOf = (packet: Uint8Array): Uint8Array => packet.subarray(IPV6.source, IPV6.source + ADDRESS_BYTES);
export const destinationOf = (packet: Uint8Array): Uint8Array => packet.subarray(IPV6.destination, IPV6.bytes);
export const isMulticast = (packet: Uint8Array): boolean => packet[IPV6.destination] === MULTICAST;

export function ipv6Packet(
  source: Uint8Array,
  destination: Uint8Array,
  protocol: number,
  payloadLength: number,
): Buffer {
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
export function checksumOf(packet: Uint8Array): number {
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
