/** Addresses, subnets, protocols and ports, and the traffic selectors that they make. */
import { existsSync, readFileSync } from "node:fs";
import { parseIpv6, prefixRange } from "../address.js";
import { PROTOCOL } from "../ip.js";
import type { Range, Selector } from "./connection.js";
import { BadValue, excerpt, suggestion } from "./diagnostics.js";

export const MAX_SELECTORS = 8;
export const ANY_PROTOCOL = 0;
export const ANY_PORT: Range<number> = { first: 0, last: 0xffff };
export const ANY_ADDRESS = prefixRange(new Uint8Array(16), 0);

const ADDRESS_BITS = 128;
const MAX_BYTE = 0xff;
const WILDCARDS = ["", "%any", "any", "0"];

/** Names that work on any system. The system's own lists add to them. */
const NAMES = {
  protocol: {
    file: "/etc/protocols",
    highest: MAX_BYTE,
    known: { ...PROTOCOL, icmp: 1, gre: 47, esp: 50, "ipv6-icmp": 58, icmp6: 58, sctp: 132, udplite: 136 },
  },
  port: {
    file: "/etc/services",
    highest: ANY_PORT.last,
    known: {
      ...{ echo: 7, ssh: 22, telnet: 23, smtp: 25, domain: 53, dns: 53, tftp: 69, http: 80, ntp: 123, snmp: 161 },
      ...{ https: 443, syslog: 514, l2tp: 1701, mqtt: 1883, coap: 5683, coaps: 5684 },
    },
  },
};
const numbersByName = new Map<string, Map<string, number>>();

function namesOf(kind: keyof typeof NAMES): Map<string, number> {
  const { file, known } = NAMES[kind];
  if (!numbersByName.has(kind)) {
    const rows = (existsSync(file) ? readFileSync(file, "latin1") : "").matchAll(/^([\w.-]+)\s+(\d+)\S*([^#\n]*)/gm);
    const system = [...rows].flatMap(([, name, number, aliases]) =>
      `${name}${aliases}`
        .trim()
        .split(/\s+/)
        .map((each) => [each.toLowerCase(), Number(number)] as const),
    );
    numbersByName.set(kind, new Map([...system, ...Object.entries(known)]));
  }
  return numbersByName.get(kind)!;
}

function numberOf(kind: keyof typeof NAMES, text: string): number {
  const { highest, known } = NAMES[kind];
  const value = /^(\d+|0x[\da-f]+)$/.test(text) ? Number(text) : namesOf(kind).get(text);
  if (value === undefined) {
    throw new BadValue(`"${excerpt(text)}" is not a known ${kind}${suggestion(text, Object.keys(known))}`);
  }
  if (value > highest) throw new BadValue(`a ${kind} is at most ${highest}`);
  return value;
}

export type ProtocolAndPorts = Omit<Selector, "addresses">;

function parsePorts(text: string, protocol: number): Selector["ports"] {
  if (WILDCARDS.includes(text)) return ANY_PORT;
  if (text === "%opaque" || text === "opaque") return "opaque";
  const [, low = text, high = low] = /^(\d+)[-:](\d+)$/.exec(text) ?? [];
  const [first, last] = [numberOf("port", low), numberOf("port", high)];
  if (first > last) throw new BadValue("the range of ports runs backwards");
  // ICMPv6 has no type 0, so a small number can only be a type alone, as strongSwan writes it.
  if (protocol === PROTOCOL.icmpv6 && last <= MAX_BYTE) return { first: first << 8, last: (last << 8) | MAX_BYTE };
  return { first, last };
}

function parseProtocolAndPorts(text: string): ProtocolAndPorts[] {
  const [name = "", portText = "", ...extra] = text
    .toLowerCase()
    .split("/")
    .map((part) => part.trim());
  if (extra.length > 0) throw new BadValue("expected PROTOCOL/PORT, such as udp/5683");
  const protocol = WILDCARDS.includes(name) ? ANY_PROTOCOL : numberOf("protocol", name);
  const ports = parsePorts(portText, protocol);
  if (protocol !== ANY_PROTOCOL || ports === ANY_PORT || ports === "opaque") return [{ protocol, ports }];
  // IKEv2 has no ports without a protocol (RFC 7296 section 3.13.1).
  return [PROTOCOL.udp, PROTOCOL.tcp].map((each) => ({ protocol: each, ports }));
}

function items(text: string, separator: RegExp): string[] {
  const found = text.split(separator).filter((item) => item.trim() !== "");
  if (found.length >= 1 && found.length <= MAX_SELECTORS) return found;
  throw new BadValue(`expected 1 to ${MAX_SELECTORS} entries`);
}

export function parseProtoport(text: string): ProtocolAndPorts[] {
  return items(text, /,/).flatMap(parseProtocolAndPorts);
}

export function isIpv4Text(text: string): boolean {
  return /^[{\s]*\d+\.\d+\.\d+\.\d+/.test(text);
}

export function parseAddress(text: string): Uint8Array {
  const address = parseIpv6(text.replace(/^\[(.*)\]$/, "$1"));
  if (address) return address;
  if (isIpv4Text(text)) throw new BadValue("thinwire carries IPv6 only; give an IPv6 address");
  throw new BadValue("expected an IPv6 address, such as 2001:db8::1; host names are not looked up");
}

function parseAddressRange(text: string): Range<Uint8Array> | undefined {
  if (text === "" || text === "%dynamic") return undefined;
  if (text === "%any" || text === "%any6") return ANY_ADDRESS;
  const [, low, high] = /^([^-]+)-([^-]+)$/.exec(text) ?? [];
  if (low && high) {
    const range = { first: parseAddress(low), last: parseAddress(high) };
    if (Buffer.compare(range.first, range.last) > 0) throw new BadValue("the range of addresses runs backwards");
    return range;
  }
  const [, address = text, length = ADDRESS_BITS] = /^(.*)\/(\d+)$/.exec(text) ?? [];
  if (Number(length) > ADDRESS_BITS) throw new BadValue(`a prefix has at most ${ADDRESS_BITS} bits`);
  return prefixRange(parseAddress(address), Number(length));
}

export interface Subnet {
  /** Absent for the end's own address. */
  readonly addresses?: Range<Uint8Array>;
  /** strongSwan's "[udp/5683]" after a subnet, which takes the place of `protoport`. */
  readonly traffic?: readonly ProtocolAndPorts[];
}

export function parseSubnets(text: string): Subnet[] {
  return items(text.replace(/^\{(.*)\}$/, "$1"), /[\s,]+/).map((item) => {
    const [, range = item, traffic] = /^([^[]*)\[(.*)\]$/.exec(item) ?? [];
    return {
      addresses: parseAddressRange(range),
      traffic: traffic === undefined ? undefined : parseProtocolAndPorts(traffic),
    };
  });
}
