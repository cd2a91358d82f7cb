/** The decompressor of the RFC 3095 profiles: reads a packet, rebuilds it, checks it, and only then believes it. */
import { allocate, bytesAfter, placeStatic, sizeOf } from "../../../base/arena";
import { Reader } from "../../../base/reader";
import { copy, Slice } from "../../../base/slice";
import { Status } from "../../../base/status";
import { Writer } from "../../../base/writer";
import { Crc } from "../../../crc/rohc";
import { Mode, Profile, RohcReason } from "../../constants";
import { decodeLsb } from "../../encoding";
import { Header } from "../../header";
import { CSRC_LIST } from "../extension-headers";
import { COMPRESSED_IP_HEADERS, hasUdpLite, isOther, snShift } from "../family";
import { Fields, FIELDS_BYTES, RtpFlag } from "../fields";
import { CoverageExtension } from "../flags";
import { crcKindOf, Field, Format, FormatSet, isIn } from "../formats";
import { headerCrc, StaticCrcs } from "../header-crc";
import { MAX_RECEIVED_CHAIN } from "../static-chain";
import { carve } from "../view";
import { decodeFields, readCompressed } from "./compressed";
import { NO_ID } from "./list-memory";
import { rebuild } from "./rebuild";
import { PAYLOAD_FOLLOWS, Received } from "./received";
import { State, Supervisor } from "./supervisor";

/** After a guessed repair, this many packets are held back (RFC 3095 section 5.3.2.2.4). */
const UNCONFIRMED_PACKETS = 2;

@unmanaged
export class Rfc3095Decompressor extends Supervisor {
  private staticChain: Slice;
  /** What `fields` held before the last update, or before the repair that is under way. */
  private previous: Fields;
  private staticCrcs: StaticCrcs;
  private chainSpace: Slice;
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
    const extra = 2 * FIELDS_BYTES + sizeOf<StaticCrcs>() + MAX_RECEIVED_CHAIN;
    const context = allocate<Rfc3095Decompressor>(extra);
    if (!context) return null;
    const space = placeStatic<Reader>().open(bytesAfter(context, 0, extra));
    context.fields = carve<Fields>(space, FIELDS_BYTES);
    context.previous = carve<Fields>(space, FIELDS_BYTES);
    context.staticCrcs = carve<StaticCrcs>(space);
    context.chainSpace = space.rest;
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
    if (this.unconfirmed > 0) this.revert();
    this.fail();
    return status;
  }

  /** Rebuilds the packet whose SN is `sn`, and checks its CRC. */
  attempt(received: Received, reference: Fields, sn: u32, tail: Slice, out: Writer): i32 {
    decodeFields(received, reference, sn, this.elapsed);
    const status = rebuild(received, placeStatic<Reader>().open(tail), out);
    const crc = received.bits.of(Field.Crc);
    if (status != Status.Ok || crc.count == 0) return status;
    return this.headerCrc(crcKindOf(received.format), received, out) == crc.value ? Status.Ok : RohcReason.CrcMismatch;
  }

  /** Updates the context with a packet that has been rebuilt in `out`. */
  accept(received: Received, out: Writer): i32 {
    if (isOther(this.profile, Profile.LinkAssisted)) {
      this.lastCrc = this.headerCrc(Crc.Seven, received, out);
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
    this.revert();
    this.fail();
    if (this.state == State.FullContext) this.complain();
  }

  /** Takes on the static chain of an IR, or the shorter one of an IR-DYN that changes the profile. */
  adopt(received: Received): void {
    this.staticChain = copy(this.chainSpace, received.staticChain);
    this.profile = received.profile;
    this.fields.copyFrom(received.fields);
    this.staticCrcs.forget();
    if (this.state == State.NoContext) this.state = State.StaticContext;
  }

  private revert(): void {
    this.previous.mode = this.fields.mode;
    this.fields.copyFrom(this.previous);
    this.staticCrcs.forget();
    this.unconfirmed = 0;
  }

  /** Only a packet that takes all its static octets from the context may use or leave their CRC. */
  private headerCrc(kind: Crc, received: Received, out: Writer): u32 {
    const hasOwn = received.hasUpdates || i32(received.fields.ipCount) > COMPRESSED_IP_HEADERS;
    if (hasOwn) this.staticCrcs.forget();
    const crc = headerCrc(kind, out.written, received.headerLength, this.staticCrcs);
    if (hasOwn) this.staticCrcs.forget();
    return crc;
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
