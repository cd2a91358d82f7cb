import { allocate, bytesAfter, release, sizeOf } from "../../base/arena";
import { bytesFor } from "../../base/bits";
import { EMPTY, Slice, startOf, take } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant, NEVER } from "../../base/time";
import { writeBitmapAck, writeReceiverAbort, writeSuccessAck } from "./acks";
import { openMessage, reader } from "./messages";
import { Reassembly } from "./reassembly";
import { FragmentationRule, L2_WORD_BITS, RCS_BITS } from "./rule";

const enum Kind {
  Regular,
  All1,
  AckRequest,
}

/** What is kept of a delivered packet, to answer a sender whose ACK was lost. */
@unmanaged
class Completion {
  until: Instant;
  rcs: u32;
  tag: u16;
  window: u16;
}

const FEWEST_COMPLETIONS = 4;

/** At most half of the DTags are remembered, so that a sender who counts upwards never meets one. */
function completionsFor(rule: FragmentationRule): i32 {
  if (rule.isNoAck) return 0;
  return min(max(FEWEST_COMPLETIONS, rule.maxInterleaved), max((1 << rule.tagBits) >> 1, 1));
}

/**
 * Reassembles what one peer sends under one rule (RFC 8724 section 8.4). A packet takes arena memory
 * only while it is in progress. After `receive` and `expire`, whatever they give, send `reply` if it
 * is not empty, and take `packet` if it is not empty.
 */
@unmanaged
export class FragmentReceiver {
  /** Part of the buffer that the last call was given. */
  reply: Slice;
  /** A whole packet, extended to a byte with zeros. It lasts until `releasePacket` or the next call. */
  packet: Slice;
  /** Its length, with the up to seven bits of padding that came with its last tile. */
  packetBits: i32;
  private rule: FragmentationRule;
  /** The packets in progress, the one heard of most recently first. */
  private active: Reassembly | null;
  private delivered: Reassembly | null;
  private nextCompletion: i32;

  /** Free it with `destroy`. */
  static create(rule: FragmentationRule): FragmentReceiver | null {
    const receiver = allocate<FragmentReceiver>(completionsFor(rule) * sizeOf<Completion>());
    if (receiver) receiver.rule = rule;
    return receiver;
  }

  destroy(): void {
    this.releasePacket();
    while (this.active) release(this.unlink(this.active!));
    release(this);
  }

  releasePacket(): void {
    release(this.delivered);
    this.delivered = null;
    this.packet = EMPTY;
  }

  /** When to call `expire`. */
  get deadline(): Instant {
    const stalest = this.stalest;
    return stalest ? stalest.deadline : NEVER;
  }

  /** Gives up one packet whose inactivity timer has run out, and says `TimedOut` if there was one. */
  expire(now: Instant, out: Slice): Status {
    this.releasePacket();
    this.reply = EMPTY;
    const stalest = this.stalest;
    return stalest && now >= stalest.deadline ? this.giveUp(stalest, out, Status.TimedOut) : Status.Ok;
  }

  /** Takes a fragment, an ACK request or a Sender-Abort. `out` is as long as the MTU of the way back. */
  receive(message: Slice, now: Instant, out: Slice): Status {
    const rule = this.rule;
    this.releasePacket();
    this.reply = EMPTY;
    if (!openMessage(rule, message)) return Status.UnknownRule;
    const tag = reader.read(rule.tagBits);
    const window: i32 = reader.read(rule.windowBits);
    const fcn: i32 = reader.read(rule.fcnBits);
    const isBare = reader.remaining < L2_WORD_BITS;
    const kind = fcn == rule.all1Fcn ? Kind.All1 : fcn == 0 && isBare && !rule.isNoAck ? Kind.AckRequest : Kind.Regular;
    let reassembly = this.find(tag);
    if (kind == Kind.All1 && isBare && window == rule.allOnesWindow && !reader.overrun) {
      if (reassembly) release(this.unlink(reassembly));
      return Status.TransferAborted;
    }
    const rcs = kind == Kind.All1 ? reader.read(RCS_BITS) : 0;
    if (reader.overrun || !this.isPlausible(kind, fcn)) return Status.BadFragment;

    if (!reassembly && this.answerRemnant(kind, tag, window, rcs, now, out)) return Status.Ok;
    reassembly = reassembly ? this.unlink(reassembly) : this.begin(tag);
    if (!reassembly) {
      if (!rule.isNoAck) this.reply = writeReceiverAbort(rule, out, tag);
      return Status.ReassemblyFull;
    }
    reassembly.next = this.active;
    reassembly.deadline = now + rule.inactivityMs;
    this.active = reassembly;
    return this.take(reassembly, kind, window, fcn, rcs, out);
  }

  private isPlausible(kind: Kind, fcn: i32): bool {
    const rule = this.rule;
    const count = reader.remaining;
    if (kind == Kind.All1) return !rule.isAckOnError || count < rule.tileBits + L2_WORD_BITS;
    return kind == Kind.AckRequest || (count > 0 && (rule.isNoAck || fcn < rule.windowSize));
  }

  private get stalest(): Reassembly | null {
    let last = this.active;
    while (last && last.next) last = last.next;
    return last;
  }

  private find(tag: u32): Reassembly | null {
    let reassembly = this.active;
    while (reassembly && reassembly.tag != tag) reassembly = reassembly.next;
    return reassembly;
  }

  private unlink(reassembly: Reassembly): Reassembly {
    if (this.active == reassembly) this.active = reassembly.next;
    for (let other = this.active; other; other = other!.next)
      if (other.next == reassembly) other.next = reassembly.next;
    return reassembly;
  }

  private begin(tag: u32): Reassembly | null {
    let count = 0;
    for (let other = this.active; other; other = other!.next) count++;
    if (count >= this.rule.maxInterleaved) {
      if (!this.rule.newestWins) return null;
      release(this.unlink(this.stalest!));
    }
    return Reassembly.create(this.rule, tag);
  }

  private giveUp(reassembly: Reassembly, out: Slice, reason: Status): Status {
    if (!this.rule.isNoAck) this.reply = writeReceiverAbort(this.rule, out, reassembly.tag);
    release(this.unlink(reassembly));
    return reason;
  }

  @inline private completion(index: i32): Completion {
    return changetype<Completion>(startOf(bytesAfter(this, index * sizeOf<Completion>(), 0)));
  }

  /** Whether a message belongs to a packet that has been delivered. A request then gets its ACK again. */
  private answerRemnant(kind: Kind, tag: u32, window: i32, rcs: u32, now: Instant, out: Slice): bool {
    const rule = this.rule;
    for (let index = completionsFor(rule) - 1; index >= 0; index--) {
      const completion = this.completion(index);
      if (now >= completion.until || u32(completion.tag) != tag) continue;
      if (kind == Kind.Regular && !rule.tagsRepeat) return true;
      if (kind != Kind.Regular && window == i32(completion.window) && (kind != Kind.All1 || rcs == completion.rcs)) {
        this.reply = writeSuccessAck(rule, out, tag, window);
        return true;
      }
      if (kind == Kind.AckRequest && !rule.tagsRepeat) return true;
      completion.until = 0;
    }
    return false;
  }

  private deliver(reassembly: Reassembly): void {
    this.delivered = this.unlink(reassembly);
    this.packetBits = reassembly.bits;
    this.packet = take(reassembly.packet, bytesFor(reassembly.bits));
    if (this.rule.isNoAck) return;
    const completion = this.completion(this.nextCompletion);
    this.nextCompletion = (this.nextCompletion + 1) % completionsFor(this.rule);
    completion.until = reassembly.deadline;
    completion.rcs = reassembly.rcs;
    completion.tag = u16(reassembly.tag);
    completion.window = u16(reassembly.window & this.rule.allOnesWindow);
  }

  /** Stores the payload that `reader` has reached. */
  private store(reassembly: Reassembly, kind: Kind, window: i32, fcn: i32, rcs: u32): Status {
    const rule = this.rule;
    const message = reader.buffer;
    const start = reader.position;
    const count = reader.remaining;
    const index = rule.windowSize - 1 - fcn;
    if (rule.isAckOnError) {
      if (window * rule.windowSize >= rule.tilesFor(rule.maxPacketBytes << 3)) return Status.TooLong;
      reassembly.window = max(reassembly.window, window);
    }
    if (kind == Kind.AckRequest) return Status.Ok;
    if (kind == Kind.All1) return reassembly.addAll1(rcs, message, start, count);
    if (rule.isNoAck) return reassembly.append(message, start, count);
    if (rule.isAckAlways) return reassembly.addTile(index, message, start, count);
    return reassembly.addTiles(window * rule.windowSize + index, message, start, count);
  }

  private take(reassembly: Reassembly, kind: Kind, window: i32, fcn: i32, rcs: u32, out: Slice): Status {
    const rule = this.rule;
    let status = Status.Ok;
    if (rule.isAckAlways && window != (reassembly.window & rule.allOnesWindow)) {
      if (reassembly.hasAll1 || !reassembly.isFull(reassembly.window)) return Status.Ok;
      status = reassembly.advance();
    }
    if (status == Status.Ok) status = this.store(reassembly, kind, window, fcn, rcs);
    if (status != Status.Ok) return this.giveUp(reassembly, out, status);
    if (rule.isNoAck && kind != Kind.All1) return Status.Ok;

    const isRequest = kind != Kind.Regular;
    if (reassembly.isComplete()) {
      this.deliver(reassembly);
      if (!rule.isNoAck && (isRequest || rule.isAckAlways)) {
        this.reply = writeSuccessAck(rule, out, reassembly.tag, reassembly.window);
      }
    } else if (rule.isNoAck) {
      return this.giveUp(reassembly, out, Status.ReassemblyCheckFailed);
    } else if (isRequest || (rule.isLockStep && this.endsWindow(reassembly, window, fcn))) {
      if (reassembly.attempts++ > rule.maxAckRequests) return this.giveUp(reassembly, out, Status.TransferAborted);
      this.reply = writeBitmapAck(reassembly, rule.isLockStep ? window : reassembly.window, out);
    }
    return Status.Ok;
  }

  /** Whether the fragment just stored holds a window's tile 0, or has filled its window. */
  private endsWindow(reassembly: Reassembly, window: i32, fcn: i32): bool {
    if (this.rule.isAckAlways) return fcn == 0 || reassembly.isFull(reassembly.window);
    return reader.remaining / this.rule.tileBits > fcn || reassembly.isFull(window);
  }
}
