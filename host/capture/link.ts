/** Takes the link layer off a captured frame. */
import { PppProtocol } from "../../assembly/wire/ppp-protocol.js";
import { readWord } from "../ip.js";
import { LinkType } from "./packet.js";

export const ETHER_TYPE = { ipv4: 0x0800, ipv6: 0x86dd, pppSession: 0x8864, rohc: 0x22f1 };
export const PPP_ADDRESS_AND_CONTROL = [0xff, 0x03];

/** 802.1Q, 802.1ad, and the outer tag in use before it. */
const VLAN_TYPES = [0x8100, 0x88a8, 0x9100];
/** Tools that make captures leave it at this; it names no protocol. */
const NO_ETHER_TYPE = 0;
const VLAN = { type: 2, payload: 4 };
const ETHERNET = { type: 12, payload: 14 };
const COOKED = { packetType: 1, type: 14, payload: 16 };
const COOKED_2 = { type: 0, packetType: 10, payload: 20 };
const COOKED_OUTGOING = 4;
const PPPOE = { length: 4, payload: 6 };
const LOOPBACK_FAMILY_BYTES = 4;
/** AF_INET, then AF_INET6 on Linux, Windows, NetBSD and OpenBSD, FreeBSD, and macOS. */
const IP_FAMILIES = [2, 10, 23, 24, 28, 30];

export interface LinkPayload {
  bytes: Uint8Array;
  /** What the link layer says that it carries, unless that is IP or it does not say. */
  foreign?: string;
  /** Whether padding or a check sequence may follow an IP packet. */
  trailer?: boolean;
  protocol?: number;
  outbound?: boolean;
}

/** Gives nothing if the frame ends inside its link header. */
type Decoder = (frame: Uint8Array) => LinkPayload | undefined;

const hex = (value: number): string => `0x${value.toString(16).padStart(4, "0")}`;

function ethernetPayload(frame: Uint8Array, layout: { type: number; payload: number }): LinkPayload | undefined {
  let { type: typeAt, payload: start } = layout;
  while (start <= frame.length && VLAN_TYPES.includes(readWord(frame, typeAt))) {
    typeAt = start + VLAN.type;
    start += VLAN.payload;
  }
  if (start > frame.length) return undefined;
  const type = readWord(frame, typeAt);
  const bytes = frame.subarray(start);
  if (type === ETHER_TYPE.pppSession) return pppOverEthernet(bytes);
  if (type === ETHER_TYPE.ipv4 || type === ETHER_TYPE.ipv6) return { bytes, trailer: true };
  if (type === NO_ETHER_TYPE) return { bytes };
  return { bytes, foreign: `EtherType ${hex(type)}` };
}

/** Address and control may be left out, and the protocol may be one odd byte (RFC 1661 sections 6.5, 6.6). */
function ppp(frame: Uint8Array): LinkPayload | undefined {
  const at = PPP_ADDRESS_AND_CONTROL.every((byte, index) => frame[index] === byte) ? PPP_ADDRESS_AND_CONTROL.length : 0;
  const protocolBytes = frame[at]! & 1 ? 1 : 2;
  if (at + protocolBytes > frame.length) return undefined;
  const protocol = protocolBytes === 1 ? frame[at]! : readWord(frame, at);
  const bytes = frame.subarray(at + protocolBytes);
  if (protocol === PppProtocol.Ipv4 || protocol === PppProtocol.Ipv6) return { bytes, protocol, trailer: true };
  return { bytes, protocol, foreign: `PPP protocol ${hex(protocol)}` };
}

function pppOverEthernet(frame: Uint8Array): LinkPayload | undefined {
  return ppp(frame.subarray(PPPOE.payload, PPPOE.payload + readWord(frame, PPPOE.length)));
}

/** The family is in the byte order of the capturing host, and fits one byte. */
function loopback(frame: Uint8Array): LinkPayload | undefined {
  if (frame.length < LOOPBACK_FAMILY_BYTES) return undefined;
  const family = frame[0]! | frame[LOOPBACK_FAMILY_BYTES - 1]!;
  const bytes = frame.subarray(LOOPBACK_FAMILY_BYTES);
  return IP_FAMILIES.includes(family) ? { bytes } : { bytes, foreign: `address family ${family}` };
}

function directed(payload: LinkPayload | undefined, outbound: boolean): LinkPayload | undefined {
  if (payload) payload.outbound = outbound;
  return payload;
}

function cooked(layout: typeof COOKED): Decoder {
  return (frame) => directed(ethernetPayload(frame, layout), frame[layout.packetType] === COOKED_OUTGOING);
}

const bare: Decoder = (bytes) => ({ bytes });

export const LINK_DECODERS: Readonly<Record<number, Decoder>> = {
  [LinkType.HexLine]: bare,
  [LinkType.Null]: loopback,
  [LinkType.Ethernet]: (frame) => ethernetPayload(frame, ETHERNET),
  [LinkType.Ppp]: ppp,
  [LinkType.RawBsd]: bare,
  [LinkType.RawOpenBsd]: bare,
  [LinkType.PppHdlc]: ppp,
  [LinkType.PppOverEthernet]: pppOverEthernet,
  [LinkType.Raw]: bare,
  [LinkType.Loop]: loopback,
  [LinkType.LinuxCooked]: cooked(COOKED),
  [LinkType.User0]: bare,
  [LinkType.PppWithDirection]: (frame) => directed(ppp(frame.subarray(1)), frame[0] !== 0),
  [LinkType.Ipv4]: bare,
  [LinkType.Ipv6]: bare,
  [LinkType.LinuxCooked2]: cooked(COOKED_2),
};
