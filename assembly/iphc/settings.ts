import { DEFAULT_REPETITIONS, RtpCompression } from "./rtp-compression";

/** The parameters of RFC 2507 section 14, as one direction of a link has agreed on them. */
@unmanaged
export class IphcSettings {
  /** TCP_SPACE + 1, or 0 to leave TCP alone. */
  tcpContexts: i32;
  /** NON_TCP_SPACE + 1, or 0 to compress nothing but TCP. */
  nonTcpContexts: i32;
  /** F_MAX_PERIOD in packets and F_MAX_TIME in seconds. Zero is no limit. */
  maxPeriod: i32;
  maxTime: i32;
  maxHeader: i32;
  rtp: RtpCompression;

  // The rest is the compressor's own choice.
  /** Use 16-bit CIDs even where 8 bits would do. */
  largeCids: bool;
  /** Enhanced CRTP's N: how many packets in a row may be lost. */
  repetitions: i32;
  /** Enhanced CRTP adds HDRCKSUM to IPv4 streams that have no UDP checksum. */
  headerChecksum: bool;

  useDefaults(rtp: RtpCompression): IphcSettings {
    this.tcpContexts = 16;
    this.nonTcpContexts = 16;
    this.maxPeriod = 256;
    this.maxTime = 5;
    this.maxHeader = 168;
    this.rtp = rtp;
    this.largeCids = false;
    this.repetitions = DEFAULT_REPETITIONS;
    this.headerChecksum = true;
    return this;
  }
}
