/** IP addresses as text (RFC 4291 section 2.2, RFC 5952) and as bytes. */
import { isIPv4, isIPv6 } from "node:net";
import type { Range, SocketAddress } from "./config/connection.js";

const GROUPS = 8;

export function parseIpv4(text: string): Uint8Array | undefined {
  return isIPv4(text) ? Uint8Array.from(text.split("."), Number) : undefined;
}

function parseGroups(text: string): number[] {
  if (text === "") return [];
  return text.split(":").flatMap((group) => {
    if (group.includes(".")) return group.split(".").map(Number);
    const value = parseInt(group, 16);
    return [value >> 8, value & 0xff];
  });
}

export function parseIpv6(text: string): Uint8Array | undefined {
  if (!isIPv6(text) || text.includes("%")) return undefined;
  const [head = [], tail = []] = text.split("::").map(parseGroups);
  const address = new Uint8Array(2 * GROUPS);
  address.set(head);
  address.set(tail, address.length - tail.length);
  return address;
}

export function formatIpv6(address: Uint8Array): string {
  const groups = Array.from({ length: GROUPS }, (_, index) => (address[2 * index]! << 8) | address[2 * index + 1]!);
  const hex = (part: number[]): string => part.map((group) => group.toString(16)).join(":");
  let longest = { start: 0, end: 0 };
  for (let start = 0, end = 1; end <= GROUPS; end++) {
    if (groups[end - 1] !== 0) start = end;
    else if (end - start > longest.end - longest.start) longest = { start, end };
  }
  if (longest.end - longest.start < 2) return hex(groups);
  return `${hex(groups.slice(0, longest.start))}::${hex(groups.slice(longest.end))}`;
}

/** The lowest and highest address that share the first `length` bits of `address`. */
export function prefixRange(address: Uint8Array, length: number): Range<Uint8Array> {
  const hostBits = (index: number): number => 0xff >> Math.min(8, Math.max(0, length - 8 * index));
  return {
    first: address.map((byte, index) => byte & ~hostBits(index)),
    last: address.map((byte, index) => byte | hostBits(index)),
  };
}

export function rangesOverlap(one: Range<Uint8Array>, other: Range<Uint8Array>): boolean {
  return Buffer.compare(one.first, other.last) <= 0 && Buffer.compare(other.first, one.last) <= 0;
}

/** "[ADDRESS]:PORT", "ADDRESS:PORT", or one of the two alone. Without an address it is loopback. */
export function parseSocketAddress(text: string, defaultPort?: number): SocketAddress | undefined {
  const parts = isIPv6(text) ? [text, text] : /^(?:\[(.+)\]|(localhost|\d+(?:\.\d+){3}))?(?:(?:^|:)(\d+))?$/.exec(text);
  if (!parts || text === "") return undefined;
  const host = parts[1] ?? (parts[2] ?? "localhost").replace("localhost", "127.0.0.1");
  const port = Number(parts[3] ?? defaultPort);
  if (!(port <= 0xffff) || !(isIPv4(host) || isIPv6(host))) return undefined;
  const ipv6 = parseIpv6(host);
  return { host: ipv6 ? formatIpv6(ipv6) : host, port };
}

export function formatSocketAddress({ host, port }: SocketAddress): string {
  return host.includes(":") ? `[${host}]:${port}` : `${host}:${port}`;
}
