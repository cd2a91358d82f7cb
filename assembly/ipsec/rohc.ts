/** ROHC inside a pair of SAs (RFC 5858): the channels, the ROHC ICV, and the feedback that waits for a way back. */
import { allocate, bytesAfter, placeStatic, release } from "../base/arena";
import { Reader } from "../base/reader";
import { failed, failure, Result } from "../base/result";
import { copy, drop, EMPTY, equal, getU8, lengthOf, part, Slice, slice, startOf, take } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { HMAC_KEY_SIZE, HmacKey, sharedHmac } from "../crypto/hmac";
import { Integrity, Prf } from "../crypto/transforms";
import { Compressor } from "../rohc/compressor";
import { MAX_SMALL_CID, Mode, Profile, RohcReason } from "../rohc/constants";
import { Decompressor } from "../rohc/decompressor";
import { readFeedbackElement, startsWithFeedback } from "../rohc/feedback";
import { Header, PacketType } from "../rohc/header";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { OWN_MAX_CID, OWN_PROFILES, RohcTerms } from "./rohc-terms";
import { ROHC_ICV_LENGTH } from "./vocabulary";

/** More than the decompressor has to say about one packet. */
const LONGEST_FEEDBACK = 24;
/** Segments would need packets to arrive in order, and the link fragments anyway (section 3.1). */
const NO_SEGMENTS = 0;

/** How much the feedback that waits is worth. */
export const enum Urgency {
  /** It narrows a window or ends a repetition: good to have, if a packet goes that way. */
  Hint,
  /** It acknowledges an IR, which spares the repeats of a header that is longer than a frame of feedback. */
  Saving,
  /** Packets are being lost until it arrives. */
  Repair,
}

/** The ROHC Data Items of both SAs (section 3.2). Each SA is the other's FEEDBACK_FOR. */
@unmanaged
export class RohcChannels {
  /** When the feedback leaves in a packet of its own, and the earliest that the next may. */
  feedbackAt: Instant;
  quietUntil: Instant;
  urgency: Urgency;
  private feedbackCid: i32;
  private feedbackLength: i32;
  private outboundIcvLength: i32;
  private compressor: Compressor | null;
  private decompressor: Decompressor | null;

  /** `peer` describes the decompressor at the other end. Null without memory. */
  static create(peer: RohcTerms, inboundKey: Slice, outboundKey: Slice): RohcChannels | null {
    const channels = allocate<RohcChannels>(2 * HMAC_KEY_SIZE + LONGEST_FEEDBACK);
    if (!channels) return null;
    // What no profile compresses is shorter outside ROHC than in its uncompressed profile.
    const profiles = peer.profiles & OWN_PROFILES & ~(1 << Profile.Uncompressed);
    const largeCids = peer.maxCid > MAX_SMALL_CID;
    channels.compressor = Compressor.create(min(peer.maxCid, OWN_MAX_CID), largeCids, profiles, NO_SEGMENTS);
    channels.decompressor = Decompressor.create(OWN_MAX_CID, false, OWN_PROFILES, NO_SEGMENTS);
    if (!channels.compressor || !channels.decompressor) {
      channels.destroy();
      return null;
    }
    const prf = peer.integrity == Integrity.HmacSha1_96 ? Prf.HmacSha1 : Prf.HmacSha256;
    channels.key(false).set(prf, inboundKey);
    channels.key(true).set(prf, outboundKey);
    channels.outboundIcvLength = peer.icvLength;
    channels.decompressor!.channel.mode = Mode.Optimistic;
    channels.feedbackAt = NEVER;
    return channels;
  }

  destroy(): void {
    if (this.compressor) this.compressor!.destroy();
    if (this.decompressor) this.decompressor!.destroy();
    release(this);
  }

  /** The decompressor's repairs go by the clock. */
  set now(now: Instant) {
    this.decompressor!.channel.now = now;
  }

  /**
   * Writes the waiting feedback, the ROHC packet and its ICV (section 4.2.1); for `EMPTY`, the
   * feedback alone. A packet that fails has to travel without ROHC.
   */
  compress(packet: Slice, out: Slice): Result {
    let length = this.feedbackLength;
    if (packet != EMPTY) {
      const icvLength = this.outboundIcvLength;
      const compressed = this.compressor!.compress(packet, part(out, length, lengthOf(out) - length - icvLength));
      if (failed(compressed)) return failure(Status.NoMatchingRule);
      this.computeIcv(true, packet, part(out, length + compressed, icvLength));
      length += compressed + icvLength;
    }
    copy(out, take(this.feedbackRoom, this.feedbackLength));
    this.feedbackLength = 0;
    this.urgency = Urgency.Hint;
    this.feedbackAt = NEVER;
    return length;
  }

  /** Takes what ESP has authenticated. Gives 0 if there is nothing to deliver, and fails only with `RohcFailed`. */
  decompress(text: Slice, out: Slice): Result {
    const rest = this.passFeedbackIn(text);
    if (lengthOf(rest) == 0 || lengthOf(rest) == ROHC_ICV_LENGTH) return 0;
    if (lengthOf(rest) < ROHC_ICV_LENGTH) return failure(Status.RohcFailed);
    const decompressor = this.decompressor!;
    const compressed = take(rest, lengthOf(rest) - ROHC_ICV_LENGTH);
    let length = decompressor.decompress(compressed, out);
    // ROHC alone would wait for two more CRCs before it believed a repair. The ICV settles it now.
    if (length == failure(RohcReason.RepairUnconfirmed)) {
      length = min(IPV6_HEADER_LENGTH + i32(Ipv6Header.of(out).payloadLength), lengthOf(out));
    }
    if (length > 0 && !this.icvMatches(take(out, length), drop(rest, lengthOf(compressed)))) {
      decompressor.rejectLastPacket();
      length = failure(Status.RohcFailed);
    }
    const header = placeStatic<Header>().parse(decompressor.channel, compressed);
    this.keepFeedback(header.cid, failed(length) ? Urgency.Repair : header.isIr ? Urgency.Saving : Urgency.Hint);
    return failed(length) ? failure(Status.RohcFailed) : length;
  }

  /** Hands leading feedback to the compressor and returns the rest. Feedback alone has no packet to take an ICV of. */
  private passFeedbackIn(text: Slice): Slice {
    while (lengthOf(text) > 0 && getU8(text, 0) == PacketType.Padding) text = drop(text, 1);
    const reader = placeStatic<Reader>().open(text);
    while (startsWithFeedback(reader.rest)) readFeedbackElement(reader);
    if (!reader.overrun) this.compressor!.takeFeedback(take(text, lengthOf(text) - reader.remaining));
    return reader.rest;
  }

  /** Keeps one packet's feedback: the latest about the flow that needs it most. More would lengthen its carrier. */
  private keepFeedback(cid: i32, urgency: Urgency): void {
    const feedback = this.decompressor!.feedbackToSend();
    if (lengthOf(feedback) == 0 || lengthOf(feedback) > LONGEST_FEEDBACK) return;
    if (urgency < this.urgency && cid != this.feedbackCid) return;
    this.feedbackCid = cid;
    this.feedbackLength = lengthOf(copy(this.feedbackRoom, feedback));
    this.urgency = urgency;
    if (urgency == Urgency.Hint) this.feedbackAt = NEVER;
  }

  private icvMatches(packet: Slice, icv: Slice): bool {
    return equal(icv, this.computeIcv(false, packet, slice(memory.data(ROHC_ICV_LENGTH), ROHC_ICV_LENGTH)));
  }

  private computeIcv(outbound: bool, packet: Slice, icv: Slice): Slice {
    sharedHmac.begin(this.key(outbound)).update(packet).finish(icv);
    return icv;
  }

  private key(outbound: bool): HmacKey {
    return changetype<HmacKey>(startOf(bytesAfter(this, outbound ? HMAC_KEY_SIZE : 0, HMAC_KEY_SIZE)));
  }

  private get feedbackRoom(): Slice {
    return bytesAfter(this, 2 * HMAC_KEY_SIZE, LONGEST_FEEDBACK);
  }
}
