/** The framework, feedback, the choice of profile, and limits. */
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { gzipSync } from "node:zlib";
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { toHex } from "../../support/environment.js";
import { crc8, ipv4, ipv6, join, options, packet, range, rtp, udp, voice } from "./packets.js";
import { roundTrip } from "../../support/rohc-vectors.js";

const flow = (port, i = 0) => packet([ipv6(), udp({ port }), rtp({ sn: i, ts: 160 * i })]);
const profileOf = (ir) => ir[1];

/** A feedback element whose data ends in a CRC option. */
function withCrc(data) {
  const covered = join(data, "1100");
  covered[covered.length - 1] = crc8(covered);
  return join(covered.length < 8 ? [0xf0 | covered.length] : [0xf0, covered.length], covered);
}

/** A compressor that has sent ten packets of a voice call with no feedback. */
function settledCompressor() {
  const compressor = new RohcCompressor();
  range(10, (i) => compressor.compress(voice(i)));
  return compressor;
}

describe("CIDs", () => {
  it("small ones come before the type octet, and large ones after it", () => {
    const flows = range(130, (i) => flow(2000 + 2 * i));
    const starts = (sent, ...indexes) => indexes.map((i) => toHex(sent[i].subarray(0, 3)));
    assert.deepEqual(starts(roundTrip(flows), 1, 15), ["e1fd01", "effd01"]);
    assert.deepEqual(starts(roundTrip(flows, { largeCids: true }), 0, 127, 128), ["fd0001", "fd7f01", "fd8080"]);
  });

  it("a new flow takes the one that has been idle longest", () => {
    const sent = roundTrip([flow(2000), flow(2002), flow(2000, 1), flow(2004)], { maxCid: 1 });
    assert.equal(toHex(sent[3].subarray(0, 2)), "e1fd");
  });

  it("one above MAX_CID, or in three octets, is refused", () => {
    assert.throws(() => new RohcDecompressor({ maxCid: 2 }).decompress(join("e3 00")), { reason: "cid-out-of-range" });
    assert.throws(() => new RohcDecompressor({ largeCids: true }).decompress(join("00 c00001")), {
      reason: "cid-out-of-range",
    });
  });
});

describe("padding and feedback", () => {
  it("are split from the packet that they precede", () => {
    const decompressor = new RohcDecompressor();
    const feedback = "f3e83011 f0021234";
    assert.equal(
      toHex(decompressor.decompress(join("e0e0", feedback, new RohcCompressor().compress(voice(0))))),
      toHex(voice(0)),
    );
    assert.equal(toHex(decompressor.receivedFeedback()), toHex(join(feedback)));
    assert.equal(decompressor.decompress(join("f111")), undefined);
    for (const bad of ["", "e0", "f311"])
      assert.throws(() => decompressor.decompress(join(bad)), { reason: "truncated" });
  });

  it("an IR is acknowledged with the mode wanted, all of its SN, and a CRC", () => {
    const decompressor = new RohcDecompressor({ mode: "reliable" });
    decompressor.decompress(new RohcCompressor().compress(voice(0)));
    assert.equal(toHex(decompressor.feedbackToSend()), toHex(withCrc("3003 41e8")));
    assert.equal(decompressor.feedbackToSend().length, 0);
  });

  it("a NACK brings IR-DYN once an IR has been acknowledged, and a STATIC-NACK brings IR", () => {
    const compressor = new RohcCompressor();
    compressor.compress(voice(0));
    compressor.takeFeedback(join(withCrc("23e8"), withCrc("63e8")));
    assert.equal(compressor.compress(voice(1))[0], 0xf8);
    compressor.takeFeedback(withCrc("a000 30"));
    assert.equal(compressor.compress(voice(2))[0], 0xfd);
  });

  it("only feedback with a right CRC changes the mode, whatever other options it has", () => {
    const twoCrcs = join("33f1 1100 1100");
    twoCrcs[3] = twoCrcs[5] = crc8(twoCrcs);
    const cases = [
      [join("f2 33f1"), false],
      [join("f4 33f1 1100"), false],
      [withCrc("33f1 5114 7102 f3010203"), true],
      [join("f6", twoCrcs), true],
    ];
    for (const [feedback, changes] of cases) {
      const compressor = settledCompressor();
      compressor.takeFeedback(feedback);
      assert.equal(compressor.compress(voice(10))[0] >> 5 === 0b110, changes, toHex(feedback));
    }
  });

  it("REJECT moves a flow to the uncompressed profile", () => {
    const compressor = settledCompressor();
    compressor.takeFeedback(withCrc("a000 30 20"));
    assert.equal(toHex(compressor.compress(voice(10)).subarray(0, 3)), "e1fc00");
  });
});

describe("segments", () => {
  const original = packet([ipv4(), udp()], Buffer.alloc(300, 7));
  const compressor = new RohcCompressor({ mrru: 400 });
  const whole = compressor.compress(original);

  it("end in HDLC's FCS-32 and join to the packet, at any size", () => {
    // gzip ends in the same CRC, in the same order, and then a length.
    const fcs = gzipSync(whole).subarray(-8, -4);
    for (const mtu of [2, 51, whole.length - 1]) {
      const segments = compressor.segment(whole, mtu);
      assert.ok(
        segments.every((segment, i) => segment.length <= mtu && segment[0] === (i < segments.length - 1 ? 0xfe : 0xff)),
      );
      assert.equal(toHex(join(...segments.map((segment) => segment.subarray(1)))), toHex(join(whole, fcs)));
      const decompressor = new RohcDecompressor({ mrru: 400 });
      assert.equal(toHex(segments.map((segment) => decompressor.decompress(segment)).at(-1)), toHex(original));
    }
  });

  it("are refused when one is lost, another packet comes between, or they exceed the MRRU", () => {
    const [first, second, last] = compressor.segment(whole, 120);
    for (const [mrru, before] of [
      [400, [first]],
      [400, [first, whole, second]],
      [200, [first, second]],
    ]) {
      const decompressor = new RohcDecompressor({ mrru });
      for (const each of before) decompressor.decompress(each);
      assert.throws(() => decompressor.decompress(last), { reason: "bad-segment" });
    }
    assert.throws(() => new RohcCompressor({ mrru: 200 }).segment(whole, 120), { reason: "too-long" });
  });
});

describe("the choice of profile", () => {
  const changed = (original, at, value) => Buffer.from(original).fill(value, at, at + 1);

  it("never repairs a wrong checksum or length, and passes on what is not IP", () => {
    const cases = [
      [changed(voice(0), 10, 0), 0],
      [join(voice(0), "00"), 0],
      [changed(voice(0), 25, 9), 4],
      [join("fe0102"), 0],
      [packet([ipv6(), options(60, 0)]).subarray(0, 44), 0],
      [packet([ipv4({ ttl: 0 }), udp()]), 0],
    ];
    for (const [original, profile] of cases)
      assert.equal(profileOf(roundTrip(range(6, () => original))[0]), profile, toHex(original));
  });

  it("falls back on the profiles that the channel has", () => {
    for (const [profiles, profile] of [
      [["udp", "ip"], 2],
      [["ip"], 4],
      [["uncompressed"], 0],
    ]) {
      assert.equal(profileOf(roundTrip([voice(0)], { profiles })[0]), profile);
    }
    assert.throws(() => new RohcCompressor({ profiles: ["esp"] }).compress(voice(0)), {
      reason: "unsupported-profile",
    });
  });

  it("finds RTP on an odd port by its second packet, and soon stops taking noise for it", () => {
    assert.equal(roundTrip(range(9, (i) => flow(5005, i))).at(-1).length, 1 + 4);
    const random = new SeededRandom(1);
    const noise = roundTrip(range(200, () => packet([ipv6(), udp()], join("8000", random.bytes(20)))));
    assert.equal(noise.filter(({ length }) => length > 22 + 2).length, 3);
  });

  it("stays with an SSRC that it knows, whatever its version and payload type", () => {
    const odd = [voice(3, { rtp: { marker: true, type: 72 } }), changed(voice(4), 28, 0x40), voice(5)];
    assert.ok(
      roundTrip([...range(3, voice), ...odd])
        .slice(1)
        .every(([type]) => type !== 0xfd && type !== 0xe1),
    );
  });

  it("keeps SID out of the RTP profile when strict", () => {
    const constant = range(12, (i) => voice(i, { ip: { id: 0 } }));
    assert.deepEqual(
      [false, true].map((strict) => roundTrip(constant, { strict }).at(-1).length - 4),
      [1, 3],
    );
  });
});

describe("limits", () => {
  it("a voice context takes under 2 KB at either end, even with the widest window", () => {
    const settings = { largeCids: true, window: 64 };
    const [compressor, decompressor] = [new RohcCompressor(settings), new RohcDecompressor(settings)];
    range(100, (i) => decompressor.decompress(compressor.compress(voice(i))));
    assert.ok(compressor.stateBytes + decompressor.stateBytes <= 2048, "the two channels and both contexts together");
  });

  it("the longest IP packets pass, and longer input is refused", () => {
    roundTrip([packet([ipv6(), udp()], Buffer.alloc(65527)), packet([ipv4(), udp()], Buffer.alloc(65507))]);
    assert.throws(() => new RohcCompressor().compress(Buffer.alloc(65576)), { reason: "too-long" });
    assert.throws(() => new RohcDecompressor().decompress(Buffer.alloc(70000)), { reason: "too-long" });
  });

  it("bad options are refused by name", () => {
    for (const settings of [{ maxCid: 16 }, { window: 0 }, { mrru: -1 }, { profiles: ["rtcp"] }, { mode: "fast" }]) {
      assert.throws(() => new RohcDecompressor(settings), { reason: "bad-configuration" });
    }
  });
});
