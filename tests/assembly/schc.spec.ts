import {
  allocate,
  allocateBytes,
  arenaBytesInUse,
  duplicate,
  placeStatic,
  release,
  releaseBytes,
} from "../../assembly/base/arena";
import { bytesFor } from "../../assembly/base/bits";
import { failure } from "../../assembly/base/result";
import { equal, lengthOf, setU8, Slice, take } from "../../assembly/base/slice";
import { Status } from "../../assembly/base/status";
import { EncodedRule } from "../../assembly/schc/encoding";
import { FragmentReceiver } from "../../assembly/schc/fragmentation/receiver";
import { FragmentationRule, LONGEST_LINK_MESSAGE } from "../../assembly/schc/fragmentation/rule";
import { FragmentSender } from "../../assembly/schc/fragmentation/sender";
import { RuleSet } from "../../assembly/schc/rule-set";
import { RuleWriter } from "../../assembly/schc/rule-writer";
import { Action, Direction, Field, FragmentationMode, Matching, Transfer } from "../../assembly/schc/vocabulary";
import { freshArena, fromHex, toHex } from "./support";

const DEVICE = "cafe0000000000000000000000000102";
const APPLICATION = "cafe0000000000000000000000000002";
const UP = `60000000000d11ff${DEVICE}${APPLICATION}30393039000d2e764a58b791d8`;
const DOWN = `60000000000b11ff${APPLICATION}${DEVICE}30393039000b9318344c41`;

const writer = placeStatic<RuleWriter>();

function elide(field: Field, target: string): void {
  writer.entry(field, Matching.Equal, Action.NotSent, fromHex(target));
}

function writeIpv6Entries(): void {
  elide(Field.Ipv6Version, "06");
  elide(Field.Ipv6TrafficClass, "00");
  elide(Field.Ipv6FlowLabel, "00");
  writer.entry(Field.Ipv6PayloadLength, Matching.Ignore, Action.Compute);
  elide(Field.Ipv6NextHeader, "11");
  elide(Field.Ipv6HopLimit, "000000ff");
  elide(Field.Ipv6DevPrefix, "cafe000000000000");
  elide(Field.Ipv6DevIid, "0102");
  elide(Field.Ipv6AppPrefix, "cafe000000000000");
  elide(Field.Ipv6AppIid, "02");
}

function writeComputedUdpEntries(): void {
  writer.entry(Field.UdpLength, Matching.Ignore, Action.Compute);
  writer.entry(Field.UdpChecksum, Matching.Ignore, Action.Compute);
}

function writeElidingRule(id: u32, idBits: i32): void {
  writer.beginRule(id, idBits);
  writeIpv6Entries();
  elide(Field.UdpDevPort, "3039");
  elide(Field.UdpAppPort, "3039");
  writeComputedUdpEntries();
}

function compiled(): RuleSet {
  return RuleSet.compile(writer.written)!;
}

function expectRoundTrip(packet: string, direction: Direction, expected: string): void {
  const rules = compiled();
  const message = allocateBytes(100);
  const restored = allocateBytes(100);
  const bits = rules.compress(fromHex(packet), direction, message);
  expect(toHex(take(message, bytesFor(bits)))).toBe(expected);
  expect(toHex(take(restored, rules.decompress(message, bits, direction, restored)))).toBe(packet);
}

beforeEach(() => {
  freshArena();
  writer.open(allocateBytes(1000));
});

describe("a rule set", () => {
  it("leaves only the payload when a single rule has no RuleID", () => {
    writeElidingRule(0, 0);
    expectRoundTrip(UP, Direction.Up, "4a58b791d8");
    expectRoundTrip(DOWN, Direction.Down, "344c41");
  });

  it("sends low bits and mapping indexes in the order of the entries", () => {
    writer.beginRule(1, 3);
    writeIpv6Entries();
    writer.entry(Field.UdpDevPort, Matching.Msb, Action.Lsb, fromHex("3030"), 12);
    writer.entry(Field.UdpAppPort, Matching.Mapping, Action.MappingSent, fromHex("1633"));
    writer.addTarget(fromHex("3039"));
    writeComputedUdpEntries();
    expectRoundTrip(DOWN, Direction.Down, "33344c41"); // 001, 1001, 1
  });

  it("takes the shortest of the rules that match, wherever it stands", () => {
    writer.beginRule(1, 8);
    writeIpv6Entries();
    expectRoundTrip(DOWN, Direction.Down, "0130393039000b9318344c41");
    writeElidingRule(2, 8);
    expectRoundTrip(DOWN, Direction.Down, "02344c41");
  });

  it("does not repair a wrong checksum", () => {
    const damaged = UP.replace("2e76", "2e77");
    writeElidingRule(1, 8);
    expect(compiled().compress(fromHex(damaged), Direction.Up, allocateBytes(100))).toBe(
      failure(Status.NoMatchingRule),
    );
    writer.beginRule(8, 8);
    expectRoundTrip(damaged, Direction.Up, "08" + damaged);
  });

  it("extends a rule with the entries of another", () => {
    writer.beginRule(9, 8);
    elide(Field.UdpDevPort, "3039");
    elide(Field.UdpAppPort, "3039");
    writeComputedUdpEntries();
    const extension = EncodedRule.at(writer.written).entries;
    writer.open(allocateBytes(1000));
    writer.beginRule(1, 8);
    writeIpv6Entries();
    writer.appendEntries(extension);
    expectRoundTrip(DOWN, Direction.Down, "01344c41");
  });

  it("refuses a RuleID that is a prefix of another", () => {
    writeElidingRule(1, 2);
    writer.beginRule(2, 3);
    expect(RuleSet.compile(writer.written) == null).toBe(true);
    expect(RuleSet.refusal).toBe(Status.AmbiguousRuleId);
  });

  it("holds an IPv6 and UDP rule in one block of under 300 bytes", () => {
    writeElidingRule(1, 8);
    const before = arenaBytesInUse();
    const rules = compiled();
    expect(arenaBytesInUse() - before).toBeLessThan(300);
    release(rules);
    expect(arenaBytesInUse()).toBe(before);
  });
});

/** Loses, repeats and delays frames, each with the same chance. */
class Channel {
  frames: Slice[] = [];
  carried: i32 = 0;

  constructor(public faultChance: f64) {}

  put(frame: Slice): void {
    if (lengthOf(frame) == 0) return;
    this.carried++;
    if (Math.random() < this.faultChance) return;
    this.frames.push(duplicate(frame));
    if (Math.random() < this.faultChance) this.frames.push(duplicate(frame));
  }

  /** What arrives now. The rest arrives later, perhaps during the next packet. */
  arrivals(): Slice[] {
    const waiting = this.frames;
    const arriving: Slice[] = [];
    this.frames = [];
    for (let i = 0; i < waiting.length; i++)
      (Math.random() < this.faultChance ? this.frames : arriving).push(waiting[i]);
    return arriving;
  }
}

/** Sends `count` packets in a row, and expects each to arrive exactly once. Gives the frames sent up. */
function crossLink(mode: FragmentationMode, smallestMtu: i32, mtu: i32, faultChance: f64, count: i32): i32 {
  const rule = allocate<FragmentationRule>()!.chooseForLink(0xf0, mode, smallestMtu);
  rule.retransmissionMs = 2;
  rule.inactivityMs = 1000;
  const receiver = FragmentReceiver.create(rule)!;
  const up = new Channel(faultChance);
  const down = new Channel(faultChance);
  const frame = allocateBytes(mtu);
  const longest = allocateBytes(LONGEST_LINK_MESSAGE);
  let now: i64 = 0;
  for (let tag = 0; tag < count; tag++) {
    const packet = take(longest, tag == 0 ? LONGEST_LINK_MESSAGE : 1 + i32(Math.random() * LONGEST_LINK_MESSAGE));
    for (let i = 0; i < lengthOf(packet); i++) setU8(packet, i, u32(Math.random() * 256));
    const sender = FragmentSender.create(rule, packet, 8 * lengthOf(packet), tag)!;
    let deliveries = 0;
    for (; sender.state == Transfer.InProgress; now++) {
      sender.expire(now);
      while (sender.hasNext) up.put(take(frame, sender.next(frame)));
      if (sender.deadline > now + rule.retransmissionMs) sender.sent(now);
      for (const fragments = up.arrivals(); fragments.length > 0; releaseBytes(fragments.shift())) {
        receiver.receive(fragments[0], now, frame);
        down.put(receiver.reply);
        if (lengthOf(receiver.packet) > 0) deliveries += equal(receiver.packet, packet) ? 1 : 2;
      }
      for (const acks = down.arrivals(); acks.length > 0; releaseBytes(acks.shift())) sender.receiveAck(acks[0]);
    }
    expect(sender.state).toBe(Transfer.Done);
    expect(deliveries).toBe(1);
    release(sender);
  }
  receiver.destroy();
  return up.carried;
}

describe("the fragmentation rule for a link", () => {
  it("survives 20 % loss, duplicates and reordering at any MTU", () => {
    Math.seedRandom(1);
    crossLink(FragmentationMode.AckOnError, 10, 10, 0.2, 20);
    crossLink(FragmentationMode.AckOnError, 10, 249, 0.2, 20);
    crossLink(FragmentationMode.AckOnError, 58, 58, 0.2, 300);
    crossLink(FragmentationMode.AckOnError, 249, 249, 0.2, 50);
  });

  it("spends three bytes a frame with ACK-on-Error and two with No-ACK, and four on the check", () => {
    expect(crossLink(FragmentationMode.AckOnError, 58, 58, 0, 1)).toBe(28); // 1,504 / 55
    expect(crossLink(FragmentationMode.NoAck, 58, 58, 0, 1)).toBe(27); // 1,504 / 56
  });
});
