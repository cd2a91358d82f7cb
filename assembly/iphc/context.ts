import { sizeOf } from "../base/arena";
import { ListedContext } from "../base/context-list";
import { copy, drop, EMPTY, getU8, lengthOf, Slice, startOf, take } from "../base/slice";
import { Instant } from "../base/time";
import { Protocol } from "../wire/protocol";
import { RTP_HEADER_LENGTH, RtpHeader } from "../wire/rtp";
import { UDP_HEADER_LENGTH, UdpHeader } from "../wire/udp";
import { CHAIN_STORAGE, Field, HeaderChain } from "./chain";

export const GENERATION_MASK: u32 = 0x3f;
export const LINK_SEQUENCE_MASK: u32 = 0xf;
/** The C flag, beside the link sequence number in a full header (RFC 3545 section 2.2). */
export const HEADERS_CHECKSUM_FLAG: u32 = 0x10;

/** With fifteen CSRCs. */
const LONGEST_RTP_HEADER = 72;

export function contextStorage(): i32 {
  return LONGEST_RTP_HEADER + sizeOf<HeaderChain>() + CHAIN_STORAGE;
}

/** The start of UDP data read as an RTP header with its CSRC list, or `EMPTY` if it is too short. */
export function rtpHeaderOf(data: Slice): Slice {
  if (lengthOf(data) < RTP_HEADER_LENGTH) return EMPTY;
  const length = RTP_HEADER_LENGTH + i32(RtpHeader.of(data).csrcCount << 2);
  return length > lengthOf(data) ? EMPTY : take(data, length);
}

export function udpOf(chain: HeaderChain, packet: Slice): UdpHeader {
  return UdpHeader.of(drop(packet, chain.transportOffset));
}

/** HDRCKSUM, for a packet whose UDP checksum is zero (RFC 3545 section 2.2). */
export function headersChecksum(chain: HeaderChain, packet: Slice): u32 {
  const data = drop(packet, chain.length);
  const covered = max(lengthOf(rtpHeaderOf(data)), min(lengthOf(data), RTP_HEADER_LENGTH));
  const checksum = chain.transportChecksum(packet, UDP_HEADER_LENGTH + covered);
  return checksum == 0 ? 0xffff : checksum;
}

/** Whether the packet has a TCP or UDP checksum that is right. One that a network card was to fill in is not. */
export function hasGoodChecksum(chain: HeaderChain, packet: Slice): bool {
  if (chain.transport == Protocol.NoNextHeader) return false;
  return (chain.transport == Protocol.Tcp || udpOf(chain, packet).checksum != 0) && chain.checksumHolds(packet);
}

/** What both ends keep in step for one stream. */
@unmanaged
export class Context extends ListedContext {
  generation: u32;
  /**
   * The last full header had a good checksum, so the decompressor checks every packet it rebuilds.
   * The compressor sends a full header whenever this changes, which keeps bad packets as they came.
   */
  verifiable: bool;
  /** How much data came with the last header. */
  dataLength: i32;

  // CRTP (RFC 2508 section 3.3)
  rtp: Slice;
  linkSequence: u32;
  identificationDelta: u32;
  timestampDelta: i32;
  hasHeadersChecksum: bool;
  /** Enhanced CRTP's N. The decompressor learns it from the run of full headers (RFC 3545 section 2.3). */
  repetitions: i32;

  get chain(): HeaderChain {
    return changetype<HeaderChain>(startOf(drop(this.storage, LONGEST_RTP_HEADER)));
  }

  /** Whether compressed UDP and RTP packets have a checksum field. */
  get carriesChecksum(): bool {
    return this.hasHeadersChecksum || getU8(this.chain.classes, this.chain.length - 1) == Field.Transport;
  }

  /** Makes `packet`, which has the chain's layout, the last one of the stream. */
  save(packet: Slice): void {
    const data = drop(packet, this.chain.length);
    this.chain.save(packet);
    this.dataLength = lengthOf(data);
    this.rtp = copy(this.storage, this.chain.transport == Protocol.Udp ? rtpHeaderOf(data) : EMPTY);
  }

  resetDeltas(): void {
    this.identificationDelta = 1;
    this.timestampDelta = 0;
  }
}

@unmanaged
export class CompressorContext extends Context {
  streamKey: u32;
  /** The decompressor has asked for a full header. */
  requested: bool;
  sinceRefresh: i32;

  // TCP
  lastRefreshWasFull: bool;

  // Non-TCP (RFC 2507 section 3.3)
  period: i32;
  refreshedAt: Instant;
  /** When the generation may next cross into the other half of its range. */
  mayCrossAt: Instant;

  // CRTP
  ssrc: u32;
  /** A second packet had the same SSRC, so this is taken to be an RTP stream. */
  confirmed: bool;
  lastIdentificationStep: u32;
  lastTimestampStep: i32;
  /** The changes in each of the last eight packets, sixteen bits apiece. */
  newerChanges: u64;
  olderChanges: u64;
}

@unmanaged
export class DecompressorContext extends Context {
  /** Packets refused since the last refresh. The context is valid while there are none. */
  refusals: u32;

  // CRTP
  countsFullHeaders: bool;
  /** A gap beyond N may have hidden a new `identificationDelta`. */
  deltaInDoubt: bool;
  /** The newest packet updated the Identification, so earlier ones cannot be counted back from it. */
  identificationJumped: bool;
}
