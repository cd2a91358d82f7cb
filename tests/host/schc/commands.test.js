import assert from "node:assert/strict";
import { test } from "node:test";
import { readPackets } from "../../../dist/host/capture/read.js";
import { FragmentSender } from "../../../dist/host/core/schc-fragmentation.js";
import { SchcCodec } from "../../../dist/host/schc/codec.js";
import { readRuleFile } from "../../../dist/host/schc/files/read.js";
import { learnRules, measureRules } from "../../../dist/host/schc/learn/learn.js";
import { FragmentReplay } from "../../../dist/host/schc/replay.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fromHex, needsShared, thinwire } from "../../support/environment.js";
import {
  COAP_ENTRIES,
  elide,
  fragmentation,
  GET,
  hex,
  icmpv6,
  lsb,
  replacing,
  rule,
  ruleFile,
  schc,
  scratchFile,
  send,
  udp,
  UDP_ENTRIES,
  vectorPath,
} from "./support.js";

test("packets pass compress, fragment, reassemble and decompress with no padding left over", () => {
  const rules = ruleFile([rule(UDP_ENTRIES, 5, 3), fragmentation("no-ack", { dtagBits: 2 })]);
  const packets = Array.from({ length: 40 }, (_, length) => udp("00".repeat(length + 1)));
  const stages = [["compress"], ["fragment", "--mtu", "12"], ["reassemble"], ["decompress"]];
  assert.deepEqual(
    stages.reduce((lines, [name, ...more]) => schc(name, rules, "up", lines, ...more).lines, packets),
    packets,
  );
});

test("a packet that no rule matches is named, and the rest go on", () => {
  const { status, lines, stderr } = schc("compress", ruleFile([rule(UDP_ENTRIES)]), "up", [
    udp("01", { devPort: 1 }),
    udp("02"),
  ]);
  assert.deepEqual([status, lines], [1, ["0102"]]);
  assert.match(stderr, /packet 1: no-matching-rule/);
});

test("reassemble takes a lost fragment that is sent again, and reports one that is not", () => {
  const rules = ruleFile([fragmentation("ack-on-error", { idBits: 11, tileBits: 80, tileInAll1: "no" })]);
  const packet = "0123456789".repeat(6);
  const [first, lost, third, all1] = schc("fragment", rules, "up", [packet], "--mtu", "12").lines;
  const repaired = schc("reassemble", rules, "up", [first, third, all1, lost, all1, lost]);
  assert.deepEqual([repaired.status, repaired.lines], [0, [packet]]);
  const incomplete = schc("reassemble", rules, "up", [first, third, all1]);
  assert.deepEqual([incomplete.status, incomplete.lines], [1, []]);
  assert.match(incomplete.stderr, /packet 1: incomplete/);
});

test("a packet that stays incomplete does not hold up those that follow it under the same DTag", () => {
  const random = new SeededRandom(1);
  for (const mode of ["no-ack", "ack-always", "ack-on-error"]) {
    const rule = fragmentation(mode, mode === "ack-on-error" ? { tileBits: 80 } : {});
    const packets = [60, 100, 30, 40].map((length) => random.bytes(length));
    const cut = packets.map((bytes) =>
      new FragmentSender(rule, { bytes, bits: 8 * bytes.length }, { mtu: 12 }).withoutLoss(),
    );
    for (const [victim, lost] of [0, 1].flatMap((victim) => [0, 1, -1].map((lost) => [victim, lost]))) {
      const incomplete = [];
      const replay = new FragmentReplay(rule, 12, (number) => incomplete.push(number));
      const results = cut
        .with(victim, cut[victim].toSpliced(lost, 1))
        .flat()
        .flatMap((fragment, number) => {
          try {
            return replay.take(number, fragment) ?? [];
          } catch (error) {
            assert.equal(error.reason, "reassembly-check-failed");
            incomplete.push(number);
            return [];
          }
        });
      replay.finish();
      assert.deepEqual(
        [results.map(({ bytes, bits }) => bytes.subarray(0, bits >> 3)), incomplete.length],
        [packets.toSpliced(victim, 1), 1],
        `${mode}: packet ${victim} lacks fragment ${lost}`,
      );
    }
  }
});

test("equal packets of one fragment each all come back under a rule with no DTag", () => {
  const rules = ruleFile([fragmentation("ack-always", { idBits: 12 })]);
  const { lines } = schc("fragment", rules, "up", ["0102", "0102"], "--mtu", "12");
  assert.deepEqual(schc("reassemble", rules, "up", lines).lines, ["0102", "0102"]);
});

test("with 17-bit tiles, reassemble drops a byte of padding where it can know, and says so where it cannot", () => {
  const sizes = { id: 1, idBits: 3, dtagBits: 2, windowBits: 7, tileBits: 17, tileInAll1: "yes" };
  const rules = ruleFile([fragmentation("ack-on-error", sizes)]);
  const packets = [udp("0102"), "ab".repeat(20)];
  const fragments = schc("fragment", rules, "up", packets, "--mtu", "9").lines;
  const plain = schc("reassemble", rules, "up", fragments);
  assert.deepEqual([plain.status, plain.lines], [0, [packets[0], `${packets[1]}00`]]);
  assert.match(plain.stderr, /in 1 of the packets the last byte, 00, may be only padding/);
  const told = schc("reassemble", rules, "up", fragments, "--whole-bytes");
  assert.deepEqual([told.lines, told.stderr], [packets, ""]);
});

test("tiles fill the fragment when an ACK-on-Error rule has no tile size", () => {
  const rules = ruleFile([fragmentation("ack-on-error", { idBits: 11 })]);
  const packet = "0123456789".repeat(20);
  const { lines } = schc("fragment", rules, "up", [packet], "--mtu", "33");
  assert.deepEqual(
    lines.map((line) => line.length / 2),
    [33, 33, 33, 2 + 4 + 7],
  );
  assert.deepEqual(schc("reassemble", rules, "up", lines).lines, [packet]);
});

test("explain says why each rule fails, and what each bit of a message is", () => {
  const rules = ruleFile([
    rule(replacing(UDP_ENTRIES, elide("ipv6-deviid", "0103")), 1),
    rule(COAP_ENTRIES, 2),
    rule([...COAP_ENTRIES, elide("coap-option-uri-path", "62")], 3),
    rule(UDP_ENTRIES.slice(1), 4),
    rule(replacing(COAP_ENTRIES, lsb("coap-mid", "0000", 12), send("coap-option-uri-path")), 5),
  ]);
  const { status, stdout } = schc("explain", rules, "up", [udp(`${GET}b161`), "052162ff"]);
  assert.equal(status, 0);
  for (const line of [
    /rule 1\/8 does not match: ipv6-deviid is ::102; the rule wants ::103/,
    /rule 2\/8 does not match: coap-option-uri-path is in the packet but not in the rule/,
    /rule 3\/8 does not match: coap-option-uri-path is "a"; the rule wants "b"/,
    /rule 4\/8 does not match: it does not describe ipv6-version/,
    /rule 5\/8 matches: 3 bytes/,
    /coap-mid +lsb +4 +0010 +2\n +coap-option-uri-path +value-sent +12 +000101100010 +"b"\n +payload +8/,
  ]) {
    assert.match(stdout, line);
  }
});

test("learned rules elide what is constant, and still carry what was never seen", () => {
  const reading = (count) => fromHex(udp(`5002${hex(count, 4)}b174ff${hex(count % 7, 2)}`));
  const learned = learnRules(Array.from({ length: 100 }, (_, count) => reading(count)));
  assert.deepEqual(learned.devices, ["cafe::102"]);
  // A RuleID of one bit, the message ID and a byte of payload.
  assert.equal(new SchcCodec(learned.rules).compress(reading(60_000), "up").bits, 1 + 16 + 8);
  const strangers = [udp(`${GET}60`), udp("ff", { devPort: 9, direction: "down" }), icmpv6("8000", "00000000"), "4500"];
  assert.equal(measureRules(learned, strangers.map(fromHex)).restored, strangers.length);
});

test("rules learned on half of the LwM2M capture restore the other half", { skip: needsShared() }, async () => {
  const capture = vectorPath("public", "microschc", "leshan-thermostat-readings.pcapng");
  const path = scratchFile("");
  const report = JSON.parse(thinwire(["schc", "learn", capture, "--rules-out", path, "--json"]).stdout);
  const codec = new SchcCodec(readRuleFile(path).rules);
  let compressed = 0;
  for await (const { number, bytes } of readPackets(capture)) {
    if (number <= 5000) continue;
    const direction = bytes[23] === 3 ? "up" : "down";
    const message = codec.compress(bytes, direction).bytes;
    assert.deepEqual(codec.decompress(message, direction), bytes);
    compressed += message.length;
  }
  assert.deepEqual([report.tried_on, report.restored, report.compressed_bytes], [5000, 5000, compressed]);
  assert.ok(compressed < 0.21 * report.original_bytes);
});
