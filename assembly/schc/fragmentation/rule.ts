import { WITH_ALL_FRAGMENTATION_MODES } from "../../base/build";
import { FragmentationMode, TileInAll1 } from "../vocabulary";

/** Messages are padded to bytes with zeros. */
export const L2_WORD_BITS = 8;
export const RCS_BITS = 32;

/** What `chooseForLink` can carry. */
export const LONGEST_LINK_MESSAGE = 1500;

/**
 * The parameters of one fragmentation RuleID (RFC 8724 section 8.4). Any number of senders and
 * receivers may share one, which must outlive them. The timers may change at any time.
 */
@unmanaged
export class FragmentationRule {
  id: u32;
  idBits: i32;
  mode: FragmentationMode;
  tagBits: i32;
  windowBits: i32;
  fcnBits: i32;
  windowSize: i32;
  tileBits: i32;
  tileInAll1: TileInAll1;
  /** The requests in a row that may bring no progress. */
  maxAckRequests: i32;
  maxPacketBytes: i32;
  /** The packets that a receiver reassembles at once. */
  maxInterleaved: i32;
  retransmissionMs: u32;
  /** Also how long a receiver remembers a packet that it has completed. */
  inactivityMs: u32;
  ackEveryWindow: bool;
  compoundAck: bool;
  compressLastBitmap: bool;
  /** A receiver that is full gives up its stalest packet, instead of refusing the new one. */
  newestWins: bool;
  /** A tile with the DTag of a completed packet starts a new packet, instead of being a remnant. */
  tagsRepeat: bool;

  /**
   * Fills a zeroed rule for No-ACK (a 2-byte header) or ACK-on-Error (3 bytes) on a link that sends
   * one packet at a time. The caller sets the timers, and gives each packet the next DTag.
   *
   * Both ends must agree on `smallestMtu`, at least 10: it sets the tile size. Each fragment takes as
   * many tiles as its own MTU allows. From 27 bytes up, one ACK covers a whole packet.
   */
  chooseForLink(id: u32, mode: FragmentationMode, smallestMtu: i32): FragmentationRule {
    const acknowledged = mode != FragmentationMode.NoAck;
    this.id = id;
    this.idBits = 8;
    this.mode = mode;
    this.tagBits = acknowledged ? 8 : 7;
    this.windowBits = acknowledged ? 2 : 0;
    this.fcnBits = acknowledged ? 6 : 1;
    this.tileBits = (smallestMtu << 3) - this.headerBits;
    const longestBitmap = (smallestMtu << 3) - this.ackHeaderBits;
    this.windowSize = min(min(this.all1Fcn, longestBitmap), this.tilesFor(LONGEST_LINK_MESSAGE << 3));
    this.tileInAll1 = TileInAll1.SenderChoice;
    // At 20 % loss a request brings progress about every second time, so 16 fail once in 100,000.
    this.maxAckRequests = 16;
    this.maxPacketBytes = LONGEST_LINK_MESSAGE;
    this.maxInterleaved = 1;
    this.compressLastBitmap = true;
    this.newestWins = true;
    return this;
  }

  get headerBits(): i32 {
    return this.idBits + this.tagBits + this.windowBits + this.fcnBits;
  }

  get ackHeaderBits(): i32 {
    return this.idBits + this.tagBits + this.windowBits + 1;
  }

  @inline get all1Fcn(): i32 {
    return (1 << this.fcnBits) - 1;
  }

  /** The W of an abort, and the mask that turns a window's number into its W. */
  @inline get allOnesWindow(): i32 {
    return (1 << this.windowBits) - 1;
  }

  @inline get isNoAck(): bool {
    return this.mode == FragmentationMode.NoAck;
  }

  @inline get isAckAlways(): bool {
    return WITH_ALL_FRAGMENTATION_MODES && this.mode == FragmentationMode.AckAlways;
  }

  @inline get isAckOnError(): bool {
    return this.mode == FragmentationMode.AckOnError;
  }

  /** Whether the sender waits for each window to be acknowledged. */
  @inline get isLockStep(): bool {
    return WITH_ALL_FRAGMENTATION_MODES && (this.isAckAlways || this.ackEveryWindow);
  }

  @inline get hasCompoundAck(): bool {
    return WITH_ALL_FRAGMENTATION_MODES && this.compoundAck;
  }

  tilesFor(bits: i32): i32 {
    return (bits + this.tileBits - 1) / this.tileBits;
  }

  /** The FCN of a tile, counted from the start of the packet. */
  @inline fcnOf(tile: i32): i32 {
    return this.windowSize - 1 - (tile % this.windowSize);
  }
}
