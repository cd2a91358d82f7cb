/** The little that the host needs to know of IP: where a packet ends, whom it is for, and its checksums. */

export const IPV4 = { totalLength: 2, protocol: 9, checksum: 10, source: 12, bytes: 20 };
export const IPV6 = { payloadLength: 4, nextHeader: 6, hopLimit: 7, source: 8, destination: 24, bytes: 40 };
export const UDP = { sourcePort: 0, destinationPort: 2, length: 4, checksum: 6, bytes: 8 };
export const PROTOCOL = { tcp: 6, udp: 17, icmpv6: 58 };
/** What `onesComplementSum` gives over bytes whose checksum is right. */
export const CORRECT_SUM = 0xffff;

export function readWord(bytes: Uint8Array, at: number): number {
  return (bytes[at]! << 8) | bytes[at + 1]!;
}

/** Nothing if the bytes do not start with a whole IP header. */
export function ipVersion(packet: Uint8Array): 4 | 6 | undefined {
  const version = packet[0]! >> 4;
  if (version === 4 && packet.length >= IPV4.bytes) return 4;
  return version === 6 && packet.length >= IPV6.bytes ? 6 : undefined;
}

/** The Internet checksum before it is complemented (RFC 1071). */
export function onesComplementSum(bytes: Uint8Array, start: number, end: number, initial = 0): number {
  let sum = initial;
  for (let at = start; at < end; at += 2) sum += at + 1 < end ? readWord(bytes, at) : bytes[at]! << 8;
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >>> 16);
  return sum;
}

/** For an upper layer that starts at `start` and runs to the packet's end. */
export function pseudoHeaderSum(packet: Uint8Array, protocol: number, start: number): number {
  const { source, bytes } = ipVersion(packet) === 4 ? IPV4 : IPV6;
  return onesComplementSum(packet, source, bytes, protocol + packet.length - start);
}
