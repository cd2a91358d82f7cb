/** Numbers that the core and the host share. The host compiles this file too. */

/** A profile's identifier. A set of profiles has bit `1 << profile` for each. */
export enum Profile {
  Uncompressed = 0,
  Rtp = 1,
  Udp = 2,
  Esp = 3,
  Ip = 4,
  /** RTP over an assisting link: 0x0005 (RFC 4362), and in R mode 0x0105 (RFC 3408). */
  LinkAssisted = 5,
  Tcp = 6,
  RtpUdpLite = 7,
  UdpLite = 8,
}

/** The values of the Mode field (RFC 3095 section 5.7.5). */
export enum Mode {
  Unidirectional = 1,
  Optimistic = 2,
  Reliable = 3,
}

/** Reasons for refusal beyond `Status`. */
export enum RohcReason {
  NoContext = 100,
  /** The packet's CRC is too weak to be trusted until the context has been refreshed. */
  ContextDamaged = 101,
  CrcMismatch = 102,
  UnsupportedProfile = 103,
  CidOutOfRange = 104,
  BadSegment = 105,
  /** A list names a reference list or an item that never arrived. */
  UnknownReference = 106,
  /** The packet decompressed, but is held back until the next ones confirm a repair. */
  RepairUnconfirmed = 107,
  /** The packet is of a ROHCv2 profile (RFC 5225). */
  UnsupportedVersion = 108,
}

export const MAX_SMALL_CID = 15;
export const MAX_LARGE_CID = 16383;
export const DEFAULT_WINDOW = 4;
export const MAX_WINDOW = 64;
/** The longest uncompressed packet: an IPv6 header and a full payload. */
export const MAX_PACKET_LENGTH = 65575;
/** A ROHC packet is never longer than its original by more than this. */
export const MAX_EXPANSION = 128;
