import assert from "node:assert/strict";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { FragmentReceiver, FragmentSender } from "../../../dist/host/core/schc-fragmentation.js";
import { readRuleFile } from "../../../dist/host/schc/files/read.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fromHex, needsShared, toHex } from "../../support/environment.js";
import { bitsHex, fragmentation, hexBits, readVectors, vectorPath } from "./support.js";

const TIMERS = { retransmissionMs: 100, inactivityMs: 10_000 };
const LORAWAN_UP = fragmentation("ack-on-error", { fcnBits: 6, tileBits: 80, tileInAll1: "no", ...TIMERS });
const LORAWAN_DOWN = fragmentation("ack-always", { id: 21, fcnBits: 1, ...TIMERS });

/** A gzip file ends in the CRC-32 of its contents and their length. */
const crc32 = (bytes) => toHex(gzipSync(bytes).subarray(-8, -4).reverse());

function packetOf(bits, random = new SeededRandom(bits)) {
  const bytes = random.bytes(Math.ceil(bits / 8));
  // Zeros at the end are the hard case: they look like padding.
  if (random.chance(0.3)) bytes.fill(0, -2);
  bytes[bytes.length - 1] &= 0xff << (-bits & 7);
  return { bytes, bits };
}

function assertSame(result, { bytes, bits }, message) {
  assert.ok(result.bits >= bits && result.bits < bits + 8, message);
  assert.equal(toHex(result.bytes), toHex(bytes).padEnd(2 * result.bytes.length, "0"), message);
}

function drain(sender, now = 0) {
  const messages = [];
  for (let message; (message = sender.next(now));) messages.push(message);
  return messages;
}

/** Runs both ends until neither has a timer. `delays` gives the delay of each copy of a message that arrives. */
function transfer(sender, receiver, delays) {
  const packets = [];
  let flying = [];
  const launch = (bytes, now, goesBack) =>
    flying.push(...delays(goesBack).map((delay) => ({ bytes, at: now + delay, goesBack })));
  const settle = ({ reply, packet }, now) => {
    if (reply) launch(reply, now, true);
    if (packet) packets.push(packet);
  };
  for (let now = 0, steps = 0; now < Infinity; steps++) {
    assert.ok(steps < 100_000, "the transfer does not end");
    const arriving = flying.filter(({ at }) => at <= now);
    flying = flying.filter(({ at }) => at > now);
    for (const { bytes, goesBack } of arriving) {
      if (goesBack) sender.receive(bytes);
      else settle(receiver.receive(bytes, now), now);
    }
    settle(receiver.expire(now), now);
    for (const message of drain(sender, now)) launch(message, now, false);
    now = Math.min(sender.deadline ?? Infinity, receiver.deadline ?? Infinity, ...flying.map(({ at }) => at));
  }
  return packets;
}

function randomRule(random) {
  const pick = (...choices) => choices[random.below(choices.length)];
  const mode = pick("no-ack", "ack-always", "ack-on-error", "ack-on-error");
  const fcnBits = 1 + random.below(6);
  return fragmentation(mode, {
    id: 1,
    idBits: 1 + random.below(10),
    dtagBits: random.below(4),
    fcnBits,
    maxAckRequests: 24,
    ...TIMERS,
    ...(mode !== "no-ack" && { windowSize: pick(2 ** fcnBits - 1, 1 + random.below(2 ** fcnBits - 1)) }),
    ...(mode === "ack-on-error" && {
      windowBits: 8 + random.below(3),
      tileBits: pick(8, 9, 17, 80, 8 + random.below(100)),
      tileInAll1: pick("no", "yes", "sender-choice"),
      ackEveryWindow: random.chance(0.25),
      compoundAck: random.chance(0.4),
      compressLastBitmap: random.chance(0.7),
    }),
  });
}

test("over modes, tile sizes, MTUs and faults, a transfer ends in the exact packet or a clean abort", () => {
  const random = new SeededRandom(Number(process.env.FUZZ_SEED ?? 1));
  for (let run = 0; run < Number(process.env.SCHC_TRANSFERS ?? 400); run++) {
    const rule = randomRule(random);
    const packet = packetOf(8 + random.below(random.chance(0.3) ? 100 : 2000), random);
    const headerBits = rule.idBits + rule.dtagBits + rule.windowBits + rule.fcnBits;
    const longestAck = headerBits + (rule.windowSize ?? 0);
    const mtu =
      Math.ceil(Math.max(headerBits + 32 + (rule.tileBits ?? 24), longestAck) / 8) +
      random.below(random.chance(0.5) ? 2 : 30);
    const loss = [0, 0.1, 0.2, 0.7][random.below(4)];
    const isUnruly = random.chance(0.4);
    const delay = () => 1 + (isUnruly && random.chance(0.2) ? random.below(150) : 0);
    const delays = () => (random.chance(loss) ? [] : isUnruly && random.chance(0.2) ? [delay(), delay()] : [delay()]);
    const sender = new FragmentSender(rule, packet, { mtu, dtag: run });
    const receiver = new FragmentReceiver(rule, { mtu });
    const packets = transfer(sender, receiver, delays);

    const context = `run ${run}: ${JSON.stringify({ rule, bits: packet.bits, mtu, loss, isUnruly })}`;
    for (const result of packets) assertSame(result, packet, context);
    assert.notEqual(sender.state, "in-progress", context);
    assert.equal(receiver.bytesInUse, 0, context);
    const isAcknowledged = rule.mode !== "no-ack";
    if (isAcknowledged && sender.state === "done") assert.ok(packets.length > 0, context);
    if (isAcknowledged && rule.dtagBits > 0) assert.ok(packets.length <= 1, context);
    // Only ACK-on-Error is made for reordering, and it takes a DTag to tell a straggler from a new packet.
    const mustArrive =
      (!isUnruly || (rule.mode === "ack-on-error" && rule.dtagBits > 0)) && loss <= (isAcknowledged ? 0.2 : 0);
    if (mustArrive) assert.deepEqual([sender.state, packets.length > 0], ["done", true], context);
  }
});

test("our fragments are those of the peers", { skip: needsShared() }, () => {
  for (const { name, rules, packet, bits, mtu, fragments } of readVectors("fragmentation.jsonl")) {
    const [rule] = readRuleFile(vectorPath(rules)).rules;
    // The peers differ on where the last tile of ACK-on-Error goes.
    const cuts = ["no", "sender-choice"].map((tileInAll1) =>
      new FragmentSender({ ...rule, tileInAll1 }, { bytes: fromHex(packet), bits }, { mtu })
        .withoutLoss()
        .map(toHex)
        .join(),
    );
    assert.ok(cuts.includes(fragments.join()), name);
  }
});

test("a last fragment that is already byte-aligned gets no padding", () => {
  const packet = packetOf(8 * 13);
  const text = toHex(packet.bytes);
  const rule = fragmentation("no-ack", { dtagBits: 7 });
  const fragments = new FragmentSender(rule, packet, { mtu: 12 }).withoutLoss();
  assert.deepEqual(fragments.map(toHex), [`1400${text.slice(0, 20)}`, `1401${crc32(packet.bytes)}${text.slice(20)}`]);
  const receiver = new FragmentReceiver(rule);
  assert.deepEqual(fragments.map((fragment) => receiver.receive(fragment, 0)).at(-1), { packet });
});

test("a packet and the same with five more zero bits can have the same fragments", () => {
  const bytes = Uint8Array.of(...packetOf(976).bytes, 0);
  const cut = (bits) => new FragmentSender(fragmentation("no-ack"), { bytes, bits }, { mtu: 51 }).withoutLoss();
  assert.deepEqual(cut(976), cut(981));
});

test("17-bit tiles follow a 3-bit RuleID, a 2-bit DTag, a 7-bit W and a 3-bit FCN", () => {
  const sizes = { id: 1, idBits: 3, dtagBits: 2, windowBits: 7, tileBits: 17, tileInAll1: "yes" };
  const rule = fragmentation("ack-on-error", sizes);
  const packet = packetOf(160);
  const bits = hexBits(toHex(packet.bytes));
  const fragments = new FragmentSender(rule, packet, { mtu: 9, dtag: 2 }).withoutLoss();
  assert.deepEqual(fragments.map(toHex), [
    bitsHex("001 10 0000000 110", bits.slice(0, 51)),
    bitsHex("001 10 0000000 011", bits.slice(51, 102)),
    bitsHex("001 10 0000000 000", bits.slice(102, 153)),
    // Two bits of padding make the checked packet a byte longer.
    bitsHex("001 10 0000001 111", hexBits(crc32(Uint8Array.of(...packet.bytes, 0))), bits.slice(153)),
  ]);
  const receiver = new FragmentReceiver(rule);
  assertSame(
    fragments
      .reverse()
      .map((fragment) => receiver.receive(fragment, 0))
      .at(-1).packet,
    packet,
  );
});

test("of 70 LoRaWAN uplink fragments, only the lost one is sent again", () => {
  const packet = packetOf(69 * 80);
  const sender = new FragmentSender(LORAWAN_UP, packet, { mtu: 12 });
  const receiver = new FragmentReceiver(LORAWAN_UP);
  const fragments = drain(sender);
  assert.equal(fragments.length, 70);
  const { reply } = fragments
    .filter((_, index) => index !== 2)
    .map((fragment) => receiver.receive(fragment, 0))
    .at(-1);
  assert.equal(toHex(reply), `14${bitsHex("00 0 11011")}`);
  sender.receive(reply);
  const again = drain(sender);
  assert.deepEqual(again, [fragments[2], fragments[69]]);
  assertSame(receiver.receive(again[0], 0).packet, packet);
  assert.equal(receiver.bytesInUse, 0);
  const success = receiver.receive(again[1], 0);
  assert.deepEqual(success, { reply: fromHex(`14${bitsHex("01 1")}`) });
  sender.receive(success.reply);
  assert.equal(sender.state, "done");
});

test("a LoRaWAN downlink is acknowledged fragment by fragment, through more than two windows", () => {
  const sender = new FragmentSender(LORAWAN_DOWN, packetOf(260), { mtu: 12 });
  const receiver = new FragmentReceiver(LORAWAN_DOWN);
  const acks = [];
  while (sender.state === "in-progress") {
    const [fragment, ...more] = drain(sender);
    assert.deepEqual(more, []);
    acks.push(receiver.receive(fragment, 0).reply);
    sender.receive(acks.at(-1));
  }
  assert.deepEqual(
    acks.map(toHex),
    ["0 0 1", "1 0 1", "0 0 1", "1 1"].map((bits) => `15${bitsHex(bits)}`),
  );
});

test("a Compound ACK reports every window with a loss, and one whose windows do not rise is refused", () => {
  const rule = fragmentation("ack-on-error", { tileBits: 48, tileInAll1: "no", compoundAck: true });
  const sender = new FragmentSender(rule, packetOf(26 * 48), { mtu: 8 });
  const receiver = new FragmentReceiver(rule);
  const fragments = drain(sender);
  const lost = [fragments[1], fragments[14]];
  const { reply } = fragments
    .filter((one) => !lost.includes(one))
    .map((one) => receiver.receive(one, 0))
    .at(-1);
  assert.equal(toHex(reply), `14${bitsHex("00 0 1011111", "10 0111111", "11 1111100")}`);
  assert.equal(sender.receive(fromHex(`14${bitsHex("10 0 1011111", "10 0111111")}`)), "bad-fragment");
  assert.deepEqual(drain(sender), []);
  sender.receive(reply);
  assert.deepEqual(drain(sender), [...lost, fragments.at(-1)]);
});

test("a sender that hears nothing asks MAX_ACK_REQUESTS times and then aborts", () => {
  const sender = new FragmentSender({ ...LORAWAN_UP, maxAckRequests: 3 }, packetOf(80), { mtu: 12 });
  const all1 = toHex(drain(sender).at(-1));
  assert.deepEqual(
    [99, 100, 200, 300].map((now) => drain(sender, now).map(toHex)),
    [[], [all1], [all1], ["14ff"]],
  );
  assert.deepEqual([sender.state, sender.reason, sender.deadline], ["aborted", "timed-out", undefined]);
});

test("a receiver frees a packet on timeout or on a Sender-Abort, and its own abort stops the sender", () => {
  const sender = new FragmentSender(LORAWAN_UP, packetOf(800), { mtu: 12 });
  const receiver = new FragmentReceiver(LORAWAN_UP);
  receiver.receive(sender.next(0), 0);
  assert.ok(receiver.bytesInUse > 0);
  assert.deepEqual(receiver.expire(9_999), {});
  assert.deepEqual(receiver.expire(10_000), { reply: fromHex("14ffff"), problem: "timed-out" });
  assert.equal(receiver.bytesInUse, 0);
  receiver.receive(sender.next(0), 0);
  assert.deepEqual(receiver.receive(fromHex("14ff"), 0), { problem: "transfer-aborted" });
  assert.equal(receiver.bytesInUse, 0);
  sender.receive(fromHex("14ffff"));
  assert.deepEqual([sender.state, sender.next(0)], ["aborted", undefined]);
});

test("packets with different DTags are reassembled at once, up to the rule's limit", () => {
  const rule = { ...LORAWAN_UP, dtagBits: 2, maxInterleaved: 2 };
  const packets = [400, 401, 402].map((bits) => packetOf(bits));
  const [first, second, third] = packets.map((packet, dtag) =>
    drain(new FragmentSender(rule, packet, { mtu: 13, dtag })),
  );
  const receiver = new FragmentReceiver(rule);
  for (const fragment of [first.shift(), second.shift()]) receiver.receive(fragment, 0);
  assert.equal(receiver.receive(third[0], 0).problem, "reassembly-full");
  const mixed = second.flatMap((fragment, index) => [first[index], fragment]).filter(Boolean);
  const results = mixed.map((fragment) => receiver.receive(fragment, 0).packet).filter(Boolean);
  assert.equal(results.length, 2);
  results.forEach((result, index) => assertSame(result, packets[index]));
});

test("with no DTag, a packet whose first try is lost is not taken for the one before", () => {
  for (const rule of [LORAWAN_UP, LORAWAN_DOWN, fragmentation("ack-always", TIMERS)]) {
    const receiver = new FragmentReceiver(rule);
    const send = (packet, delays) => transfer(new FragmentSender(rule, packet, { mtu: 12 }), receiver, delays);
    send(packetOf(40), () => [1]);
    let messages = 0;
    const packet = packetOf(rule.fcnBits === 1 ? 200 : 100);
    assertSame(send(packet, () => (++messages <= (rule.fcnBits === 1 ? 1 : 3) ? [] : [1]))[0], packet);
  }
});

test("a damaged fragment never gives a packet, and endless ones take bounded memory", () => {
  const rule = fragmentation("no-ack", { maxPacketBytes: 100 });
  const receiver = new FragmentReceiver(rule);
  const [first, last] = new FragmentSender(rule, packetOf(120), { mtu: 12 }).withoutLoss();
  first[5] ^= 1;
  receiver.receive(first, 0);
  assert.deepEqual(receiver.receive(last, 0), { problem: "reassembly-check-failed" });
  assert.equal(Array.from({ length: 10 }, () => receiver.receive(first, 0)).at(-1).problem, "too-long");
  assert.equal(receiver.bytesInUse, 0);
  assert.throws(() => new FragmentSender(rule, packetOf(1000), { mtu: 12 }), { reason: "too-long" });
});
