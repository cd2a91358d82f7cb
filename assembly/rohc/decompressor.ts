/** The receiving end of a ROHC channel: padding, feedback, segments and CIDs (RFC 5795 section 5.2.3). */
import { allocate, bytesAfter, placeStatic, release } from "../base/arena";
import { Reader } from "../base/reader";
import { failure, Result } from "../base/result";
import { drop, EMPTY, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { Profile, RohcReason } from "./constants";
import {
  FEEDBACK_QUEUE_BYTES,
  FeedbackChannel,
  NACK_PERIOD,
  readFeedbackElement,
  startsWithFeedback,
} from "./feedback";
import { Header, PacketType } from "./header";
import { decompressWith, distrust, requestContext } from "./profiles";
import { decompressHeaderless, noteLoss } from "./rfc3095/decompress/assisted";
import { Rfc3095Decompressor } from "./rfc3095/decompress/context";
import { AssistedType } from "./rfc3095/flags";
import { isFinalSegment, isSegment, reconstructedUnit } from "./segment";

@unmanaged
export class Decompressor {
  /** Set its `mode` to have feedback sent. */
  channel: FeedbackChannel;
  /** The feedback elements in the last packet, for the compressor at this end. Part of that packet's bytes. */
  receivedFeedback: Slice;
  private segments: Writer;
  private hasSeenVersion2: bool;
  /** Packets in a row that had no context. */
  private refusals: u8;

  /** Null when the arena is full or the parameters make no sense. */
  static create(maxCid: i32, largeCids: bool, profiles: u32, mrru: i32): Decompressor | null {
    const decompressor = allocate<Decompressor>();
    const channel = allocate<FeedbackChannel>(FEEDBACK_QUEUE_BYTES);
    const segments = allocate<Writer>(mrru);
    if (decompressor && channel && segments && channel.open(maxCid, largeCids, profiles, mrru)) {
      decompressor.channel = channel;
      decompressor.segments = segments.open(bytesAfter(segments, 0, mrru));
      return decompressor;
    }
    release(decompressor);
    release(channel);
    release(segments);
    return null;
  }

  destroy(): void {
    this.channel.discardAll();
    release(this.channel);
    release(this.segments);
    release(this);
  }

  /** Gives 0 when there is nothing to deliver: feedback alone, or a segment that is not the last. */
  decompress(rohcPacket: Slice, out: Slice): Result {
    let rest = rohcPacket;
    while (lengthOf(rest) > 0 && getU8(rest, 0) == PacketType.Padding) rest = drop(rest, 1);
    const reader = placeStatic<Reader>().open(rest);
    while (startsWithFeedback(reader.rest)) readFeedbackElement(reader);
    this.receivedFeedback = reader.overrun ? EMPTY : take(rest, lengthOf(rest) - reader.remaining);
    if (reader.overrun || lengthOf(rest) == 0) return failure(Status.Truncated);
    if (reader.remaining == 0) return 0;

    rest = reader.rest;
    const segments = this.segments;
    if (isSegment(rest)) {
      segments.bytes(drop(rest, 1));
      if (!isFinalSegment(rest)) return lengthOf(segments.buffer) > 0 ? 0 : failure(RohcReason.BadSegment);
      rest = reconstructedUnit(segments);
    }
    segments.open(segments.buffer);
    if (rest == EMPTY) return failure(RohcReason.BadSegment);
    const writer = placeStatic<Writer>().open(out);
    const header = placeStatic<Header>().parse(this.channel, rest);
    return this.conclude(this.decompressHeader(header, writer), header.cid, writer);
  }

  /** Takes a packet that an assisting link marked as having no header (RFC 4362 section 4.2.2). */
  decompressHeaderless(payload: Slice, out: Slice): Result {
    this.receivedFeedback = EMPTY;
    const context = this.assistedContext;
    const writer = placeStatic<Writer>().open(out);
    return this.conclude(context ? decompressHeaderless(context, payload, writer) : RohcReason.NoContext, 0, writer);
  }

  /** An assisting link reports each packet of CID 0 that it loses. */
  noteLoss(): void {
    const context = this.assistedContext;
    if (context) noteLoss(context);
  }

  /** Feedback elements for the compressor at the far end, each given once. Send them alone or before a packet. */
  feedbackToSend(): Slice {
    return this.channel.drainFeedback();
  }

  /** Reports that the packet just delivered failed a stronger check, such as the ROHC ICV of RFC 5858. */
  rejectLastPacket(): void {
    const context = this.channel.contexts;
    if (context) distrust(context);
  }

  private get assistedContext(): Rfc3095Decompressor | null {
    const context = this.channel.find(0);
    if (!context || context.profile != Profile.LinkAssisted) return null;
    this.channel.markUsed(context);
    return changetype<Rfc3095Decompressor>(context);
  }

  private conclude(status: i32, cid: i32, out: Writer): Result {
    if (status == RohcReason.UnsupportedVersion) this.hasSeenVersion2 = true;
    if (status == RohcReason.NoContext) {
      if (this.refusals++ % NACK_PERIOD == 0) requestContext(this.channel, cid);
      if (this.hasSeenVersion2) status = RohcReason.UnsupportedVersion;
    }
    if (status != Status.Ok) return failure(status);
    this.refusals = 0;
    return out.overrun ? failure(Status.TooLong) : out.length;
  }

  private decompressHeader(header: Header, out: Writer): i32 {
    const channel = this.channel;
    if (header.overrun) return Status.Truncated;
    if (header.cid > channel.maxCid) return RohcReason.CidOutOfRange;
    const context = channel.find(header.cid);
    if (context) channel.markUsed(context);
    if (header.isIr || header.isIrDyn) {
      if (!channel.uses(header.profile)) return RohcReason.UnsupportedProfile;
      return decompressWith(channel, header.profile, context, header, out);
    }
    if (
      header.type >= u32(PacketType.Padding) &&
      (header.type < u32(PacketType.IrDyn) || header.type >= u32(PacketType.Segment))
    ) {
      return Status.Malformed;
    }
    if (context) return decompressWith(channel, context.profile, context, header, out);
    // This packet type may have an IR inside.
    if (header.type == AssistedType.ContextSynchronization && channel.uses(Profile.LinkAssisted)) {
      return decompressWith(channel, Profile.LinkAssisted, null, header, out);
    }
    return RohcReason.NoContext;
  }
}
