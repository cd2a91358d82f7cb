import assert from "node:assert/strict";
import { test } from "node:test";
import { SCHEMES } from "../../../dist/host/core/schemes.js";
import { fromHex } from "../../support/environment.js";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import { rtp, tcp, times } from "../../support/serial-flows.js";
import { control, frame, IPCP, LCP, Pair, unframe } from "./support.js";

useCheckedCore("ppp");

const packets = times(4, (i) => [tcp({ id: i, ack: i }), rtp({ id: i, seq: i })]).flat();
const conversations = SCHEMES.flatMap((scheme) => {
  const pair = new Pair({ schemes: [scheme] }, {}).start();
  for (const packet of packets) pair.send(packet);
  return pair.log.map(({ bytes }) => bytes);
});
const rare = [5, 6, 7, 8, 9].flatMap((code) => [LCP, IPCP].map((protocol) => control(protocol, code, 1, "00610102")));

/** Hands inputs to an end whose peer and clock go on running, so that they meet it in every state. */
async function fuzzLink(samples, toLine) {
  let pair;
  let runs = 0;
  const phases = new Set();
  await fuzz(
    samples,
    (input, _, random) => {
      if (runs++ % 200 === 0) pair = new Pair().start();
      pair.tamper = (bytes) => (random.chance(0.1) ? undefined : bytes);
      pair.run([0, pair.ends[0].receive(toLine(input, pair, random), pair.now)]);
      phases.add(pair.ends[0].state.phase);
      if (random.chance(0.2)) pair.tick(3000);
      pair.send(packets[random.below(packets.length)], random.below(2));
    },
    3000,
  );
  assert.ok(phases.has("network"));
}

test("mutated bytes on the line never trap", () => fuzzLink(conversations, (input) => input));

test("mutated contents of well-formed frames never trap", () => {
  const samples = [...unframe(...conversations), ...rare].map(fromHex);
  return fuzzLink(samples, (input, pair, random) => {
    // Most control packets would otherwise stop at their length, and replies at their identifier.
    if (input[0] >= 0x80 && input.length >= 6 && random.chance(0.7)) {
      const sent = pair.log.findLast(({ from }) => from === 0);
      input.set([fromHex(unframe(sent.bytes)[0])[3], 0, input.length - 2], 3);
    }
    return frame(input);
  });
});
