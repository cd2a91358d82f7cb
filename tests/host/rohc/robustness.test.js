import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { count, MODES, transmit } from "./link.js";
import { esp, ipv4, packet, range, voice } from "./packets.js";
import { mixture, restless, SHAPES } from "./traffic.js";

const SEEDS = range(Number(process.env.ROHC_SEEDS ?? 1), (i) => i + 1);
const PAYLOAD_BYTES = 4;
/** In U mode only a refresh repairs a context, and the 513th packet is an IR. */
const FIRST_STATIC_REFRESH = 512;

function assertOnlyLosses({ fates }, what = "") {
  const first = fates.findIndex((fate) => fate !== "delivered" && fate !== "lost");
  assert.equal(first, -1, `${what} packet ${first} was ${fates[first]}`);
}

const headerSizes = ({ sent }, from, to) => sent.slice(from, to).map(({ length }) => length - PAYLOAD_BYTES);

for (const mode of MODES) {
  describe(`in ${mode} mode`, () => {
    const flows = SEEDS.flatMap((seed) =>
      SHAPES.map((shape) => ({ shape, seed, packets: restless(shape, 560, seed) })),
    );

    it("bursts of loss shorter than the window cost no other packet, whatever changes", () => {
      for (const { shape, seed, packets } of flows) {
        const random = new SeededRandom(seed);
        const drops = (i) => i % 4 !== 3 && random.chance(0.5);
        assertOnlyLosses(
          transmit(packets, { mode, drops, delay: seed % 5, strict: seed % 2 === 0 }),
          `${shape} ${seed}`,
        );
      }
    });

    it("the context recovers from heavy loss and reordering, with an ICV to catch wrong packets", () => {
      for (const { shape, seed, packets } of flows) {
        const { fates } = transmit(packets, {
          mode,
          seed,
          loss: 0.3,
          reorder: 0.1,
          delay: 2,
          faultsUntil: 300,
          icv: true,
        });
        const recovered = mode === "unidirectional" ? FIRST_STATIC_REFRESH : 350;
        assertOnlyLosses({ fates: fates.slice(recovered) }, `${shape} ${seed}`);
        assert.equal(count(fates.slice(recovered), "lost"), 0);
      }
    });

    it("flows that outnumber the CIDs take them over safely", () => {
      for (const seed of SEEDS) {
        assertOnlyLosses(
          transmit(mixture(1500, seed), { mode, maxCid: 2, largeCids: seed % 2 === 0, delay: 3 }),
          `${seed}`,
        );
      }
    });

    it("W-LSB carries the SN, the timestamp and the IP-ID across their wraparounds", () => {
      const packets = range(200, (i) =>
        voice(i, {
          ip: { id: (0xffc0 + i) & 0xffff },
          rtp: { sn: (0xffa0 + i) & 0xffff, ts: (160 * (i - 128)) >>> 0 },
        }),
      );
      const result = transmit(packets, { mode, drops: (i) => [63, 64, 95, 96, 127, 128, 129].includes(i) });
      assertOnlyLosses(result);
      assert.ok(
        Math.max(...headerSizes(result, 20, 127)) <= 2,
        "only the timestamp's wraparound needs a longer header",
      );
      assertOnlyLosses(
        transmit(
          range(40, (i) => packet([ipv4({ id: i }), esp({ sequence: (i - 20) >>> 0 })])),
          { mode },
        ),
      );
    });

    it("a change of TS_STRIDE survives the loss of the first packets that carry it", () => {
      const packets = range(80, (i) => voice(i, { rtp: { ts: i < 40 ? 160 * i : 6400 + 250 * (i - 40) } }));
      const carrier = transmit(packets, { mode }).sent.findIndex(
        (bytes, i) => i > 40 && Buffer.from(bytes).includes("80fa", 0, "hex"),
      );
      assert.ok(carrier > 40, "250 is sent as a stride");
      const result = transmit(packets, { mode, drops: (i) => i >= carrier && i < carrier + 3 });
      assertOnlyLosses(result);
      assert.deepEqual(headerSizes(result, 60, 64), [1, 1, 1, 1]);
    });

    it("a constant timestamp takes one-octet headers, and may start moving again", () => {
      const result = transmit(
        range(90, (i) => voice(i, { rtp: { ts: 160 * (Math.min(i, 10) + Math.max(i - 60, 0)) } })),
        { mode },
      );
      assertOnlyLosses(result);
      assert.deepEqual([...headerSizes(result, 50, 52), ...headerSizes(result, 80, 82)], [1, 1, 1, 1]);
    });

    it("the IP-ID goes from sequential to byte-swapped to random to constant and back", () => {
      const random = new SeededRandom(1);
      const styles = [(i) => i + 1, (i) => i << 8, () => random.below(0x10000), () => 7, (i) => i];
      const packets = range(150, (i) => voice(i, { ip: { id: styles[Math.floor(i / 30)](i) } }));
      const result = transmit(packets, { mode, drops: (i) => i % 30 < 2 });
      assertOnlyLosses(result);
      assert.deepEqual(
        range(5, (phase) => headerSizes(result)[30 * phase + 29]),
        [1, 1, 3, 1, 1],
      );
    });
  });
}

describe("after more loss than the window covers", () => {
  const packets = range(200, (i) => voice(i, { rtp: { ts: i < 40 ? 160 * i : 6400 + 250 * (i - 40) } }));
  const drops = (i) => i >= 40 && i < 52;

  it("U mode is repaired by its next refresh", () => {
    const { fates } = transmit(packets, { drops, icv: true });
    assert.equal(fates.lastIndexOf("refused"), 127);
  });

  it("O mode is repaired by a NACK", () => {
    const { fates } = transmit(packets, { mode: "optimistic", drops, icv: true });
    assert.ok(count(fates, "refused") >= 1 && fates.lastIndexOf("refused") < 56);
  });

  it("R mode needs no repair, however long the loss", () => {
    assertOnlyLosses(transmit(packets, { mode: "reliable", drops: (i) => i >= 40 && i < 150 }));
  });

  it("a clock repairs the SN's wraparound at the cost of two packets", () => {
    const { fates } = transmit(range(100, voice), { drops: (i) => i >= 20 && i < 60, intervalMs: 20 });
    assert.deepEqual(fates.slice(59, 63), ["lost", "refused", "refused", "delivered"]);
    assertOnlyLosses({ fates: fates.slice(62) });
  });

  it("a decompressor that missed every IR asks for another", () => {
    for (const mode of ["optimistic", "reliable"]) {
      const { fates } = transmit(range(30, voice), { mode, drops: (i) => i < 10 });
      assert.deepEqual(fates.slice(10, 12), ["refused", "delivered"]);
    }
  });
});

describe("mode transitions", () => {
  it("change the packet formats in every direction", () => {
    const order = [
      "unidirectional",
      "optimistic",
      "reliable",
      "unidirectional",
      "reliable",
      "optimistic",
      "unidirectional",
    ];
    const packets = range(20 * order.length, voice);
    const result = transmit(packets, { modeAt: (i) => order[Math.floor(i / 20)], delay: 2 });
    assertOnlyLosses(result);
    order.forEach((mode, phase) => {
      const i = 20 * phase + 19;
      const sn = 1000 + i;
      assert.equal(result.sent[i][0], mode === "reliable" ? sn & 0x3f : ((sn & 0xf) << 3) | packets[i].crc3, mode);
    });
  });

  it("lose no packet when they come at any moment, with loss both ways", () => {
    for (const seed of SEEDS) {
      for (const shape of SHAPES) {
        const random = new SeededRandom(seed);
        const modeAt = () => random.chance(0.05) && MODES[random.below(3)];
        const settings = { modeAt, seed, loss: 0.15, delay: seed % 4, window: 12 };
        assertOnlyLosses(transmit(restless(shape, 300, seed), settings), `${shape} ${seed}`);
      }
    }
  });
});
