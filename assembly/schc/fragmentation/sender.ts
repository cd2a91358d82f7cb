import { allocate, bytesAfter } from "../../base/arena";
import { bytesFor, lowBits } from "../../base/bits";
import { failed, Result } from "../../base/result";
import { copy, lengthOf, Slice, take } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant, NEVER } from "../../base/time";
import { Transfer } from "../vocabulary";
import { Cutter, UNKNOWN } from "./cutter";
import { openMessage, reader } from "./messages";
import { FragmentationRule, L2_WORD_BITS } from "./rule";

/** What is to be sent once no tile is pending. */
const enum Due {
  Nothing,
  All1,
  AckRequest,
  Abort,
}

/**
 * Sends one packet, of which it holds a copy (RFC 8724 section 8.4). One arena block, freed with
 * `release`. Pull fragments with `next` until it gives 0, and call `sent` as each leaves the radio.
 * Pull again after `receiveAck`, `expire` and `abort`, until `state` is no longer `InProgress`.
 */
@unmanaged
export class FragmentSender extends Cutter {
  /** Why `create` last gave null. */
  static refusal: Status = Status.Ok;

  /** When to call `expire`. */
  deadline: Instant;
  state: Transfer;
  /** Why the transfer is aborted: `TimedOut`, `ReassemblyCheckFailed` or `TransferAborted`. */
  reason: Status;
  private due: Due;
  private attempts: i32;
  /** The most that an ACK has shown to be received: the windows before it, and its own tiles. */
  private progress: i32;
  private all1Sent: bool;

  /** Only the low bits of `tag` count, so a counter will do. */
  static create(rule: FragmentationRule, packet: Slice, bits: i32, tag: u32): FragmentSender | null {
    const length = bytesFor(bits);
    const tiles = rule.isAckOnError ? rule.tilesFor(bits) : rule.windowSize;
    FragmentSender.refusal = Status.Truncated;
    if (bits < L2_WORD_BITS || length > lengthOf(packet)) return null;
    FragmentSender.refusal = Status.TooLong;
    if (length > rule.maxPacketBytes || tiles > rule.windowSize << rule.windowBits) return null;
    FragmentSender.refusal = Status.OutOfMemory;
    const sender = allocate<FragmentSender>(length + bytesFor(tiles));
    if (!sender) return null;

    sender.rule = rule;
    sender.packet = copy(bytesAfter(sender, 0, length), take(packet, length));
    sender.pending = bytesAfter(sender, length, bytesFor(tiles));
    sender.bits = sender.all1Start = bits;
    sender.tag = tag & lowBits(rule.tagBits);
    sender.lastWindow = UNKNOWN;
    sender.deadline = NEVER;
    if (rule.isAckOnError) sender.cutEvenly();
    sender.beginWindow();
    return sender;
  }

  /** Whether `next` has something to give. */
  get hasNext(): bool {
    if (this.state != Transfer.InProgress) return false;
    return this.rule.isNoAck || this.due != Due.Nothing || this.needsCutting || this.firstPending != UNKNOWN;
  }

  /** Writes the next message, for an MTU of `out`'s length. Gives its length, or 0 if there is none. */
  next(out: Slice): Result {
    if (!this.hasNext) return 0;
    const rule = this.rule;
    if (this.due == Due.Abort) {
      this.state = Transfer.Aborted;
      return this.writeFragment(out, rule.allOnesWindow, rule.all1Fcn, 0, 0);
    }
    if (rule.isNoAck) return this.nextUnacknowledged(out);
    if (this.needsCutting) {
      const result = this.cutWindow(lengthOf(out));
      if (failed(result)) return result;
      this.beginWindow();
    }
    if (rule.isAckOnError) this.placeLastTile(lengthOf(out));
    const tile = this.firstPending;
    if (tile != UNKNOWN) return rule.isAckAlways ? this.writeTile(out, tile) : this.writeTiles(out, tile);

    const length = this.due == Due.All1 ? this.writeAll1(out) : this.writeFragment(out, this.window, 0, 0, 0);
    if (failed(length)) return length;
    if (this.due == Due.All1) this.all1Sent = true;
    this.due = Due.Nothing;
    return length;
  }

  /** A message from `next` has left the radio. After the last, the retransmission timer starts. */
  sent(now: Instant): void {
    if (this.state == Transfer.InProgress && !this.hasNext) this.deadline = now + this.rule.retransmissionMs;
  }

  expire(now: Instant): void {
    // An All-1 names its packet by the RCS. An ACK request could be answered for the packet before.
    if (now >= this.deadline) this.retry(this.inLastWindow ? Due.All1 : Due.AckRequest);
  }

  /** Gives up. The next message is a Sender-Abort. */
  abort(reason: Status = Status.TransferAborted): void {
    if (this.state != Transfer.InProgress) return;
    this.reason = reason;
    this.due = Due.Abort;
    this.deadline = NEVER;
  }

  /** Takes an ACK or a Receiver-Abort. One that is stale or for another packet is ignored, and `Ok`. */
  receiveAck(message: Slice): Status {
    const rule = this.rule;
    if (!openMessage(rule, message)) return Status.UnknownRule;
    const tag = reader.read(rule.tagBits);
    const window: i32 = reader.read(rule.windowBits);
    const checked = reader.read(1) != 0;
    if (reader.overrun || rule.isNoAck) return Status.BadFragment;
    if (tag != this.tag || this.state != Transfer.InProgress) return Status.Ok;

    const rest = reader.remaining;
    const isCurrent = window == (this.window & rule.allOnesWindow);
    if (checked && rest >= L2_WORD_BITS) {
      if (window != rule.allOnesWindow || rest >= 2 * L2_WORD_BITS || reader.read(rest) != lowBits(rest)) {
        return Status.BadFragment;
      }
      this.abort();
      this.state = Transfer.Aborted;
    } else if (checked && isCurrent && this.all1Sent) {
      this.state = Transfer.Done;
      this.deadline = NEVER;
    } else if (this.due != Due.Abort && !this.needsCutting && this.firstPending == UNKNOWN) {
      if (!checked && (isCurrent || !rule.isAckAlways))
        return this.takeBitmaps(rule.isAckAlways ? this.window : window);
      if (rule.isLockStep && checked && isCurrent && this.window == 0) {
        // This answers for the packet before, so no tile of this one has arrived.
        this.markWindow(0);
        this.retry(this.due);
      }
    }
    return Status.Ok;
  }

  /** Moves to the next window as if this one had been acknowledged, to list fragments with no receiver. */
  assumeAck(): bool {
    if (this.state != Transfer.InProgress || this.hasNext || this.inLastWindow) return false;
    this.advance();
    return true;
  }

  @inline private get inLastWindow(): bool {
    return this.window == this.lastWindow;
  }

  @inline private get needsCutting(): bool {
    return this.rule.isAckAlways && this.windowMtu == 0;
  }

  private beginWindow(): void {
    this.due = this.inLastWindow ? Due.All1 : Due.Nothing;
    this.attempts = 1;
    this.deadline = NEVER;
  }

  private nextUnacknowledged(out: Slice): Result {
    const size = this.tileAt(this.offset, lengthOf(out));
    if (failed(size)) return size;
    this.all1Start = this.offset;
    this.offset += size;
    if (size > 0) return this.writeFragment(out, 0, 0, this.all1Start, size);
    this.state = Transfer.Done;
    return this.writeAll1(out);
  }

  private retry(due: Due): void {
    this.due = due;
    this.deadline = NEVER;
    if (this.attempts++ >= this.rule.maxAckRequests) this.abort(Status.TimedOut);
  }

  /** Checks that the windows of an ACK rise and have been sent (RFC 9441 section 3.1). */
  private windowsAreSound(window: i32): bool {
    const position = reader.position;
    for (let previous = UNKNOWN; window > previous && window <= this.window;) {
      previous = window;
      reader.skip(this.rule.windowSize);
      window = this.nextWindowOfAck();
      if (window != 0) continue;
      reader.position = position;
      return true;
    }
    return false;
  }

  /** Zero at the end of the ACK. */
  @inline private nextWindowOfAck(): i32 {
    return this.rule.hasCompoundAck ? reader.read(this.rule.windowBits) : 0;
  }

  /** Marks the tiles that one bitmap lacks. Gives how many it has. Bits that were cut off are ones. */
  private takeBitmap(window: i32): i32 {
    const size = this.rule.windowSize;
    let received = 0;
    for (let i = 0; i < size; i++) {
      if (reader.remaining == 0 || reader.read(1) != 0) {
        received++;
      } else {
        this.markTile(this.firstTileOf(window) + i);
        if (i == size - 1 && window == this.lastWindow) this.due = Due.All1;
      }
    }
    return received;
  }

  private takeBitmaps(first: i32): Status {
    const rule = this.rule;
    if (!this.windowsAreSound(first)) return Status.BadFragment;
    const progress = first * rule.windowSize + this.takeBitmap(first);
    for (let window = this.nextWindowOfAck(); window != 0; window = this.nextWindowOfAck()) this.takeBitmap(window);
    if (progress > this.progress) {
      this.progress = progress;
      this.attempts = 0;
    }
    if (this.firstPending != UNKNOWN) this.retry(this.requestAfterTiles());
    else if (first == this.lastWindow) this.retryLastWindow();
    else if (first == this.window) this.advance();
    else if (!rule.isLockStep) this.retryAfter(first);
    return Status.Ok;
  }

  private requestAfterTiles(): Due {
    if (this.due == Due.All1) return Due.All1;
    // In lock step the receiver speaks up by itself when a window is full.
    if (this.rule.isAckAlways || !this.inLastWindow) return Due.Nothing;
    return this.all1Start < this.bits ? Due.AckRequest : Due.All1;
  }

  /** No regular tile is missing. Either the All-1 is, or the packet was damaged on the way. */
  private retryLastWindow(): void {
    if (this.due != Due.All1 && this.all1Start < this.bits) this.abort(Status.ReassemblyCheckFailed);
    else this.retry(Due.All1);
  }

  /** A receiver reports a full window only if it has nothing of the next. */
  private retryAfter(window: i32): void {
    this.markWindow(window + 1);
    this.retry(Due.All1);
  }

  private advance(): void {
    this.window++;
    this.offset = this.windowEnd;
    this.windowMtu = 0;
    this.beginWindow();
    if (!this.rule.isAckOnError) return;
    this.markWindow(this.window);
    // The whole window may have gone already, as part of the tail.
    if (!this.hasNext) this.due = Due.AckRequest;
  }
}
