/** What capturing does to an IP packet. */
import {
  CORRECT_SUM,
  IPV4,
  IPV6,
  ipVersion,
  onesComplementSum,
  PROTOCOL,
  pseudoHeaderSum,
  readWord,
  UDP,
} from "../ip.js";

const CHECKSUM_OFFSETS: Readonly<Record<number, number>> = { [PROTOCOL.tcp]: 16, [PROTOCOL.udp]: UDP.checksum };
const NO_NEXT_HEADER = 59;

/** The packet's length by its own header. Segmentation offload leaves that field zero, which gives nothing. */
export function statedLength(packet: Uint8Array): number | undefined {
  const version = ipVersion(packet);
  if (version === 4) {
    const length = readWord(packet, IPV4.totalLength);
    return length >= IPV4.bytes ? length : undefined;
  }
  if (version === undefined) return undefined;
  const payload = readWord(packet, IPV6.payloadLength);
  return payload > 0 || packet[IPV6.nextHeader] === NO_NEXT_HEADER ? IPV6.bytes + payload : undefined;
}

/** A sender that offloads leaves the IPv4 checksum zero, or only the pseudo-header's sum in TCP's or UDP's. */
export function hasOffloadedChecksum(packet: Uint8Array): boolean {
  const version = ipVersion(packet);
  if (version === undefined) return false;
  const start = version === 4 ? 4 * (packet[0]! & 0xf) : IPV6.bytes;
  if (start > packet.length) return false;
  if (version === 4 && readWord(packet, IPV4.checksum) === 0) {
    if (onesComplementSum(packet, 0, start) !== CORRECT_SUM) return true;
  }
  const protocol = packet[version === 4 ? IPV4.protocol : IPV6.nextHeader]!;
  const offset = CHECKSUM_OFFSETS[protocol];
  if (offset === undefined || start + offset + 2 > packet.length) return false;
  const partial = pseudoHeaderSum(packet, protocol, start);
  if (readWord(packet, start + offset) !== partial) return false;
  return onesComplementSum(packet, start, packet.length, partial) !== CORRECT_SUM;
}
