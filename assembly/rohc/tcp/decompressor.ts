/** The decompressor of ROHC-TCP, profile 0x0006 (RFC 6846 section 5.3). */
import { allocate, bytesAfter } from "../../base/arena";
import { copy, lengthOf, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { Writer } from "../../base/writer";
import { Crc, crcOf } from "../../crc/rohc";
import { TcpFlag } from "../../wire/tcp";
import { Context } from "../channel";
import { Mode, Profile, RohcReason } from "../constants";
import { AckType, FeedbackChannel } from "../feedback";
import { Header, readLargeCid } from "../header";
import { Format } from "./base-header";
import {
  BASE_CID_PRESENT,
  codeDynamicChain,
  codeIrregularChain,
  codeReplicateChain,
  codeStaticChain,
  IR_CR,
} from "./chains";
import { coder } from "./coder";
import { NO_MSN, sendFeedback1, sendFeedback2 } from "./feedback";
import { Field, only } from "./fields";
import { draft, Flow, startDraft } from "./flow";
import { codeOptionList } from "./options";
import { rebuildHeaders } from "./rebuild";
import { get, loadValues, storeScaledSequence, storeValues } from "./values";

const enum State {
  FullContext,
  StaticContext,
  NoContext,
}

/** So many failures among the last eight attempts mean that the context is damaged (section 5.3.1.2). */
const FAILURES_FOR_DAMAGE = 2;
const FAILURES_FOR_STATIC_DAMAGE = 6;
/** lsb(4, 4) can name the newest MSN and the four before it. */
const MOST_LATE_IN_A_ROW = 5;
/** Packets between repeats of a NACK, and between ACKs of headers that change nothing lasting. */
const FEEDBACK_SPACING = 4;

/** `context` is whatever the CID has now. */
export function decompressTcp(channel: FeedbackChannel, context: Context | null, header: Header, out: Writer): i32 {
  const own = asTcp(context);
  let status: i32 = RohcReason.NoContext;
  if (header.isIr) status = decompressIr(channel, own, header, out);
  else if (own) status = own.decompress(header, out);
  if (status == Status.Ok) out.bytes(header.rest);
  else if (header.isIr || !own) sendStaticNack(channel, header.cid);
  return status;
}

export function sendStaticNack(channel: FeedbackChannel, cid: i32): void {
  if (channel.mode != Mode.Unidirectional) sendFeedback2(channel, cid, AckType.StaticNack, NO_MSN);
}

function asTcp(context: Context | null): TcpDecompressor | null {
  return context && context.profile == Profile.Tcp ? changetype<TcpDecompressor>(context) : null;
}

/** IR and IR-CR. */
function decompressIr(channel: FeedbackChannel, own: TcpDecompressor | null, header: Header, out: Writer): i32 {
  const status = header.type == IR_CR ? readIrCr(channel, own, header, out) : readIr(own, header, out);
  if (status != Status.Ok) return status;
  const flowSize = lengthOf(draft.storage);
  let context = own;
  if (!context || context.flowSize != flowSize) {
    context = allocate<TcpDecompressor>(2 * flowSize);
    if (!context) return Status.OutOfMemory;
    context.flowSize = flowSize;
    channel.install(context, header.cid, Profile.Tcp);
  }
  context.restart(false);
  return Status.Ok;
}

/** IR and IR-DYN. The option table and the ACK stride outlive both. */
function readIr(own: TcpDecompressor | null, header: Header, out: Writer): i32 {
  startDraft(own ? own.flow : null);
  coder.startReading(header.rest);
  if (header.isIr) codeStaticChain();
  if (coder.status == Status.Ok) codeDynamicChain();
  return finishIr(header, out);
}

function readIrCr(channel: FeedbackChannel, own: TcpDecompressor | null, header: Header, out: Writer): i32 {
  const octet = header.u8();
  let base = own;
  if (octet & BASE_CID_PRESENT) base = asTcp(channel.find(channel.largeCids ? readLargeCid(header) : header.u8()));
  if (header.overrun) return Status.Truncated;
  if (!base) return RohcReason.NoContext;
  startDraft(base.flow);
  coder.startReading(header.rest);
  codeReplicateChain(base.flow);
  const status = finishIr(header, out);
  if (status != Status.Ok) return status;
  return crcOf(Crc.Seven, out.written) == (octet & ~BASE_CID_PRESENT) ? Status.Ok : RohcReason.CrcMismatch;
}

function finishIr(header: Header, out: Writer): i32 {
  if (coder.status != Status.Ok) return coder.status;
  header.bytes(coder.length);
  if (!header.irCrcMatches()) return RohcReason.CrcMismatch;
  draft.payloadLength = u16(header.remaining);
  return rebuildHeaders(out, header.remaining);
}

/**
 * Two flows follow in memory: the state after the newest packet, and the state before the last
 * gap in the MSNs. A packet that arrives late was compressed against the second.
 */
@unmanaged
export class TcpDecompressor extends Context {
  flowSize: i32;
  private state: State;
  /** The CRC of IR-DYN does not cover the static fields, so only a CO packet shows that they are right. */
  private staticUnproven: bool;
  private hasGap: bool;
  /** The first MSN after the gap. */
  private gapEnd: u16;
  /** A bit for each of the last attempts, set if it failed. */
  private failures: u8;
  private lateInARow: i32;
  private packetsUntilFeedback: i32;

  get flow(): Flow {
    return Flow.at(this.storage(0));
  }

  /** Takes the draft as the whole context. */
  restart(isIrDyn: bool): void {
    this.staticUnproven = isIrDyn;
    copy(this.storage(0), draft.storage);
    this.state = State.FullContext;
    this.hasGap = false;
    this.failures = 0;
    this.report(AckType.Ack, true);
  }

  /** IR-DYN and CO packets. */
  decompress(header: Header, out: Writer): i32 {
    if (this.packetsUntilFeedback > 0) this.packetsUntilFeedback--;
    let status: i32 = RohcReason.ContextDamaged;
    if (this.state != State.NoContext) {
      status = header.isIrDyn ? readIr(this, header, out) : this.decompressCo(header, out);
    }
    if (status == Status.Ok && header.isIrDyn) this.restart(true);
    // A damaged context can look for the MSN in the wrong bits, and then takes every packet for a late one.
    this.lateInARow = status == Status.Replayed ? this.lateInARow + 1 : 0;
    if (status == Status.Ok || (status == Status.Replayed && this.lateInARow <= MOST_LATE_IN_A_ROW)) return status;
    this.noteFailure(status != RohcReason.ContextDamaged);
    return status;
  }

  distrust(): void {
    if (this.state == State.FullContext) this.degrade();
    else this.noteFailure(true);
  }

  private decompressCo(header: Header, out: Writer): i32 {
    const beforeGap = Flow.at(this.storage(1));
    let format = readBaseHeader(this.flow, header);
    const msn = get(Field.Msn);
    const isTrusted = this.state == State.FullContext;
    const isLate = isTrusted && i16(msn - this.flow.msn) <= 0;
    const fillsGap = isLate && this.hasGap && i16(msn - beforeGap.msn) > 0 && i16(msn - this.gapEnd) < 0;
    if (fillsGap) format = readBaseHeader(beforeGap, header);
    if (!format) return Status.Malformed;
    // Against a doubtful reference, three bits of CRC would let one wrong packet in eight through.
    if (format.crc == Crc.Three && !isTrusted) return RohcReason.ContextDamaged;
    if (format.crc == Crc.Three && isLate && !fillsGap) return Status.Replayed;
    const status = readRestOfCo(format, header, out);
    if (status != Status.Ok) return status;
    if (fillsGap) copy(this.storage(1), draft.storage);
    else if (!isLate) this.advance(format.crc == Crc.Seven);
    return Status.Ok;
  }

  /** An ACK spares the compressor its repeats, and narrows its windows when headers have grown long. */
  private advance(isLongHeader: bool): void {
    const changedForGood = get(Field.ListPresent) != 0 || controlsDiffer(this.flow, draft);
    if (this.state == State.FullContext && draft.msn != this.flow.msn + 1) {
      copy(this.storage(1), this.flow.storage);
      this.hasGap = true;
      this.gapEnd = draft.msn;
    }
    copy(this.storage(0), draft.storage);
    this.staticUnproven = false;
    this.failures = this.state == State.FullContext ? this.failures << 1 : 0;
    this.state = State.FullContext;
    if (isLongHeader && (changedForGood || this.packetsUntilFeedback == 0)) this.report(AckType.Ack, false);
  }

  private noteFailure(wasAttempted: bool): void {
    if (wasAttempted) this.failures = (this.failures << 1) | 1;
    const limit = this.state == State.FullContext ? FAILURES_FOR_DAMAGE : FAILURES_FOR_STATIC_DAMAGE;
    if (this.state != State.NoContext && popcnt<u32>(this.failures) >= u32(limit)) this.degrade();
    else if (this.state != State.FullContext && this.packetsUntilFeedback == 0) this.reportDamage();
  }

  private degrade(): void {
    this.state = this.staticUnproven ? State.NoContext : this.state + 1;
    this.failures = 0;
    this.hasGap = false;
    this.reportDamage();
  }

  private reportDamage(): void {
    this.report(this.state == State.NoContext ? AckType.StaticNack : AckType.Nack, true);
  }

  private report(type: AckType, withCrc: bool): void {
    const channel = changetype<FeedbackChannel>(this.channel);
    this.packetsUntilFeedback = FEEDBACK_SPACING;
    if (channel.mode == Mode.Unidirectional) return;
    if (withCrc) sendFeedback2(channel, this.cid, type, this.flow.msn);
    else sendFeedback1(channel, this.cid, this.flow.msn);
  }

  private storage(index: i32): Slice {
    return bytesAfter(this, index * this.flowSize, this.flowSize);
  }
}

function controlsDiffer(before: Flow, now: Flow): bool {
  return (
    before.ecnUsed != now.ecnUsed ||
    before.ackStride != now.ackStride ||
    before.innermost.ipIdBehavior != now.innermost.ipIdBehavior
  );
}

function readBaseHeader(reference: Flow, header: Header): Format | null {
  startDraft(reference);
  loadValues(reference);
  coder.startReading(header.rest, header.type, 8);
  const format = Format.startingWith(header.type);
  if (format) format.code();
  return format;
}

function readRestOfCo(format: Format, header: Header, out: Writer): i32 {
  storeValues(format.sent);
  const listedItems = get(Field.ListPresent) ? codeOptionList(0) : 0;
  codeIrregularChain(get(Field.OuterTtlPresent) != 0, listedItems);
  header.bytes(coder.length);
  draft.payloadLength = u16(header.remaining);
  if (format.sent & only(Field.ScaledSequence)) storeScaledSequence();
  if (coder.status != Status.Ok) return coder.status;

  const status = verify(format, header, out);
  const tcp = draft.tcp;
  const usualFlags = (tcp.flags | TcpFlag.Ack) & ~TcpFlag.Urg;
  if (status != RohcReason.CrcMismatch || format.sent & only(Field.AckFlag) || tcp.flags == usualFlags) return status;
  // In the short formats the ROHC library leaves ACK and URG as they were, which was tried first.
  // RFC 6846 makes them 1 and 0. Either CRC tells the two readings apart.
  tcp.flags = usualFlags;
  return verify(format, header, out);
}

function verify(format: Format, header: Header, out: Writer): i32 {
  const status = rebuildHeaders(out, header.remaining);
  if (status != Status.Ok) return status;
  return crcOf(format.crc, out.written) == get(Field.Crc) ? Status.Ok : RohcReason.CrcMismatch;
}
