/** The decompressor of the RFC 3095 profiles: reads a packet, rebuilds it, checks it, and only then believes it. */
import { allocate, bytesAfter, placeStatic } from "../../../base/arena";
import { WITH_ROHC_OTHER_PROFILES } from "../../../base/build";
import { Reader } from "../../../base/reader";
import { copy, equal, Slice, slice, startOf, wipe } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { Crc } from "../../../crc/rohc";
import { Context } from "../../channel";
import { Mode, Profile, RohcReason } from "../../constants";
import { decodeLsb } from "../../encoding";
import { AckType, FeedbackChannel } from "../../feedback";
import { Header } from "../../header";
import { isVersion2Ir } from "../../version2";
import { Option, sendFeedback2 } from "../acknowledgement";
import { CSRC_LIST } from "../extension-headers";
import { hasUdpLite, isOther, isRfc3095Profile, snShift } from "../family";
import { Fields, FIELDS_BYTES, RtpFlag } from "../fields";
import { CoverageExtension, DYNAMIC_CHAIN_PRESENT } from "../flags";
import { crcKindOf, Field, Format, FormatSet, isIn } from "../formats";
import { headerCrc } from "../header-crc";
import { MAX_RECEIVED_CHAIN } from "../static-chain";
import { readDynamicChain, readStaticChain } from "./chains";
import { decodeFields, readCompressed } from "./compressed";
import { NO_ID } from "./list-memory";
import { Rebuilder } from "./rebuild";
import { PAYLOAD_FOLLOWS, Received } from "./received";
import { State, Supervisor } from "./supervisor";

/** After a guessed repair, this many packets are held back (RFC 3095 section 5.3.2.2.4). */
const UNCONFIRMED_PACKETS = 2;

function rebuild(received: Received, reader: Reader, out: Writer): i32 {
  return placeStatic<Rebuilder>().run(received, reader, out);
}

@unmanaged
export class Rfc3095Decompressor extends Supervisor {
  private staticChain: Slice;
  /** What `fields` held before the last update, or before the repair that is under way. */
  private previous: Fields;
  /** In milliseconds, modulo 2^32: when the last update came, and the usual time for one step of the SN. */
  private arrival: u32;
  private interval: u32;
  private unconfirmed: i32;
  /** For the link-assisted profile: the packets and losses since the last update, and the last header's CRC. */
  sinceUpdate: u32;
  losses: i32;
  sinceHeader: u32;
  lastCrc: u32;

  static create(): Rfc3095Decompressor | null {
    const context = allocate<Rfc3095Decompressor>(2 * FIELDS_BYTES + MAX_RECEIVED_CHAIN);
    if (!context) return null;
    context.fields = changetype<Fields>(startOf(bytesAfter(context, 0, FIELDS_BYTES)));
    context.previous = changetype<Fields>(startOf(bytesAfter(context, FIELDS_BYTES, FIELDS_BYTES)));
    return context;
  }

  /** Starts on a packet that takes all that it does not state from this context. */
  open(profile: Profile): Received {
    const received = Received.open(profile, this);
    received.staticChain = this.staticChain;
    received.referenceSn = this.fields.sn;
    received.fields.copyFrom(this.fields);
    return received;
  }

  decompress(header: Header, out: Writer, droppedPayload: i32): i32 {
    const received = this.open(this.profile);
    received.droppedPayload = droppedPayload;
    let type = header.type;
    if (hasUdpLite(this.profile) && type >= u32(CoverageExtension.Once)) {
      received.coverageExtension = type;
      type = header.u8();
    }
    let status = readCompressed(type, header, received);
    const isStrong = !isIn(received.format, FormatSet.WeakCrc | FormatSet.NoCrc);
    if (this.state == State.NoContext || (this.state == State.StaticContext && !isStrong)) {
      this.refuse();
      return RohcReason.ContextDamaged;
    }
    const tail = header.rest;
    if (status == Status.Ok)
      status = this.attempt(received, this.fields, this.snFrom(received, this.fields.sn), tail, out);
    if (status == RohcReason.CrcMismatch && received.dropsPadding && !this.channel.strict) {
      // The two readings differ in one bit, so a CRC always tells them apart.
      received.fields.rtpFlags |= u8(RtpFlag.Padding);
      status = this.attempt(received, this.fields, received.fields.sn, tail, out);
    }
    if (status == RohcReason.CrcMismatch && this.repair(received, tail, out)) status = Status.Ok;
    if (status == Status.Ok) return this.accept(received, out);
    if (this.unconfirmed > 0) this.fields.copyFrom(this.previous);
    this.unconfirmed = 0;
    this.fail();
    return status;
  }

  /** Rebuilds the packet whose SN is `sn`, and checks its CRC. */
  attempt(received: Received, reference: Fields, sn: u32, tail: Slice, out: Writer): i32 {
    decodeFields(received, reference, sn, this.elapsed);
    const status = rebuild(received, placeStatic<Reader>().open(tail), out);
    const crc = received.bits.of(Field.Crc);
    if (status != Status.Ok || crc.count == 0) return status;
    const computed = headerCrc(crcKindOf(received.format), out.written, received.headerLength);
    return computed == crc.value ? Status.Ok : RohcReason.CrcMismatch;
  }

  /** Updates the context with a packet that has been rebuilt in `out`. */
  accept(received: Received, out: Writer): i32 {
    if (isOther(this.profile, Profile.LinkAssisted)) {
      this.lastCrc = headerCrc(Crc.Seven, out.written, received.headerLength);
      this.losses = 0;
      this.sinceUpdate = isIn(received.format, FormatSet.NoCrc) ? received.fields.sn - this.fields.sn : 0;
    }
    if (!received.isCompressed) this.unconfirmed = 0;
    if (this.unconfirmed == 0) this.previous.copyFrom(this.fields);
    if (!isIn(received.format, FormatSet.NoCrc) && !this.update(received)) {
      this.invalidate(State.StaticContext);
      return Status.OutOfMemory;
    }
    if (this.unconfirmed > 0 && --this.unconfirmed > 0) return RohcReason.RepairUnconfirmed;
    this.succeed(received);
    if (received.droppedPayload != PAYLOAD_FOLLOWS) out.open(out.buffer);
    return Status.Ok;
  }

  /** Takes back what the last packet did to the context. */
  distrust(): void {
    const mode = this.fields.mode;
    this.fields.copyFrom(this.previous);
    this.fields.mode = mode;
    this.fail();
    if (this.state == State.FullContext) this.complain();
  }

  /** Takes on the static chain of an IR, or the shorter one of an IR-DYN that changes the profile. */
  adopt(received: Received): void {
    this.staticChain = copy(
      bytesAfter<Rfc3095Decompressor>(this, 2 * FIELDS_BYTES, MAX_RECEIVED_CHAIN),
      received.staticChain,
    );
    this.profile = received.profile;
    const fields = this.fields;
    fields.copyFrom(received.fields);
    if (this.state == State.NoContext) this.state = State.StaticContext;
  }

  private get elapsed(): u32 {
    return u32(this.channel.now) - this.arrival;
  }

  private snFrom(received: Received, reference: u32): u32 {
    const bits = received.bits.of(Field.Sn);
    return decodeLsb(bits.value, bits.count, reference, snShift(this.profile, bits.count));
  }

  /**
   * Tries the SN that the clock suggests after a long loss, or else the reference before the last
   * (RFC 3095 sections 5.3.2.2.4 and 5.3.2.2.5).
   */
  private repair(received: Received, tail: Slice, out: Writer): bool {
    const fields = this.fields;
    if (fields.isReliable || this.unconfirmed > 0 || this.state != State.FullContext) return false;
    const bits = received.bits.of(Field.Sn);
    const failedSn = received.fields.sn;
    const steps: u32 = this.interval == 0 ? 0 : this.elapsed / this.interval;
    const half = 1 << (bits.count - 1);
    let reference = fields;
    let sn = steps >= u32(half) ? decodeLsb(bits.value, bits.count, fields.sn + steps, half) : failedSn;
    if (sn == failedSn) {
      reference = this.previous;
      sn = this.snFrom(received, reference.sn);
    }
    if (sn == failedSn || this.attempt(received, reference, sn, tail, out) != Status.Ok) return false;
    this.previous.copyFrom(fields);
    this.unconfirmed = UNCONFIRMED_PACKETS + 1;
    return true;
  }

  private update(received: Received): bool {
    const fields = this.fields;
    const next = received.fields;
    if (next.sn - received.referenceSn == 1) {
      this.interval = this.interval == 0 ? this.elapsed : (3 * this.interval + this.elapsed + 2) >> 2;
    }
    this.arrival = u32(this.channel.now);

    // Of its extension, UO-1-ID leaves only numbers that follow the SN behind (RFC 4815 section 6.2).
    // The ROHC library counts on all of it.
    const updatesAll = received.format != Format.Uo1Id || !this.channel.strict;
    if (updatesAll) fields.copyFrom(next);
    fields.sn = next.sn;
    fields.timestamp = next.timestamp;
    fields.coverage = next.coverage;
    fields.coverageKind = next.coverageKind;
    for (let level = 0; level < i32(next.ipCount); level++) {
      fields.ip(level).setIdentification(next.ip(level).identification, next.sn);
    }

    const isReliable = received.statedMode > 0 ? received.statedMode == Mode.Reliable : fields.isReliable;
    const id = isReliable ? i32(next.sn & 0xff) : NO_ID;
    for (let number = 0; number <= CSRC_LIST; number++) {
      const list = received.list(number);
      if (!list.commit(this, next.sn, received.referenceSn, updatesAll, !received.isCompressed, id)) return false;
    }
    return true;
  }
}

function openNew(profile: Profile): Received {
  const received = Received.open(profile, null);
  wipe(slice(changetype<usize>(received.fields), FIELDS_BYTES));
  received.fields.stride = 1;
  received.fields.mode = u8(Mode.Unidirectional);
  return received;
}

function readChains(header: Header, received: Received, hasDynamicChain: bool, strict: bool): i32 {
  const known = received.staticChain;
  let status = readStaticChain(header.isIr ? header : placeStatic<Reader>().open(known), received);
  received.keepsLists = !strict && (header.isIrDyn || equal(received.staticChain, known));
  if (status == Status.Ok && hasDynamicChain) status = readDynamicChain(header, received);
  return status == Status.Ok && !header.irCrcMatches() ? RohcReason.CrcMismatch : status;
}

/** IR and IR-DYN. An IR keeps what it does not state, unless the profile changes (RFC 4815 sections 6.3 and 7.2). */
export function decompressIr(
  channel: FeedbackChannel,
  former: Context | null,
  header: Header,
  out: Writer,
  droppedPayload: i32,
): i32 {
  const profile = header.profile;
  const usable = former != null && (header.isIr ? former.profile == profile : isRfc3095Profile(former.profile));
  let context = usable ? changetype<Rfc3095Decompressor>(former) : null;
  if (header.isIrDyn && (!context || context.state == State.NoContext)) return RohcReason.NoContext;
  const received = context ? context.open(profile) : openNew(profile);
  received.droppedPayload = droppedPayload;
  if (context && context.profile != profile) received.fields.mode = u8(Mode.Unidirectional);

  const hasDynamicChain = header.isIrDyn || (header.type & DYNAMIC_CHAIN_PRESENT) != 0;
  let status = readChains(header, received, hasDynamicChain, channel.strict);
  // A ROHCv2 header may have the same length and so the same CRC. Its type of service then lands in our TTL.
  const isSuspect = status != Status.Ok || received.fields.ip(0).timeToLive == 0;
  if (WITH_ROHC_OTHER_PROFILES && isSuspect && isVersion2Ir(channel, header)) return RohcReason.UnsupportedVersion;
  if (status == Status.Ok && hasDynamicChain) status = rebuild(received, header, out);
  if (status != Status.Ok) {
    if (context) context.fail();
    return status;
  }
  if (!context) {
    context = Rfc3095Decompressor.create();
    if (!context) {
      if (channel.mode != Mode.Unidirectional) {
        sendFeedback2(channel, header.cid, AckType.StaticNack, channel.mode, 0, 0, Option.Reject);
      }
      return Status.OutOfMemory;
    }
    channel.install(context, header.cid, profile);
  }
  context.adopt(received);
  return hasDynamicChain ? context.accept(received, out) : Status.Ok;
}
