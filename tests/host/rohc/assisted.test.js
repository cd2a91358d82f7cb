/** Zero-byte operation (RFC 4362 and RFC 3408) over a simulated assisting link. */
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { toHex } from "../../support/environment.js";
import { count, MODES } from "./link.js";
import { join, range, voice } from "./packets.js";
import { restless } from "./traffic.js";

/** Keeps order, marks packets that have no header, and reports each loss. */
class AssistingLink {
  constructor(mode) {
    const settings = { profiles: ["link-assisted", "udp", "uncompressed"], mode };
    this.compressor = new RohcCompressor(settings);
    this.decompressor = new RohcDecompressor(settings);
    this.headerless = 0;
  }

  /** Gives the packet's fate. */
  send(packet, lost = false) {
    const { rohcPacket, headerless } = this.compressor.compressAssisted(packet);
    if (headerless) this.headerless++;
    if (lost) {
      this.decompressor.noteLoss();
      return "lost";
    }
    try {
      const restored = headerless
        ? this.decompressor.decompressHeaderless(headerless)
        : this.decompressor.decompress(rohcPacket);
      return Buffer.compare(restored, packet) ? "wrong" : "delivered";
    } catch (error) {
      return error.reason ?? assert.fail(error);
    } finally {
      this.compressor.takeFeedback(this.decompressor.feedbackToSend());
    }
  }
}

/** Talk spurts, with now and then a packet that was lost before the compressor. */
const speech = range(1000, (i) =>
  voice(i, { rtp: { ts: 160 * (i + 30 * Math.floor(i / 200)), marker: i % 200 === 0 } }),
).filter((_, i) => i % 170 !== 169);

for (const mode of MODES) {
  describe(`an assisting link in ${mode} mode`, () => {
    it("carries nine in ten voice packets with no header at all", () => {
      const link = new AssistingLink(mode);
      assert.equal(
        count(
          speech.map((packet) => link.send(packet)),
          "delivered",
        ),
        speech.length,
      );
      assert.ok(link.headerless > 0.9 * speech.length, `${link.headerless}`);
    });

    it("delivers no wrong packet under loss, and recovers", () => {
      for (const packets of [speech, restless("ipv4/udp/rtp", 1000, 1, 0.003)]) {
        const link = new AssistingLink(mode);
        const random = new SeededRandom(1);
        const fates = packets.map((packet, i) =>
          link.send(packet, i < 500 && (random.chance(0.2) || (i >= 198 && i < 210))),
        );
        assert.equal(count(fates, "wrong"), 0);
        assert.equal(count(fates.slice(520), "delivered"), packets.length - 520);
      }
    });
  });
}

describe("the link-assisted profile", () => {
  function settledLink() {
    const link = new AssistingLink("optimistic");
    range(10, (i) => link.send(voice(i)));
    return link;
  }

  it("keeps the context in step by CSP when the link has no room for payloads", () => {
    const link = new AssistingLink("unidirectional");
    for (let i = 0; i < 8; i++) {
      const { rohcPacket, synchronization } = link.compressor.compressAssisted(voice(i));
      assert.equal(toHex(synchronization), toHex(join("fa 0004", rohcPacket.subarray(0, -4))));
      assert.equal(link.decompressor.decompress(synchronization), undefined);
    }
    assert.equal(link.send(voice(8)), "delivered");
    assert.equal(link.headerless, 1);
  });

  it("notices by CCP a loss that the link did not report", () => {
    const { compressor, decompressor } = settledLink();
    const checked = (i) => {
      const { headerless, check } = compressor.compressAssisted(voice(i));
      assert.equal(toHex(check), toHex([0xfb, 0x80 | voice(i).crc7]));
      decompressor.decompressHeaderless(headerless);
      return decompressor.decompress(check);
    };
    assert.equal(checked(10), undefined);
    compressor.compressAssisted(voice(11));
    assert.throws(() => checked(12), { reason: "crc-mismatch" });
    assert.equal(decompressor.decompress(join("fb 00")), undefined);
  });

  it("sends a header after CV-REQUEST, and whenever a UDP checksum has to travel", () => {
    const { compressor } = settledLink();
    compressor.takeFeedback(join("f4 2000 30 80"));
    assert.deepEqual(
      [10, 11].map((i) => "headerless" in compressor.compressAssisted(voice(i))),
      [false, true],
    );
    const link = new AssistingLink("optimistic");
    range(20, (i) => link.send(voice(i, { udp: { checksum: 1 + i } })));
    assert.equal(link.headerless, 0);
  });
});
