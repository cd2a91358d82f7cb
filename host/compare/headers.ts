/** Where headers end and payload begins. One rule serves every scheme, so an error moves all their figures alike. */
import { IPV4, IPV6, ipVersion, PROTOCOL, readWord, UDP } from "../ip.js";

const [HOP_BY_HOP, ICMP, IP_IN_IP, IPV6_IN_IP, ROUTING, FRAGMENT] = [0, 1, 4, 41, 43, 44];
const [ESP, AUTHENTICATION, NO_NEXT_HEADER, DESTINATION_OPTIONS, UDP_LITE] = [50, 51, 59, 60, 136];
const EIGHT_BYTE_HEADERS = [ICMP, PROTOCOL.icmpv6, PROTOCOL.udp, UDP_LITE, ESP, FRAGMENT];
const IPV4_FRAGMENT = { offset: 6, mask: 0x3fff };
const TCP_DATA_OFFSET = 12;
const RTP = { version: 2, ssrc: 8, bytes: 12 };
const COAP = { port: 5683, version: 1, bytes: 4, payloadMarker: 0xff, oneMore: 13, twoMore: 14 };

export interface Anatomy {
  readonly headerBytes: number;
  readonly version: 4 | 6 | undefined;
  /** The protocol of the last header below the application's. */
  readonly transport: number | undefined;
  /** Whether that header follows the outermost IP header directly. */
  readonly isPlain: boolean;
}

/** The length of the header that `bytes` starts with, and the protocol after it. */
function step(protocol: number, bytes: Uint8Array): [length: number, next: number] | undefined {
  // Some tunnels are labelled with the other version's number, and ROHC compresses them all the same.
  const version = protocol === IP_IN_IP || protocol === IPV6_IN_IP ? ipVersion(bytes) : undefined;
  if (version === 4) {
    const isFragment = (readWord(bytes, IPV4_FRAGMENT.offset) & IPV4_FRAGMENT.mask) !== 0;
    return [Math.max(4 * (bytes[0]! & 0xf), IPV4.bytes), isFragment ? NO_NEXT_HEADER : bytes[IPV4.protocol]!];
  }
  if (version === 6) return [IPV6.bytes, bytes[IPV6.nextHeader]!];
  if ([HOP_BY_HOP, ROUTING, DESTINATION_OPTIONS].includes(protocol)) return [8 * (bytes[1]! + 1), bytes[0]!];
  if (protocol === AUTHENTICATION) return [4 * (bytes[1]! + 2), bytes[0]!];
  if (protocol === PROTOCOL.tcp) return [4 * (bytes[TCP_DATA_OFFSET]! >> 4), NO_NEXT_HEADER];
  return EIGHT_BYTE_HEADERS.includes(protocol) ? [8, NO_NEXT_HEADER] : undefined;
}

function dissect(packet: Uint8Array): Anatomy {
  const version = ipVersion(packet);
  const protocols: number[] = [];
  let protocol = IP_IN_IP;
  let headerBytes = 0;
  let found = step(protocol, packet);
  while (found && headerBytes + found[0] <= packet.length) {
    protocols.push(protocol);
    headerBytes += found[0];
    protocol = found[1];
    found = step(protocol, packet.subarray(headerBytes));
  }
  return { headerBytes, version, transport: protocols.at(-1), isPlain: protocols.length === 2 };
}

/** Up to and including the payload marker (RFC 7252 section 3); 0 if the options overrun the data. */
function coapHeaderBytes(data: Uint8Array): number {
  let at = COAP.bytes + (data[0]! & 0xf);
  const extended = (nibble: number): number => {
    if (nibble === COAP.oneMore) return COAP.oneMore + data[at++]!;
    return nibble === COAP.twoMore ? COAP.oneMore + 256 + readWord(data, (at += 2) - 2) : nibble;
  };
  while (at < data.length) {
    const first = data[at++]!;
    if (first === COAP.payloadMarker) break;
    extended(first >> 4);
    const length = extended(first & 0xf);
    at += length;
  }
  return at <= data.length ? at : 0;
}

/** UDP data counts as RTP if it has RTP's version and shares its ports and SSRC with another packet. */
export function dissectAll(packets: readonly Uint8Array[]): Anatomy[] {
  const sources = new Map<string, number>();
  const dissected = packets.map((packet) => {
    const anatomy = dissect(packet);
    if (anatomy.transport !== PROTOCOL.udp) return { anatomy, extra: 0 };
    const udp = packet.subarray(anatomy.headerBytes - UDP.bytes);
    const data = udp.subarray(UDP.bytes);
    const ports = [readWord(udp, UDP.sourcePort), readWord(udp, UDP.destinationPort)];
    if (ports.includes(COAP.port) && data[0]! >> 6 === COAP.version) return { anatomy, extra: coapHeaderBytes(data) };
    const extra = RTP.bytes + 4 * (data[0]! & 0xf);
    if (data[0]! >> 6 !== RTP.version || extra > data.length) return { anatomy, extra: 0 };
    const source = `${ports} ${data.subarray(RTP.ssrc, RTP.bytes).join()}`;
    sources.set(source, (sources.get(source) ?? 0) + 1);
    return { anatomy, extra, source };
  });
  return dissected.map(({ anatomy, extra, source }) =>
    source && sources.get(source) === 1 ? anatomy : { ...anatomy, headerBytes: anatomy.headerBytes + extra },
  );
}
