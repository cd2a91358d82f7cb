/** The sending end of a ROHC channel: gives each flow a context and a CID, and routes feedback to it. */
import { allocate, allocateBytes, placeStatic, release, releaseBytes } from "../base/arena";
import { Reader } from "../base/reader";
import { failure, Result } from "../base/result";
import { EMPTY, lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { Channel, Context } from "./channel";
import { MAX_PACKET_LENGTH, Profile, RohcReason } from "./constants";
import { Feedback, readFeedbackElement, startsWithFeedback } from "./feedback";
import { chooseProfile, compressWith, createContext, isSameFlow, passFeedback, succeed } from "./profiles";
import { Assistance } from "./rfc3095/compress/assisted";
import { Rfc3095Compressor } from "./rfc3095/compress/context";
import { writeSegment } from "./segment";

/** More than any one context takes at first. */
const SPARE_BYTES = 4096;

@unmanaged
export class Compressor extends Channel {
  /** CIDs are handed out in order, and none is used again before all have been. */
  private unusedCid: i32;

  /** Null when the arena is full or the parameters make no sense. */
  static create(maxCid: i32, largeCids: bool, profiles: u32, mrru: i32): Compressor | null {
    const compressor = allocate<Compressor>();
    if (compressor && compressor.open(maxCid, largeCids, profiles, mrru)) return compressor;
    release(compressor);
    return null;
  }

  destroy(): void {
    this.discardAll();
    release(this);
  }

  /** `out` does not overlap `packet`. It always suffices when it is `MAX_EXPANSION` longer. */
  compress(packet: Slice, out: Slice): Result {
    if (lengthOf(packet) == 0) return failure(Status.Truncated);
    if (lengthOf(packet) > MAX_PACKET_LENGTH) return failure(Status.TooLong);
    this.packets++;
    this.superseded = null;
    const profile = chooseProfile(this, packet);
    if (!this.uses(profile)) return failure(RohcReason.UnsupportedProfile);
    const context = this.contextFor(profile);
    if (!context) return failure(Status.OutOfMemory);
    const writer = placeStatic<Writer>().open(out);
    const status = compressWith(context, packet, writer);
    if (status != Status.Ok) return failure(status);
    return writer.overrun ? failure(Status.TooLong) : writer.length;
  }

  /** Cuts what `compress` gave into segments as long as `out`: call it with 0, 1, ... until it gives 0. */
  segment(rohcPacket: Slice, index: i32, out: Slice): Result {
    return writeSegment(rohcPacket, this.mrru, index, out);
  }

  /** What the link-assisted profile offers with the packet just compressed. Null for the other profiles. */
  get assistance(): Assistance | null {
    const context = this.contexts;
    return context && context.profile == Profile.LinkAssisted
      ? changetype<Rfc3095Compressor>(context).assistance
      : null;
  }

  /** Takes whole feedback elements. Feedback is a hint, so what cannot be used is ignored. */
  takeFeedback(elements: Slice): void {
    const reader = placeStatic<Reader>().open(elements);
    while (startsWithFeedback(reader.rest)) {
      const feedback = placeStatic<Feedback>().parse(this, readFeedbackElement(reader));
      const context = this.find(feedback.cid);
      if (context && feedback.remaining > 0) passFeedback(context, feedback);
    }
  }

  private contextFor(profile: Profile): Context | null {
    let oldest: Context | null = null;
    for (let context = this.contexts; context; context = context!.next) {
      if (context.profile == profile && isSameFlow(context)) {
        this.markUsed(context);
        return context;
      }
      oldest = context;
    }
    const created = createContext(this, profile);
    if (!created) return null;
    let former = this.superseded;
    if (!former && (this.unusedCid > this.maxCid || !this.hasRoomToGrow)) former = oldest;
    if (former) succeed(created, profile, former);
    this.install(created, former ? former.cid : this.unusedCid++, profile);
    return created;
  }

  /** When memory runs short before CIDs do, new flows replace old ones in the room that is kept free. */
  private get hasRoomToGrow(): bool {
    const spare = allocateBytes(SPARE_BYTES);
    releaseBytes(spare);
    return spare != EMPTY;
  }
}
