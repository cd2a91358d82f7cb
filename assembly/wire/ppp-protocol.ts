/**
 * Values of PPP's Protocol field, which also tell the compressors' packet types apart. The host
 * compiles this file too.
 */
export enum PppProtocol {
  None = 0,
  RohcSmallCids = 0x0003,
  RohcLargeCids = 0x0005,
  Ipv4 = 0x0021,
  VjCompressed = 0x002d,
  VjUncompressed = 0x002f,
  Ipv6 = 0x0057,
  FullHeader = 0x0061,
  CompressedTcp = 0x0063,
  CompressedNonTcp = 0x0065,
  CompressedUdp8 = 0x0067,
  CompressedRtp8 = 0x0069,
  CompressedTcpNoDelta = 0x2063,
  ContextState = 0x2065,
  CompressedUdp16 = 0x2067,
  CompressedRtp16 = 0x2069,
  Ipcp = 0x8021,
  Ipv6cp = 0x8057,
  Lcp = 0xc021,
}

/** Protocols from here up control the link and carry no datagrams (RFC 1661 section 2). */
export const FIRST_CONTROL_PROTOCOL = 0x8000;
