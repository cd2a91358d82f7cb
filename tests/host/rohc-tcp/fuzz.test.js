import assert from "node:assert/strict";
import { test } from "node:test";
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { ThinwireError } from "../../../dist/host/errors.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import { restlessFlow } from "../../support/tcp-packets.js";

useCheckedCore("rohc");

const OPTIONS = { profiles: ["uncompressed", "tcp"], mode: "optimistic" };
const seeded = new SeededRandom(6846);
const flows = Array.from({ length: 150 }, () => restlessFlow(seeded, 12));

/** Each ROHC packet, with those that set up its context, and the feedback that it caused. */
const exchanges = flows.flatMap((packets) => {
  const [compressor, decompressor] = [new RohcCompressor(OPTIONS), new RohcDecompressor(OPTIONS)];
  const sent = [];
  return packets.map((packet) => {
    const compressed = compressor.compress(packet);
    decompressor.decompress(compressed);
    const feedback = decompressor.feedbackToSend();
    compressor.takeFeedback(feedback);
    return { earlier: sent.slice(0, sent.push(compressed) - 1), compressed, feedback };
  });
});

function ignoringRefusal(attempt) {
  try {
    attempt();
  } catch (error) {
    if (!(error instanceof ThinwireError)) throw error;
  }
}

/** An IR's CRC-8 would stop nearly every mutation early, so try the value that makes it pass as well. */
function withEachCrc(input, attempt) {
  const at = input.findIndex((octet) => (octet & 0xf0) !== 0xe0) + 2;
  if (![0xf8, 0xfc, 0xfd].includes(input[at - 2])) return;
  for (let crc = 0; crc < 256; crc++) attempt(input.with(Math.min(at, input.length - 1), crc));
}

test("no ROHC-TCP packet traps the decompressor", async () => {
  const decompressor = new RohcDecompressor(OPTIONS);
  const decompress = (packet) => ignoringRefusal(() => decompressor.decompress(packet));
  await fuzz(
    exchanges.map(({ compressed }) => compressed),
    (input, index, random) => {
      exchanges[index].earlier.forEach(decompress);
      if (random.chance(0.02)) withEachCrc(input, decompress);
      decompress(input);
      decompress(exchanges[index].compressed);
    },
    3000,
  );
});

test("whatever the compressor is given comes back bit for bit", async () => {
  const [compressor, decompressor] = [new RohcCompressor(OPTIONS), new RohcDecompressor(OPTIONS)];
  const packets = flows.flat();
  function carry(packet) {
    if (packet.length === 0) return;
    assert.doesNotThrow(() =>
      assert.ok(Buffer.compare(decompressor.decompress(compressor.compress(packet)), packet) === 0),
    );
    compressor.takeFeedback(decompressor.feedbackToSend());
  }
  await fuzz(packets, (input, index) => {
    const original = packets[index];
    // At its old length, a mutation gets past the length fields.
    const sameLength = Buffer.concat([input, original.subarray(input.length)]).subarray(0, original.length);
    [original, input, sameLength].forEach(carry);
  });
});

test("no feedback traps the compressor", async () => {
  const compressor = new RohcCompressor(OPTIONS);
  const samples = exchanges.map(({ feedback }) => feedback).filter((feedback) => feedback.length > 0);
  const packets = flows.flat();
  await fuzz(samples, (input, index, random) => {
    compressor.takeFeedback(input);
    assert.ok(compressor.compress(packets[random.below(packets.length)]).length > 0);
  });
});
