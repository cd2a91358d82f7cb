import assert from "node:assert/strict";
import { test } from "node:test";
import { createCompressor, createDecompressor } from "../../../dist/host/core/schemes.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fromHex } from "../../support/environment.js";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import { ah, hopByHop, ipv4, ipv6, minimalEncapsulation, option, restlessFlow } from "../../support/tcp-packets.js";
import { carry, restlessCall, SERIAL_SCHEMES, tcp, times, udp, wrap } from "../../support/serial-flows.js";

useCheckedCore("serial");

const random = new SeededRandom(4);
const withOptions = {
  protocol: 4,
  header: (next, length) => [
    0x46,
    ...ipv4()
      .header(next, length + 4)
      .slice(1),
    1,
    1,
    1,
    0,
  ],
};
const packets = [
  ...times(24, (id) => tcp({ id, seq: 3 * id * id, payload: 3, options: option.timestamps(id >> 1, 0) })),
  ...times(24, (id) => tcp({ id, seq: 3 * id, payload: 3, port: 7 })),
  ...times(4, () => restlessFlow(random, 8))
    .flat()
    .filter((packet) => packet.length < 300),
  ...times(4, () => restlessCall(random, 16)).flat(),
  ...[
    udp({ layers: [ipv6(), hopByHop([5, 2, 0, 0, 1, 0]), ah({ sequence: 1, icv: [1, 2, 3, 4] })] }),
    udp({ layers: [withOptions, minimalEncapsulation(1, 2), ipv6()] }),
    wrap([ipv6()], 50, [0, 0, 0, 1, 2]),
  ].flatMap((packet) => [packet, packet]),
];

for (const scheme of SERIAL_SCHEMES) {
  test(`${scheme}: mutated frames are restored or refused by name`, async () => {
    const framesOf = (largeCids) => carry(scheme, packets, { largeCids, feedback: true, lose: (i) => i === 12 }).frames;
    const frames = [...framesOf(false), ...framesOf(true)];
    const decompressor = createDecompressor(scheme);
    let restored = 0;
    await fuzz(
      frames,
      (input, index, random) => {
        // The frames before it, so that the mutation often meets the context that it was made for.
        for (const frame of frames.slice(Math.max(0, index - random.below(10)), index)) {
          try {
            decompressor.decompress(frame);
          } catch (error) {
            if (!error.reason) throw error;
          }
        }
        decompressor.feedbackToSend();
        decompressor.decompress(input);
        restored++;
      },
      2000,
    );
    assert.ok(restored > 100);
  });

  test(`${scheme}: mutated packets come back exactly as they were`, async () => {
    const compressor = createCompressor(scheme);
    const decompressor = createDecompressor(scheme);
    let now = 0;
    await fuzz(
      packets,
      (input, index) => {
        for (const packet of input.length > 0 ? [packets[index], input, input] : []) {
          const frame = compressor.compress(packet, (now += 20));
          assert.doesNotThrow(() => assert.equal(Buffer.compare(decompressor.decompress(frame), packet), 0));
        }
      },
      2000,
    );
  });
}

test("mutated CONTEXT_STATE packets are taken or refused by name", async () => {
  const compressor = createCompressor("ecrtp");
  const samples = ["2065 03 02 00 01", "2065 01 02 008101 010502", "2065 02 01 00018101"].map(fromHex);
  await fuzz(samples, (input, _, random) => {
    compressor.compress(packets[random.below(packets.length)]);
    compressor.takeFeedback(input);
  });
});
