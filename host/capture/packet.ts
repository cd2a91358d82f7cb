/** What the readers of each file format give, and what `readPackets` makes of it. */

/** The largest snap length of tcpdump and Wireshark. */
export const MAX_FRAME_BYTES = 262_144;
/** An IPv6 header and the longest payload that it can state. */
export const MAX_PACKET_BYTES = 40 + 0xffff;

/** From the LINKTYPE registry, but for `HexLine`. */
export enum LinkType {
  HexLine = -1,
  Null = 0,
  Ethernet = 1,
  Ppp = 9,
  RawBsd = 12,
  RawOpenBsd = 14,
  PppHdlc = 50,
  PppOverEthernet = 51,
  Raw = 101,
  Loop = 108,
  LinuxCooked = 113,
  User0 = 147,
  PppWithDirection = 204,
  Ipv4 = 228,
  Ipv6 = 229,
  LinuxCooked2 = 276,
}

export type Problem =
  | "bad-hex"
  | "bad-link-header"
  | "cut-by-snap-length"
  | "file-cut-short"
  | "not-ip"
  | "not-ppp"
  | "too-long"
  | "unknown-link-type";

/** A record of a file, with its link layer. */
export interface Frame {
  readonly timeMicroseconds: number;
  readonly linkType: number;
  readonly bytes: Uint8Array;
  /** Bytes that the snap length cut off. */
  readonly missing: number;
  readonly problem?: Problem;
  readonly detail?: string;
}

export interface Packet {
  /** Counted from 1, as Wireshark does. */
  readonly number: number;
  /** Since 1970; 0 where the file has no times. */
  readonly timeMicroseconds: number;
  readonly linkType: number;
  /** The PPP protocol, if the packet came in a PPP frame. */
  readonly protocol?: number;
  /** Whether the capturing host sent it, if the link layer says. */
  readonly outbound?: boolean;
  readonly bytes: Uint8Array;
  /** Why `bytes` is of no use. */
  readonly problem?: Problem;
  /** The problem in words. */
  readonly detail?: string;
  /** The sender left a checksum for its network card to finish. `bytes` is as captured. */
  readonly offloadedChecksum?: boolean;
}

export function brokenFrame(problem: Problem, detail: string): Frame {
  return { timeMicroseconds: 0, linkType: LinkType.HexLine, bytes: new Uint8Array(), missing: 0, problem, detail };
}

export const CUT_SHORT = brokenFrame("file-cut-short", "the file ends in the middle of it");
