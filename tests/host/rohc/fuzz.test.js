import assert from "node:assert/strict";
import { it } from "node:test";
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { fuzz, mutate, useCheckedCore } from "../../support/fuzz.js";
import { MODES, transmit } from "./link.js";
import { crc8, join, range, refresh, voice } from "./packets.js";
import { mixture, restless, SHAPES } from "./traffic.js";

useCheckedCore("rohc");

const ALL_PROFILES = ["uncompressed", "rtp", "udp", "esp", "ip", "link-assisted", "tcp", "rtp-udp-lite", "udp-lite"];
const QUICK_RUNS = 3000;

function ignoringRefusals(action) {
  try {
    action();
  } catch (error) {
    if (!error.reason) throw error;
  }
}

/** Headers that only other compressors make: ESP with NULL encryption, a third IP header, list edits. */
const FOREIGN = [
  [
    refresh(0xfd, 2, "4011 0102030405060708 1388138c 0040000120 210080 32 00000009 00000020 0000 0001"),
    "10",
    "c280 ca0c a005 210180 32 00000001 00000002",
  ],
  [
    refresh(0xfd, 4, "4004 0102030405060708".repeat(3), "4001 0102030405060708", "0040000120 00".repeat(4), "0001"),
    `10 ${"0040000120 00".repeat(2)}`,
  ],
  [
    refresh(
      0xfd,
      1,
      "4011 0102030405060708 1388138c 11223344 0040000120 00 0000 9000 0001 00000000 2301 89a0",
      "0a".repeat(12),
      "0f 80a0 14",
    ),
    "8240 c9c4 f00201 3f c800 e401",
    "8240 c9c4 a30301 57",
  ],
].map((stream) => stream.map((header) => join(header, "00010203 0102 02 11", "ee".repeat(12))));

it("the decompressor survives mutated packets in live contexts", async () => {
  const streams = SHAPES.flatMap((shape) =>
    ["optimistic", "reliable"].map((mode) => transmit(restless(shape, 30, 1, 0.1), { mode }).sent),
  );
  const assisted = new RohcCompressor({ profiles: ALL_PROFILES });
  streams.push(...FOREIGN, range(8, (i) => Object.values(assisted.compressAssisted(voice(i)))).flat());
  const samples = streams.flatMap((stream) =>
    stream.map((bytes, at) => ({ bytes, before: [stream[0], stream[Math.max(at - 1, 0)]] })),
  );
  samples.push({ bytes: join("e0 f3e83011 fe 0001"), before: [] }, { bytes: join("ff 00 8def02d2"), before: [] });
  const [small, large] = [false, true].map(
    (largeCids) => new RohcDecompressor({ profiles: ALL_PROFILES, largeCids, maxCid: 15, mrru: 200 }),
  );

  await fuzz(
    samples.map(({ bytes }) => bytes),
    (input, index, random) => {
      const decompressor = random.chance(0.05) ? large : small;
      decompressor.requestMode(MODES[random.below(3)]);
      for (const earlier of samples[index].before)
        ignoringRefusals(() => decompressor.decompress(earlier, random.below(1000)));
      // A right CRC, for a header that ends where the sample's did, lets a mutated IR into the context.
      if (input[0] >= 0xf8 && input.length > 2) {
        input[2] = 0;
        input[2] = crc8(input.subarray(0, Math.max(input.length - (random.chance(0.5) ? 20 : 1 + random.below(6)), 3)));
      }
      ignoringRefusals(() => decompressor.decompress(input, random.below(100000)));
      if (random.chance(0.1)) decompressor.rejectLastPacket();
      if (random.chance(0.1)) decompressor.noteLoss();
      if (random.chance(0.1)) decompressor.decompressHeaderless(input);
    },
    QUICK_RUNS,
  );
});

it("any mutated packet comes back from the compressor bit for bit", async () => {
  const settings = { mode: "optimistic", maxCid: 3 };
  const [compressor, decompressor] = [new RohcCompressor(settings), new RohcDecompressor(settings)];
  const samples = mixture(600, 1);
  await fuzz(
    samples,
    (input, index, random) => {
      // Most mutations spoil a length and go uncompressed, so half of the inputs only have octets replaced.
      const original = random.chance(0.5)
        ? input
        : Uint8Array.from(samples[index], (octet) => (random.chance(0.02) ? random.below(256) : octet));
      if (original.length === 0) return;
      if (random.chance(0.01)) decompressor.requestMode(MODES[1 + random.below(2)]);
      assert.doesNotThrow(() =>
        assert.equal(Buffer.compare(decompressor.decompress(compressor.compress(original)), original), 0),
      );
      compressor.takeFeedback(decompressor.feedbackToSend());
    },
    QUICK_RUNS,
  );
});

it("the compressor survives mutated feedback", async () => {
  const compressor = new RohcCompressor({ maxCid: 3 });
  const packets = mixture(300, 2);
  const samples = ["f111", "f2e111", "f7e1300341e81100", "f009 a000 30 20 5114 80 1100", "f46000 1100 f111"].map(
    (hex) => join(hex),
  );
  let next = 0;
  await fuzz(
    samples,
    (input, index, random) => {
      compressor.takeFeedback(input);
      const signed = mutate(samples[index].subarray(1), random).subarray(0, 5);
      const data = join(signed, "1100");
      compressor.takeFeedback(join([0xf0 | data.length], data.subarray(0, -1), [crc8(data)]));
      assert.doesNotThrow(() => compressor.compress(packets[next++ % packets.length]));
    },
    QUICK_RUNS,
  );
});
