/** The typed binding of SCHC fragmentation in assembly/entry/schc.ts. Times are whole milliseconds on any clock. */
import { Status } from "../../assembly/base/status.js";
import { FragmentationOption, Transfer } from "../../assembly/schc/vocabulary.js";
import { ThinwireError } from "../errors.js";
import { checkRules } from "../schc/check.js";
import { FRAGMENTATION_MODES, type FragmentationRule, ruleName, TILE_IN_ALL_1 } from "../schc/rules.js";
import { CoreInstance } from "./instance.js";
import { reasonName, unwrap } from "./reasons.js";
import { place, type SchcPacket } from "./schc.js";

interface Exports {
  createFragmentationRule(...parameters: number[]): number;
  setTimers(rule: number, retransmissionMs: number, inactivityMs: number): void;
  createSender(rule: number, start: number, bits: number, tag: number): number;
  senderNext(sender: number, now: bigint, out: number, mtu: number): number;
  senderReceive(sender: number, start: number, length: number): Status;
  senderAssumeAck(sender: number): number;
  senderAbort(sender: number): void;
  senderDeadline(sender: number): bigint;
  senderState(sender: number): Transfer;
  senderReason(sender: number): Status;
  createReceiver(rule: number): number;
  receiverReceive(receiver: number, start: number, length: number, now: bigint, out: number, mtu: number): Status;
  receiverExpire(receiver: number, now: bigint, out: number, mtu: number): Status;
  receiverDeadline(receiver: number): bigint;
  replyLength(receiver: number): number;
  packetStart(receiver: number): number;
  packetBits(receiver: number): number;
  releasePacket(receiver: number): void;
}

export const LARGEST_MTU = 0xffff;

/** The timers and the requests are those of RFC 9011. */
const DEFAULTS = { maxAckRequests: 8, maxPacketBytes: 4096, timerMs: 12 * 3600 * 1000, maxInterleaved: 16 };
const LONGEST_TIMER_MS = 0xffffffff;
/** The maximum packet size is that of the IPv6 packet, to which the no-compression rule adds its RuleID. */
const RULE_ID_BYTES = 4;

const instant = (now: number): bigint => BigInt(Math.floor(now));
const timeOf = (deadline: bigint): number | undefined => (deadline < 0n ? undefined : Number(deadline));

function tileBitsOf(rule: FragmentationRule, mtu: number): number {
  if (rule.mode !== "ack-on-error") return 0;
  const bits = rule.tileBits ?? 8 * mtu - (rule.idBits + rule.dtagBits + rule.windowBits + rule.fcnBits);
  if (bits < 8) throw new ThinwireError("mtu-too-small", `${ruleName(rule)} needs a larger MTU than ${mtu}`);
  return bits;
}

/** A module that holds one fragmentation rule. */
class FragmentationCore {
  readonly instance: CoreInstance<Exports>;
  readonly rule: number;
  readonly buffer: Uint8Array;

  constructor(rule: FragmentationRule, mtu: number, tagsRepeat = false) {
    checkRules([rule]);
    const isAckOnError = rule.mode === "ack-on-error";
    const compoundAck = isAckOnError && rule.compoundAck;
    const windowSize = rule.mode === "no-ack" ? 0 : (rule.windowSize ?? 2 ** rule.fcnBits - 1);
    const packetBytes = (rule.maxPacketBytes ?? DEFAULTS.maxPacketBytes) + RULE_ID_BYTES;
    const interleaved = rule.maxInterleaved ?? Math.min(2 ** rule.dtagBits, DEFAULTS.maxInterleaved);
    const tileBits = tileBitsOf(rule, mtu);
    const bytesPerPacket = 3 * packetBytes + 8 * windowSize + tileBits + 256;
    this.instance = new CoreInstance<Exports>("schc", 4 * LARGEST_MTU + (interleaved + 1) * bytesPerPacket);
    this.buffer = this.instance.allocate(2 * LARGEST_MTU);
    const options =
      (isAckOnError && rule.ackEveryWindow ? FragmentationOption.AckEveryWindow : 0) |
      (compoundAck ? FragmentationOption.CompoundAck : 0) |
      (compoundAck && rule.compressLastBitmap === false ? 0 : FragmentationOption.CompressLastBitmap) |
      (rule.mode === "no-ack" ? FragmentationOption.NewestWins : 0) |
      (tagsRepeat || rule.dtagBits === 0 ? FragmentationOption.TagsRepeat : 0);
    const { exports } = this.instance;
    this.rule = unwrap(
      exports.createFragmentationRule(
        ...[rule.id, rule.idBits, FRAGMENTATION_MODES.indexOf(rule.mode), rule.dtagBits, rule.windowBits, rule.fcnBits],
        ...[windowSize, tileBits, TILE_IN_ALL_1.indexOf(rule.tileInAll1 ?? "sender-choice")],
        ...[rule.maxAckRequests ?? DEFAULTS.maxAckRequests, packetBytes, interleaved, options],
      ),
    );
    const inactivityMs = rule.inactivityMs ?? DEFAULTS.timerMs;
    const retransmissionMs =
      rule.retransmissionMs ?? (inactivityMs || DEFAULTS.timerMs) / (DEFAULTS.maxAckRequests + 1);
    exports.setTimers(this.rule, Math.ceil(retransmissionMs), inactivityMs || LONGEST_TIMER_MS);
  }
}

function checkMtu(mtu: number): number {
  if (Number.isInteger(mtu) && mtu >= 1 && mtu <= LARGEST_MTU) return mtu;
  throw new ThinwireError("bad-configuration", `the MTU must be from 1 to ${LARGEST_MTU} bytes`);
}

export interface SenderOptions {
  /** The largest fragment in bytes, RuleID included. */
  readonly mtu: number;
  /** Only its low bits count, so a counter will do. */
  readonly dtag?: number;
}

/** Sends one packet. Call `next` until it gives nothing; again after `receive`, and at `deadline`. */
export class FragmentSender {
  private readonly exports: Exports;
  private readonly buffer: Uint8Array;
  private readonly sender: number;
  private readonly mtu: number;

  constructor(rule: FragmentationRule, { bytes, bits }: SchcPacket, { mtu, dtag = 0 }: SenderOptions) {
    const core = new FragmentationCore(rule, checkMtu(mtu));
    this.exports = core.instance.exports;
    this.buffer = core.buffer;
    this.mtu = mtu;
    if (bits > 8 * bytes.length) throw new ThinwireError("truncated");
    const sender = this.exports.createSender(core.rule, place(this.buffer, bytes), bits, dtag);
    if (sender === -Status.TooLong) {
      throw new ThinwireError(
        "too-long",
        `${bytes.length} bytes are over the maximum packet size or the windows of ${ruleName(rule)}`,
      );
    }
    this.sender = unwrap(sender);
  }

  get state(): "in-progress" | "done" | "aborted" {
    return (["in-progress", "done", "aborted"] as const)[this.exports.senderState(this.sender)];
  }

  /** Why the transfer was aborted. */
  get reason(): string | undefined {
    return this.exports.senderState(this.sender) === Transfer.Aborted
      ? reasonName(this.exports.senderReason(this.sender))
      : undefined;
  }

  get deadline(): number | undefined {
    return timeOf(this.exports.senderDeadline(this.sender));
  }

  /** The message to send now, if there is one. */
  next(now: number, mtu = this.mtu): Uint8Array | undefined {
    const length = unwrap(this.exports.senderNext(this.sender, instant(now), this.buffer.byteOffset, checkMtu(mtu)));
    return length > 0 ? this.buffer.slice(0, length) : undefined;
  }

  /** Takes an ACK or a Receiver-Abort. Gives the reason if it is malformed. */
  receive(message: Uint8Array): string | undefined {
    const status = this.exports.senderReceive(this.sender, place(this.buffer, message), message.length);
    return status === Status.Ok ? undefined : reasonName(status);
  }

  /** The next message will be a Sender-Abort. */
  abort(): void {
    this.exports.senderAbort(this.sender);
  }

  /** All the fragments, as they would be sent if none were lost. */
  withoutLoss(): Uint8Array[] {
    const fragments: Uint8Array[] = [];
    do {
      for (let fragment; (fragment = this.next(0));) fragments.push(fragment);
    } while (this.exports.senderAssumeAck(this.sender));
    return fragments;
  }
}

export interface ReceiverOptions {
  /** The largest ACK. It also sets the tile size, if an ACK-on-Error rule has none. */
  readonly mtu?: number;
  /** The sender may give a packet the DTag of the one before. */
  readonly tagsRepeat?: boolean;
}

export interface Reception {
  /** An ACK or an abort to send back. */
  readonly reply?: Uint8Array;
  /** A whole packet. Its bits include the padding that came with its last tile. */
  readonly packet?: SchcPacket;
  /** Why the message was refused, or a packet given up. */
  readonly problem?: string;
}

/** Reassembles what one peer sends under one rule. */
export class FragmentReceiver {
  private readonly instance: CoreInstance<Exports>;
  private readonly input: Uint8Array;
  private readonly output: Uint8Array;
  private readonly receiver: number;
  private readonly idleBytes: number;

  constructor(rule: FragmentationRule, { mtu, tagsRepeat }: ReceiverOptions = {}) {
    if (mtu === undefined && rule.mode === "ack-on-error" && rule.tileBits === undefined) {
      throw new ThinwireError("bad-configuration", `${ruleName(rule)} has no tile size, so the MTU must be given`);
    }
    const core = new FragmentationCore(rule, checkMtu(mtu ?? LARGEST_MTU), tagsRepeat);
    this.instance = core.instance;
    this.input = core.buffer.subarray(LARGEST_MTU);
    this.output = core.buffer.subarray(0, mtu ?? LARGEST_MTU);
    this.receiver = unwrap(this.instance.exports.createReceiver(core.rule));
    this.idleBytes = this.instance.exports.arenaBytesInUse();
  }

  /** When to call `expire`. Undefined while no packet is in progress. */
  get deadline(): number | undefined {
    return timeOf(this.instance.exports.receiverDeadline(this.receiver));
  }

  /** The memory that packets in progress take. */
  get bytesInUse(): number {
    return this.instance.exports.arenaBytesInUse() - this.idleBytes;
  }

  receive(message: Uint8Array, now: number): Reception {
    const { byteOffset, length } = this.output;
    const start = place(this.input, message);
    return this.outcome(
      this.instance.exports.receiverReceive(this.receiver, start, message.length, instant(now), byteOffset, length),
    );
  }

  /** Gives up one packet whose inactivity timer has run out. */
  expire(now: number): Reception {
    const { byteOffset, length } = this.output;
    return this.outcome(this.instance.exports.receiverExpire(this.receiver, instant(now), byteOffset, length));
  }

  private outcome(status: Status): Reception {
    const { exports } = this.instance;
    const replyLength = exports.replyLength(this.receiver);
    const start = exports.packetStart(this.receiver);
    const bits = exports.packetBits(this.receiver);
    const reception = {
      ...(replyLength > 0 && { reply: this.output.slice(0, replyLength) }),
      ...(start !== 0 && { packet: { bytes: this.instance.read(start, Math.ceil(bits / 8)), bits } }),
      ...(status !== Status.Ok && { problem: reasonName(status) }),
    };
    exports.releasePacket(this.receiver);
    return reception;
  }
}
