/** Plain SCHC for the desktop. Objects cross as addresses; a negative address is a refusal. */
import { allocate, placeStatic } from "../base/arena";
import { failure, Result } from "../base/result";
import { lengthOf, slice, startOf } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { Writer } from "../base/writer";
import { EncodedRule } from "../schc/encoding";
import { FragmentReceiver } from "../schc/fragmentation/receiver";
import { FragmentationRule } from "../schc/fragmentation/rule";
import { FragmentSender } from "../schc/fragmentation/sender";
import { dissect, explainMatch, writeResidueLengths } from "../schc/inspect";
import { mismatch } from "../schc/plan";
import { RuleSet } from "../schc/rule-set";
import { Direction, FragmentationMode, FragmentationOption, Mismatch, TileInAll1, Transfer } from "../schc/vocabulary";

export * from "./memory";

const records = placeStatic<Writer>();

function addressOr<T>(object: T, refusal: Status): Result {
  return object ? changetype<i32>(object) : failure(refusal);
}

/** -1 stands for never. */
function timeOf(deadline: Instant): i64 {
  return deadline == NEVER ? -1 : deadline;
}

export function compileRules(start: usize, length: i32): Result {
  return addressOr(RuleSet.compile(slice(start, length)), RuleSet.refusal);
}

export function compress(
  rules: RuleSet,
  start: usize,
  length: i32,
  direction: Direction,
  out: usize,
  room: i32,
): Result {
  return rules.compress(slice(start, length), direction, slice(out, room));
}

export function decompress(
  rules: RuleSet,
  start: usize,
  bits: i32,
  direction: Direction,
  out: usize,
  room: i32,
): Result {
  return rules.decompress(slice(start, (bits + 7) >> 3), bits, direction, slice(out, room));
}

/** For a set of one compression rule, encoded at `rule`: the bits that it would give, or its mismatch. */
export function matchRule(rules: RuleSet, rule: EncodedRule, start: usize, length: i32, direction: Direction): Result {
  const plan = rules.plans(direction);
  return plan ? explainMatch(rule, plan, slice(start, length), direction) : mismatch(Mismatch.Unusable);
}

/** For a set of one rule, encoded at `rule`, that has just decompressed a message. */
export function residueLengths(rules: RuleSet, rule: EncodedRule, direction: Direction, out: usize, room: i32): i32 {
  writeResidueLengths(rule, rules.plans(direction)!, direction, records.open(slice(out, room)));
  return records.length;
}

export function dissectPacket(start: usize, length: i32, direction: Direction, out: usize, room: i32): Result {
  dissect(slice(start, length), direction, records.open(slice(out, room)));
  return records.overrun ? failure(Status.TooLong) : records.length;
}

export function createFragmentationRule(
  id: u32,
  idBits: i32,
  mode: FragmentationMode,
  tagBits: i32,
  windowBits: i32,
  fcnBits: i32,
  windowSize: i32,
  tileBits: i32,
  tileInAll1: TileInAll1,
  maxAckRequests: i32,
  maxPacketBytes: i32,
  maxInterleaved: i32,
  options: FragmentationOption,
): Result {
  const rule = allocate<FragmentationRule>();
  if (!rule) return failure(Status.OutOfMemory);
  rule.id = id;
  rule.idBits = idBits;
  rule.mode = mode;
  rule.tagBits = tagBits;
  rule.windowBits = windowBits;
  rule.fcnBits = fcnBits;
  rule.windowSize = windowSize;
  rule.tileBits = tileBits;
  rule.tileInAll1 = tileInAll1;
  rule.maxAckRequests = maxAckRequests;
  rule.maxPacketBytes = maxPacketBytes;
  rule.maxInterleaved = maxInterleaved;
  rule.ackEveryWindow = (options & FragmentationOption.AckEveryWindow) != 0;
  rule.compoundAck = (options & FragmentationOption.CompoundAck) != 0;
  rule.compressLastBitmap = (options & FragmentationOption.CompressLastBitmap) != 0;
  rule.newestWins = (options & FragmentationOption.NewestWins) != 0;
  rule.tagsRepeat = (options & FragmentationOption.TagsRepeat) != 0;
  return changetype<i32>(rule);
}

export function setTimers(rule: FragmentationRule, retransmissionMs: u32, inactivityMs: u32): void {
  rule.retransmissionMs = retransmissionMs;
  rule.inactivityMs = inactivityMs;
}

export function createSender(rule: FragmentationRule, start: usize, bits: i32, tag: u32): Result {
  return addressOr(FragmentSender.create(rule, slice(start, (bits + 7) >> 3), bits, tag), FragmentSender.refusal);
}

export function senderNext(sender: FragmentSender, now: Instant, out: usize, mtu: i32): Result {
  sender.expire(now);
  const length = sender.next(slice(out, mtu));
  if (length > 0) sender.sent(now);
  return length;
}

export function senderReceive(sender: FragmentSender, start: usize, length: i32): Status {
  return sender.receiveAck(slice(start, length));
}

export function senderAssumeAck(sender: FragmentSender): bool {
  return sender.assumeAck();
}

export function senderAbort(sender: FragmentSender): void {
  sender.abort();
}

export function senderDeadline(sender: FragmentSender): i64 {
  return timeOf(sender.deadline);
}

export function senderState(sender: FragmentSender): Transfer {
  return sender.state;
}

export function senderReason(sender: FragmentSender): Status {
  return sender.reason;
}

export function createReceiver(rule: FragmentationRule): Result {
  return addressOr(FragmentReceiver.create(rule), Status.OutOfMemory);
}

export function receiverReceive(
  receiver: FragmentReceiver,
  start: usize,
  length: i32,
  now: Instant,
  out: usize,
  mtu: i32,
): Status {
  return receiver.receive(slice(start, length), now, slice(out, mtu));
}

export function receiverExpire(receiver: FragmentReceiver, now: Instant, out: usize, mtu: i32): Status {
  return receiver.expire(now, slice(out, mtu));
}

export function receiverDeadline(receiver: FragmentReceiver): i64 {
  return timeOf(receiver.deadline);
}

export function replyLength(receiver: FragmentReceiver): i32 {
  return lengthOf(receiver.reply);
}

/** Zero if the last call completed no packet. */
export function packetStart(receiver: FragmentReceiver): usize {
  return startOf(receiver.packet);
}

export function packetBits(receiver: FragmentReceiver): i32 {
  return receiver.packetBits;
}

export function releasePacket(receiver: FragmentReceiver): void {
  receiver.releasePacket();
}
