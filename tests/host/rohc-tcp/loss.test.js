import assert from "node:assert/strict";
import { test } from "node:test";
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { ThinwireError } from "../../../dist/host/errors.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { flow, ipv4, option, restlessFlow } from "../../support/tcp-packets.js";

const SEEDS = Number(process.env.ROHC_SEEDS ?? 40);
const NACK = 1;
const MODES = ["unidirectional", "optimistic"];

/**
 * Tells what became of each packet: "ok", "lost", "refused" or "wrong". `fate` gives a packet's delay
 * in packets, or undefined to lose it. With `icv`, a wrong packet is caught, reported and refused.
 */
function transfer(packets, { fate, feedbackDelay = 0, icv = false, ...options }) {
  const compressor = new RohcCompressor(options);
  const decompressor = new RohcDecompressor(options);
  const outcomes = packets.map(() => "lost");
  const due = Array.from({ length: packets.length + 64 }, () => []);
  function receive(index, compressed) {
    try {
      outcomes[index] = packets[index].equals(decompressor.decompress(compressed)) ? "ok" : "wrong";
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      outcomes[index] = "refused";
    }
    if (icv && outcomes[index] === "wrong") {
      decompressor.rejectLastPacket();
      outcomes[index] = "refused";
    }
  }
  due.forEach((events, now) => {
    const compressed = packets[now] && compressor.compress(packets[now]);
    const delay = compressed && fate(now);
    if (delay !== undefined) due[now + delay].unshift(() => receive(now, compressed));
    for (const event of events) event();
    const feedback = decompressor.feedbackToSend();
    if (feedbackDelay === 0) compressor.takeFeedback(feedback);
    else due[now + feedbackDelay]?.push(() => compressor.takeFeedback(feedback));
  });
  return outcomes;
}

const failures = (outcomes) => outcomes.flatMap((outcome, i) => (outcome === "ok" || outcome === "lost" ? [] : [i]));

const download = (count, more = () => ({})) =>
  flow(count, (i) => {
    const options = option.timestamps(3 * i, 2 * i);
    return { layers: [ipv4({ id: 1 + i })], seq: 100 * (i - 50), payload: 100, options, ...more(i) };
  });

for (const mode of MODES) {
  test(`${mode}: whatever changes, losing fewer packets in a row than the window harms no other`, () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const random = new SeededRandom(seed);
      const window = [1, 2, 4, 4, 8, 64][random.below(6)];
      const packets = restlessFlow(random, 300);
      // A flow's window counts its own packets, so each flow gets a run of losses of its own.
      const runs = new Map();
      function fate(i) {
        const run = runs.get(packets[i].flowKey) ?? 0;
        const lose = run < Math.min(window - 1, 10) && random.chance(0.4);
        runs.set(packets[i].flowKey, lose ? run + 1 : 0);
        return lose ? undefined : 0;
      }
      const options = { mode, window, fate, feedbackDelay: random.below(6), largeCids: random.chance(0.5), maxCid: 15 };
      assert.deepEqual(failures(transfer(packets, options)), [], `seed ${seed}`);
    }
  });

  test(`${mode}: packets up to four places late are restored, and so are those around them`, () => {
    for (let delay = 1; delay <= 4; delay++) {
      const outcomes = transfer(download(100), { mode, fate: (i) => (i % 10 === 7 ? delay : 0) });
      assert.deepEqual(new Set(outcomes), new Set(["ok"]), `delay ${delay}`);
    }
  });

  test(`${mode}: after bursts of loss and reordering, with an ICV, every context recovers`, () => {
    for (let seed = 1; seed <= SEEDS; seed++) {
      const random = new SeededRandom(seed);
      const restless = restlessFlow(random, 200);
      const packets = [...restless, ...new Array(150).fill(restless.at(-1))];
      let burst = 0;
      function fate(i) {
        if (i >= restless.length) return 0;
        if (random.chance(0.05)) burst = random.below(20);
        return burst-- > 0 ? undefined : random.below(8) * random.chance(0.1);
      }
      const outcomes = transfer(packets, { mode, fate, icv: true, feedbackDelay: random.below(6), maxCid: seed % 3 });
      assert.deepEqual(new Set(outcomes.slice(mode === "optimistic" ? -120 : -10)), new Set(["ok"]), `seed ${seed}`);
    }
  });
}

const burstAt = (start, length) => (i) => (i >= start && i < start + length ? undefined : 0);
const newWindowAt30 = (i) => ({ window: i < 30 ? 100 : 200 });

test("a change that is lost with all its repeats is repaired by a NACK", () => {
  const outcomes = transfer(download(60, newWindowAt30), { mode: "optimistic", fate: burstAt(30, 4), icv: true });
  assert.ok(failures(outcomes).includes(34));
  assert.ok(failures(outcomes).every((i) => i <= 35));
});

test("with no feedback, the sender's retransmission repairs the context", () => {
  const packets = download(60, (i) => ({ ...newWindowAt30(i), seq: 100 * (i < 40 ? i : i - 10) }));
  const outcomes = transfer(packets, { fate: burstAt(30, 4), icv: true });
  assert.deepEqual(failures(outcomes), [34, 35, 36, 37, 38, 39]);
});

test("an ACK stride that changes in a lost packet does no harm", () => {
  const packets = flow(60, (i) => ({ ack: i < 20 ? 500 * i : 700 * i - 4000 }));
  for (let start = 18; start < 30; start++)
    assert.deepEqual(failures(transfer(packets, { fate: burstAt(start, 3) })), []);
});

test("a connection whose IR packets are all lost is not mistaken for the one that had its CID", () => {
  const packets = download(60, (i) => ({ port: i < 30 ? 1 : 2, checksum: i * 999 }));
  const outcomes = transfer(packets, { mode: "optimistic", maxCid: 0, fate: burstAt(30, 4), icv: true });
  assert.equal(outcomes[34], "refused");
  assert.ok(failures(outcomes).every((i) => i <= 35));
});

test("a decompressor that has lost its contexts asks for an IR", () => {
  const outcomes = transfer(download(20), { mode: "optimistic", fate: burstAt(0, 10) });
  assert.deepEqual(failures(outcomes), [10]);
});

test("packets that keep looking late are taken for damage", () => {
  const [compressor, decompressor] = [new RohcCompressor(), new RohcDecompressor({ mode: "optimistic" })];
  const compressed = download(10).map((packet) => compressor.compress(packet));
  for (const packet of compressed) decompressor.decompress(packet);
  decompressor.feedbackToSend();
  for (let i = 0; i < 7; i++) assert.throws(() => decompressor.decompress(compressed.at(-1)));
  assert.equal(decompressor.feedbackToSend()[1] >> 6, NACK);
});

test("a duplicate with a 3-bit CRC is refused, since its reference is gone", () => {
  const [compressor, decompressor] = [new RohcCompressor(), new RohcDecompressor()];
  const compressed = download(10).map((packet) => compressor.compress(packet));
  for (const packet of compressed) decompressor.decompress(packet);
  for (const packet of compressed.slice(-3))
    assert.throws(() => decompressor.decompress(packet), { reason: "replayed" });
});
