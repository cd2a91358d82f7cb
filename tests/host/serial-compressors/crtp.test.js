import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { createDecompressor } from "../../../dist/host/core/schemes.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { toHex } from "../../support/environment.js";
import { ipv4, ipv6, u16, u32 } from "../../support/tcp-packets.js";
import {
  carry,
  headerOf,
  restlessCall,
  roundTrip,
  rtp,
  times,
  TYPE,
  typeOf,
  udp,
  VOICE,
} from "../../support/serial-flows.js";

const call = (count, more = () => ({})) => times(count, (i) => rtp({ id: i, seq: i, ts: 160 * i, ...more(i) }));

describe("the examples of RFC 3545 section 2.3.1", () => {
  /** Two talkspurts. Packets are numbered from 1, as there. */
  const talk = (layerOf) =>
    times(105, (i) => rtp({ layers: [layerOf(i + 1)], seq: i, ts: 10 * (i + 1) + (i < 100 ? 0 : 2000) }));
  const erratic = (number) => (number * (number + 3)) / 2;
  const streams = {
    "an erratic IPv4 ID": talk((number) => ipv4({ id: erratic(number) })),
    "a steady IPv4 ID": talk((number) => ipv4({ id: 3 * number })),
    IPv6: talk(() => ipv6()),
  };

  /** A frame's type, its flags without the link sequence number, and the fields after its checksum. */
  function summary(frame) {
    if (typeOf(frame) === TYPE.full) return "FH";
    const isUdp = typeOf(frame) === TYPE.udp;
    const flags = toHex([frame[3] & 0xf0, ...(isUdp ? [frame[4]] : [])]);
    return `${isUdp ? "CU" : "CR"} ${flags} ${toHex(frame.subarray(isUdp ? 7 : 6, -VOICE))}`.trim();
  }

  const id = (value) => toHex(u16(value));
  const timestamp = (number) => toHex(u32(10 * number + (number > 100 ? 2000 : 0)));
  const phase = (n) => (n <= 3 ? "start" : n <= 6 ? "deltas" : n > 100 && n <= 103 ? "jump" : "steady");
  const newDelta = { 2: "0a", 101: "87da", 102: "0a" };
  const tables = {
    crtp: {
      "an erratic IPv4 ID": (n) => `CR ${newDelta[n] ? "30" : "10"} ${toHex([n + 1])}${newDelta[n] ?? ""}`,
      "a steady IPv4 ID": (n) => (n === 2 ? "CR 30 030a" : newDelta[n] ? `CR 20 ${newDelta[n]}` : "CR 00"),
      IPv6: (n) => (newDelta[n] ? `CR 20 ${newDelta[n]}` : "CR 00"),
    },
    ecrtp: {
      "an erratic IPv4 ID": (n) =>
        ({
          deltas: `CU e020 0a${id(erratic(n))}${timestamp(n)}`,
          jump: `CU c020 ${id(erratic(n))}${timestamp(n)}`,
          steady: `CU c000 ${id(erratic(n))}`,
        })[phase(n)],
      "a steady IPv4 ID": (n) =>
        ({ deltas: `CU f020 030a${id(3 * n)}${timestamp(n)}`, jump: `CU 8020 ${timestamp(n)}`, steady: "CR 00" })[
          phase(n)
        ],
      IPv6: (n) =>
        ({ deltas: `CU a020 0a${timestamp(n)}`, jump: `CU 8020 ${timestamp(n)}`, steady: "CR 00" })[phase(n)],
    },
  };

  for (const [scheme, fullHeaders] of [
    ["crtp", 1],
    ["ecrtp", 3],
  ]) {
    for (const [name, packets] of Object.entries(streams)) {
      test(`${scheme} with ${name}`, () => {
        const expected = times(105, (i) => (i < fullHeaders ? "FH" : tables[scheme][name](i + 1)));
        assert.deepEqual(roundTrip(scheme, packets).map(summary), expected);
      });
    }
  }
});

test("a steady call costs two bytes a packet, or four with UDP checksums", () => {
  assert.equal(
    headerOf(
      roundTrip(
        "crtp",
        call(5, () => ({ checksum: 0 })),
      )[4],
      VOICE,
    ),
    "0005",
  );
  assert.equal(headerOf(roundTrip("crtp", call(5))[4], VOICE).length / 2, 4);
  assert.equal(
    headerOf(
      roundTrip(
        "crtp",
        call(5, () => ({ checksum: 0 })),
        { largeCids: true },
      )[4],
      VOICE,
    ),
    "000005",
  );
});

test("a new CSRC list takes the extended form, and a new payload type a whole RTP header", () => {
  const frames = roundTrip(
    "crtp",
    call(5, (i) => ({ checksum: 0, csrcs: i > 2 ? [7] : [], type: i > 3 ? 8 : 0 })),
  );
  assert.equal(headerOf(frames[3], VOICE), "00f40100000007");
  assert.equal(typeOf(frames[4]), TYPE.udp);
});

test("two sources on one port get a context each, and random data does not use them all up", () => {
  const mixed = roundTrip(
    "crtp",
    call(20, (i) => ({ ssrc: i % 2, seq: i >> 1 })),
  );
  assert.ok(mixed.slice(2).every((frame) => typeOf(frame) === TYPE.rtp));
  const random = new SeededRandom(1);
  const noise = roundTrip(
    "crtp",
    times(200, (id) => udp({ id, data: random.bytes(40) })),
  );
  assert.ok(noise.filter((frame) => typeOf(frame) === TYPE.full).length <= 4);
});

test("CRTP notices a gap, and CONTEXT_STATE brings a full header", () => {
  const { frames, outcomes } = carry("crtp", call(8), { lose: (i) => i === 4, feedback: true });
  assert.deepEqual(outcomes.slice(4), ["lost", "link-sequence-gap", "ok", "ok"]);
  const decompressor = createDecompressor("crtp");
  decompressor.decompress(frames[0]);
  assert.throws(() => decompressor.decompress(frames[2]));
  assert.equal(toHex(decompressor.feedbackToSend()), "20650101008101");
});

test("enhanced CRTP loses no further packet to bursts of up to N, where CRTP does", () => {
  const random = new SeededRandom(2);
  for (let run = 0; run < 42; run++) {
    const repetitions = 1 + (run % 7);
    const layers = [undefined, (fields) => [ipv6(fields)], (fields) => [ipv4({ id: 5 }), ipv4(fields)]][run % 3];
    const packets = restlessCall(random, 150, layers);
    // The decompressor learns N from a run of full headers, so those arrive.
    const frames = roundTrip("ecrtp", packets, { repetitions });
    const bursts = {};
    const lost = frames.map((frame) => {
      if (typeOf(frame) !== TYPE.rtp && typeOf(frame) !== TYPE.udp) return false;
      const burst = bursts[frame[2]] ?? 0;
      return (bursts[frame[2]] = burst < repetitions && random.chance(0.6) ? burst + 1 : 0) > 0;
    });
    roundTrip("ecrtp", packets, { repetitions, lose: (i) => lost[i] });
  }
  const lose = (i) => i % 10 >= 8;
  roundTrip("ecrtp", call(100), { lose });
  assert.equal(
    carry("crtp", call(100), { lose, feedback: true }).outcomes.filter((outcome) => outcome === "link-sequence-gap")
      .length,
    9,
  );
});

test("one burst of N costs nothing more wherever it falls, among the full headers too", () => {
  for (let start = 0; start < 12; start++)
    roundTrip("ecrtp", call(20), { lose: (i) => i === start || i === start + 1 });
});

test("a longer burst is never bridged by guessing the IPv4 ID", () => {
  const { outcomes } = carry(
    "ecrtp",
    call(20, (i) => ({ id: i < 10 ? i : i + 50 })),
    { lose: (i) => i >= 10 && i < 13, feedback: true },
  );
  assert.deepEqual(outcomes.slice(13, 15), ["link-sequence-gap", "ok"]);
});

test("the headers checksum stands in for a missing UDP checksum and catches sixteen losses", () => {
  const packets = call(40, () => ({ checksum: 0 }));
  const lose = (i) => i >= 10 && i < 26;
  const { frames, outcomes } = carry("ecrtp", packets, { lose });
  assert.equal(frames[0][2 + 25], 0x11);
  // Zeros add nothing to a checksum, so the UDP checksum of a silent packet is its headers checksum.
  const silent = udp({ data: [...packets[9].subarray(28, -VOICE), ...Buffer.alloc(VOICE)] });
  assert.equal(headerOf(frames[9], VOICE), `000a${toHex(silent.subarray(26, 28))}`);
  assert.equal(outcomes[26], "checksum-mismatch");
  assert.equal(carry("ecrtp", packets, { lose, headerChecksum: false }).outcomes[26], "wrong");
});

test("enhanced CRTP restores packets that arrive out of order", () => {
  const packets = call(14);
  const frames = roundTrip("ecrtp", packets);
  const decompressor = createDecompressor("ecrtp");
  for (const i of [0, 1, 2, 3, 5, 4, 6, 7, 8, 11, 9, 10, 12, 13])
    assert.equal(toHex(decompressor.decompress(frames[i])), toHex(packets[i]));
});
