/** The flag octets of Extension 3, the RTP dynamic chain and lists (RFC 3095 sections 5.7.5, 5.7.7.6 and 5.8). */

export const enum Extension3Flag {
  Tag = 0xc0,
  Sn = 0x20,
  Timestamp = 0x10,
  Scaled = 0x08,
  IpId = 0x04,
  InnerIp = 0x02,
  /** With RTP, its flags follow. Without, the outer IP header's do (section 5.11.4). */
  Last = 0x01,
}

/** Without RTP, the mode stands in place of `Timestamp` and `Scaled`. */
export const PLAIN_MODE_SHIFT = 3;
export const RTP_MODE_SHIFT = 6;
export const CHAIN_MODE_SHIFT = 2;
export const MODE_MASK = 3;

export const enum IpHeaderFlag {
  TypeOfService = 0x80,
  TimeToLive = 0x40,
  DontFragment = 0x20,
  Protocol = 0x10,
  Extensions = 0x08,
  NetworkByteOrder = 0x04,
  Random = 0x02,
  /** In the inner header's flags, the outer ones follow. In those, the outer IP-ID does. */
  Last = 0x01,
}

export const enum RtpHeaderFlag {
  PayloadType = 0x20,
  Marker = 0x10,
  Extension = 0x08,
  Csrc = 0x04,
  Stride = 0x02,
  TimeStride = 0x01,
}

/** R-P, which shares an octet with the payload type. */
export const PADDING_BIT = 0x80;

/** The last flags of the RTP dynamic chain. They are present if RX, in the place of RTP's X, is set. */
export const enum RtpChainFlag {
  Extension = 0x10,
  TimeStride = 0x02,
  Stride = 0x01,
}

/** The first octet of the "IP extension header(s)" field. Flags for AH, ESP and GRE sequence numbers follow. */
export const LIST_FOLLOWS = 0x80;
export const FIRST_SEQUENCE_FLAG = 0x40;
/** Marks the four-octet form of a sequence number. */
export const LONG_SEQUENCE: u32 = 0x80000000;

export const enum ListFlag {
  Removal = 0x80,
  Insertion = 0x40,
  Generation = 0x20,
  WideIndexes = 0x10,
  Count = 0x0f,
}

/** Packet types that other profiles leave unused. */
export const enum CoverageExtension {
  Once = 0xf9,
  On = 0xfa,
  Off = 0xfb,
}

export const enum AssistedType {
  ContextSynchronization = 0xfa,
  ContextCheck = 0xfb,
}

/** In a context check packet. */
export const CRC_PRESENT = 0x80;
/** In an IR's type octet. */
export const DYNAMIC_CHAIN_PRESENT = 0x01;
