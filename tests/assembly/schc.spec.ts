import { allocateBytes, arenaBytesInUse, placeStatic, release } from "../../assembly/base/arena";
import { bytesFor } from "../../assembly/base/bits";
import { failure } from "../../assembly/base/result";
import { take } from "../../assembly/base/slice";
import { Status } from "../../assembly/base/status";
import { EncodedRule } from "../../assembly/schc/encoding";
import { RuleSet } from "../../assembly/schc/rule-set";
import { RuleWriter } from "../../assembly/schc/rule-writer";
import { Action, Direction, Field, Matching } from "../../assembly/schc/vocabulary";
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
