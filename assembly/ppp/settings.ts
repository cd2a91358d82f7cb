import { RtpCompression } from "../iphc/rtp-compression";

/** What the embedder chooses for a link. */
@unmanaged
export class PppSettings {
  /** Bits of `Compression`: what we offer to receive, and agree to send. */
  compression: u32;
  /** The most that IPHC may do with UDP. */
  rtp: RtpCompression;
  /** Enhanced CRTP's N. */
  repetitions: i32;
  /** Zero leaves an address to the peer. */
  localAddress: u32;
  remoteAddress: u32;
  /** Random and not zero. Magic numbers and interface identifiers come from it; they must differ, not be secret. */
  seed: u64;

  /** Marsaglia's xorshift, which never gives zero. */
  draw(): u64 {
    this.seed ^= this.seed << 13;
    this.seed ^= this.seed >> 7;
    this.seed ^= this.seed << 17;
    return this.seed;
  }
}
