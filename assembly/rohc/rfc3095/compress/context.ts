/** The compressor of the RFC 3095 profiles: its states, its modes and their transitions (sections 5.3 to 5.6). */
import { allocate, bytesAfter, placeStatic, sizeOf } from "../../../base/arena";
import { Reader } from "../../../base/reader";
import { copy, lengthOf } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { Channel } from "../../channel";
import { Mode, Profile } from "../../constants";
import { AckType, Feedback } from "../../feedback";
import { Acknowledgement } from "../acknowledgement";
import { CSRC_LIST } from "../extension-headers";
import { COMPRESSED_IP_HEADERS, generatesSn, hasRtp, hasUdpLite, isOther, snWidth } from "../family";
import { Fields, FIELDS_BYTES } from "../fields";
import { Format, FormatSet, isIn } from "../formats";
import { StaticCrcs } from "../header-crc";
import { carve } from "../view";
import { Assistance } from "./assisted";
import { currentDissection } from "./dissection";
import { Flow } from "./flow";
import { ListEncoder } from "./list";
import { IdPattern, StridePattern } from "./patterns";
import { Plan, Planner } from "./plan";
import { Change, Note, SECURE_WINDOW, Window } from "./window";
import { HeaderWriter } from "./write";

/** In U mode, one packet in so many is an IR, and one in so many an IR-DYN (section 5.3.1.1.2). */
const STATIC_REFRESH_PERIOD = 512;
const DYNAMIC_REFRESH_PERIOD = 128;
/** In R mode, the longest run of R-0 with no update. It leaves half of R-0's 64 SNs for the ACK's way back. */
const R0_RUN = 32;
@lazy
const ID_PATTERNS_BYTES = COMPRESSED_IP_HEADERS * sizeOf<IdPattern>();
@lazy
const PARTS_BYTES = FIELDS_BYTES + sizeOf<StaticCrcs>() + sizeOf<StridePattern>() + ID_PATTERNS_BYTES;

@unmanaged
export class Rfc3095Compressor extends Flow {
  /** Null unless the profile is the link-assisted one. */
  assistance: Assistance | null;
  /** What the last UDP payload would have had as an SSRC and an SN, if it was RTP. */
  guessedSsrc: u32;
  guessedSn: u16;
  /** The decompressor has no room for this flow. */
  isRejected: bool;
  /** C_TRANS is Pending. */
  private inTransition: bool;
  private hasBeenReliable: bool;
  /** The CID was another flow's, and no IR of this one has been acknowledged. */
  private mayBeMistaken: bool;
  /** The other flow was in R mode, where our packets would pass for ones with no CRC (RFC 4815 section 7.2.2). */
  private followsReliable: bool;
  private irWasAcknowledged: bool;
  private sinceUpdate: i32;

  static create(channel: Channel, profile: Profile): Rfc3095Compressor | null {
    const dissection = currentDissection();
    const isAssisted = isOther(profile, Profile.LinkAssisted);
    const windowBytes = Window.bytesFor(channel.window);
    const extra =
      PARTS_BYTES + (isAssisted ? sizeOf<Assistance>() : 0) + windowBytes + lengthOf(dissection.staticChain);
    const context = allocate<Rfc3095Compressor>(extra);
    if (!context) return null;
    const space = placeStatic<Reader>().open(bytesAfter(context, 0, extra));
    context.fields = carve<Fields>(space, FIELDS_BYTES);
    context.staticCrcs = carve<StaticCrcs>(space);
    context.stridePattern = carve<StridePattern>(space);
    context.idPatterns = space.bytes(ID_PATTERNS_BYTES);
    if (isAssisted) context.assistance = carve<Assistance>(space);
    context.window = Window.open(space.bytes(windowBytes), channel.window);
    context.staticChain = copy(space.rest, dissection.staticChain);
    context.fields.ipCount = dissection.fields.ipCount;
    context.fields.mode = u8(Mode.Unidirectional);
    // A made-up SN starts past any that the CID has had, so that a late ACK is not taken for this flow's.
    context.fields.sn = channel.packets;
    return context;
  }

  /** The CID was last used by `former`, whose mode carries over within one profile (RFC 4815 section 7.2). */
  succeed(former: Rfc3095Compressor | null, sameProfile: bool): void {
    this.mayBeMistaken = true;
    if (!former) return;
    this.followsReliable = former.hasBeenReliable;
    if (!sameProfile) return;
    this.fields.mode = former.fields.mode;
    this.hasBeenReliable = former.hasBeenReliable;
    this.inTransition = former.inTransition || former.fields.isReliable;
  }

  compress(out: Writer): i32 {
    if (!this.observe()) return Status.OutOfMemory;
    const fields = this.fields;
    const refresh = this.dueRefresh;
    if (refresh) this.doubtLists();
    const pending = this.window.pending | refresh | (this.inTransition ? Change.Mode : 0);
    const writer = HeaderWriter.open(this, pending, out);
    const plan: Plan | null = pending & (Change.Static | Change.Dynamic) ? null : this.plan(pending);
    let notes = this.inTransition && (plan || hasRtp(this.profile)) ? Note.StatedMode : 0;
    if (plan) writer.writeCompressed(plan);
    else {
      const isIr = (pending & Change.Static) != 0 || this.mayBeMistaken;
      if (hasUdpLite(this.profile)) this.resetCoverage();
      if (isIr) notes |= Note.WasIr;
      writer.writeIr(isIr, this.packets > 0);
    }

    const assistance = this.assistance;
    if (isOther(this.profile, Profile.LinkAssisted) && assistance) {
      assistance.notePacket(this, plan ? plan.base : Format.None, pending, out.length);
    }
    out.bytes(currentDissection().rest);
    if (plan && isIn(plan.base, FormatSet.NoCrc)) this.sinceUpdate++;
    else {
      const awaitsAck = this.followsReliable && this.mayBeMistaken && this.packets < SECURE_WINDOW - 1;
      this.window.add(fields, notes, this.channel.window, fields.isReliable || this.inTransition || awaitsAck);
      this.sinceUpdate = 0;
    }
    if (++this.packets == 2 * STATIC_REFRESH_PERIOD) this.packets = STATIC_REFRESH_PERIOD;
    return Status.Ok;
  }

  takeFeedback(feedback: Feedback): void {
    const report = placeStatic<Acknowledgement>();
    if (!report.parse(feedback)) return;
    if (report.rejects && report.hasCrc) this.isRejected = this.channel.hasRejections = true;
    const assistance = this.assistance;
    if (assistance && report.asksVerification) assistance.verifyNext();

    if (report.type != AckType.Ack) this.repair(report.type == AckType.StaticNack);
    else if (report.snBits > 0) this.acknowledge(report);

    const fields = this.fields;
    if (!report.hasCrc || report.mode == 0 || report.mode == fields.mode || this.inTransition) return;
    if (fields.mode != Mode.Unidirectional || report.mode != Mode.Optimistic) this.startTransition();
    fields.mode = u8(report.mode);
    if (fields.isReliable) this.hasBeenReliable = true;
  }

  private acknowledge(report: Acknowledgement): void {
    const bits = min(report.snBits, snWidth(this.profile));
    const notes = this.window.acknowledge(report.sn, bits);
    if (notes & Note.StatedMode && report.hasCrc) this.inTransition = false;
    if (notes & Note.WasIr) {
      this.irWasAcknowledged = true;
      this.mayBeMistaken = false;
    }
    // No CRC covers a made-up SN, so a late packet can push it ahead unnoticed until an IP-ID depends on it.
    const lead = i32((report.sn - this.fields.sn) << (32 - bits));
    if (generatesSn(this.profile) && report.hasCrc && lead > 0) this.window.unsent |= Change.Dynamic;
  }

  private get dueRefresh(): i32 {
    if (this.fields.mode != Mode.Unidirectional || this.packets % DYNAMIC_REFRESH_PERIOD != 0) return 0;
    return this.packets % STATIC_REFRESH_PERIOD == 0 ? Change.Static : Change.Dynamic;
  }

  /** In R mode, a header with no CRC is the shorter, but the references grow stale unless some have one. */
  private plan(pending: i32): Plan | null {
    const all = -1;
    const mustUpdate = pending != 0 || this.sinceUpdate >= R0_RUN;
    const plan = Planner.choose(this.profile, this.fields, this.window, pending, mustUpdate ? ~FormatSet.NoCrc : all);
    if (!plan || !isIn(plan.base, FormatSet.NoCrc & ~FormatSet.Type0) || this.sinceUpdate < this.channel.window)
      return plan;
    return Planner.choose(this.profile, this.fields, this.window, pending, ~FormatSet.NoCrc);
  }

  private repair(isStatic: bool): void {
    this.window.unsent |= isStatic || !this.irWasAcknowledged ? Change.Static : Change.Dynamic;
    this.doubtLists();
    // The decompressor may be reading types 0 and 1 by the wrong mode, which only RTP's IR would tell it.
    if (this.hasBeenReliable && !this.inTransition) this.startTransition();
  }

  /** A refresh restores only the current lists, so earlier items have to be sent whole again. */
  private doubtLists(): void {
    for (let list = 0; list <= CSRC_LIST; list++) {
      const encoder = ListEncoder.of(this, list);
      if (encoder) encoder.doubt();
    }
  }

  private startTransition(): void {
    this.inTransition = true;
    this.window.clearNote(Note.StatedMode);
  }
}
