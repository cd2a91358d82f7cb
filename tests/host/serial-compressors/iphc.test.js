import assert from "node:assert/strict";
import { test } from "node:test";
import { createCompressor, createDecompressor } from "../../../dist/host/core/schemes.js";
import { fromHex, toHex } from "../../support/environment.js";
import {
  ah,
  destinationOptions,
  Flag,
  hopByHop,
  ipv4,
  ipv6,
  minimalEncapsulation,
  option,
  routing,
  u32,
} from "../../support/tcp-packets.js";
import { carry, headerOf, roundTrip, tcp, times, TYPE, typeOf, udp, wrap } from "../../support/serial-flows.js";

const fullHeadersIn = (frames) => frames.flatMap((frame, i) => (typeOf(frame) === TYPE.full ? [i] : []));
const bulk = (count, sizeOf = () => 100) => {
  let seq = 0;
  return times(count, (id) => tcp({ id, seq: (seq += sizeOf(id - 1)), payload: sizeOf(id) }));
};

test("slow start doubles the period up to F_MAX_PERIOD", () => {
  const frames = roundTrip(
    "iphc",
    times(800, (id) => udp({ id })),
    { intervalMs: 1 },
  );
  assert.deepEqual(fullHeadersIn(frames), [0, 2, 5, 10, 19, 36, 69, 134, 263, 520, 777]);
});

test("a slow stream is refreshed after F_MAX_TIME", () => {
  const frames = roundTrip(
    "iphc",
    times(20, () => udp()),
    { intervalMs: 2000 },
  );
  assert.deepEqual(fullHeadersIn(frames), [0, 2, 5, 8, 11, 14, 17]);
});

test("CIDs and generations lie where sections 5.3.2 and 6 put them", () => {
  const packets = [udp({ port: 1 }), udp({ id: 0x1234, checksum: 0xbeef }), udp({ id: 0x1235, checksum: 0xfeed })];
  const lengthFields = (frame) => toHex([...frame.subarray(4, 6), ...frame.subarray(26, 28)]);
  const small = roundTrip("iphc", packets);
  assert.deepEqual([lengthFields(small[1]), headerOf(small[2], 3)], ["01010000", "01011235feed"]);
  const large = roundTrip("iphc", packets, { largeCids: true });
  assert.deepEqual([lengthFields(large[1]), headerOf(large[2], 3)], ["81000001", "0081011235feed"]);
});

test("a thousand streams keep a 16-bit CID each", () => {
  const frames = roundTrip(
    "iphc",
    times(2000, (i) => udp({ port: i % 1000 })),
    { largeCids: true, intervalMs: 1 },
  );
  assert.ok(frames.slice(1000).every((frame) => typeOf(frame) === TYPE.nonTcp));
});

test("only the RANDOM fields of each subheader are sent, in order", () => {
  const fragment = { protocol: 44, header: (next) => [next, 0, 0, 9, 1, 2, 3, 4] };
  const cases = [
    [
      udp({ layers: [ipv6(), hopByHop([5, 2, 0xaa, 0xbb, 1, 0]), routing([4, 0, 1, 2, 3, 4])], checksum: 7 }),
      "aabb0007010203",
    ],
    [udp({ layers: [ipv6(), destinationOptions([0, 1, 3, 0, 0, 0])], checksum: 7 }), "0007010203"],
    [udp({ layers: [ipv6(), ah({ sequence: 9, icv: u32(0x11223344) })], checksum: 7 }), "00000009112233440007010203"],
    [udp({ layers: [ipv4({ id: 1 }), ipv4({ id: 2 })], checksum: 0 }), "00010002010203"],
    [udp({ layers: [ipv4({ id: 1 }), minimalEncapsulation(1, 2)], checksum: 0 }), "0001010203"],
    [wrap([ipv6(), fragment], 17, [0xdd]), "000901020304dd"],
    [wrap([ipv6()], 50, [0, 0, 0, 1, 0xee]), "ee"],
    [wrap([ipv6()], 58, [128, 0]), "8000"],
  ];
  for (const [packet, rest] of cases) assert.equal(headerOf(roundTrip("iphc", [packet, packet])[1]), `0001${rest}`);
});

test("subheaders beyond MAX_HEADER count as payload", () => {
  const packet = udp({ layers: times(5, () => ipv6()), checksum: 7 });
  assert.equal(headerOf(roundTrip("iphc", [packet, packet])[1]), `0001${toHex(packet.subarray(160))}`);
});

test("a lost change of context is noticed by its generation, until slow start repeats it", () => {
  const packets = times(6, (i) => udp({ layers: [ipv6({ ttl: i < 2 ? 64 : 9 })] }));
  const { outcomes } = carry("iphc", packets, { lose: (i) => i === 2 });
  assert.deepEqual(outcomes, ["ok", "ok", "lost", "wrong-generation", "ok", "ok"]);
});

test("no generation comes round again within MIN_WRAP", () => {
  const frames = roundTrip(
    "iphc",
    times(1000, (i) => udp({ layers: [ipv6({ ttl: i % 251 })] })),
    { intervalMs: 10 },
  );
  const lastUse = new Map();
  for (const i of fullHeadersIn(frames)) {
    const generation = frames[i][2 + 4];
    const earlier = lastUse.get(generation);
    if (earlier && earlier.ttl !== frames[i][2 + 7]) assert.ok((i - earlier.i) * 10 >= 3000);
    lastUse.set(generation, { i, ttl: frames[i][2 + 7] });
  }
  assert.ok(fullHeadersIn(frames).length > 2 * lastUse.size);
});

test("timestamps go under the O flag, and ECN in an R-octet that leaves the context alone", () => {
  const marked = { layers: [ipv6({ tos: 3 })], flags: Flag.ack | Flag.ece };
  const packets = [{}, marked, {}].map((more, i) =>
    tcp({ layers: [ipv6()], ack: i, options: option.timestamps(i && 1, 0), ...more }),
  );
  const checksum = (i) => toHex(packets[i].subarray(56, 58));
  const frames = roundTrip("iphc", packets);
  assert.equal(headerOf(frames[1]), `00c4${checksum(1)}0701${toHex(option.timestamps(1, 0))}`);
  assert.equal(headerOf(frames[2]), `0004${checksum(2)}01`);
});

test("the twice algorithm bridges one or two lost segments of a bulk transfer", () => {
  roundTrip("iphc", bulk(20), { lose: (i) => [3, 8, 9].includes(i) });
});

test("where twice fails, a header request brings NODELTA", () => {
  const { frames, outcomes } = carry(
    "iphc",
    bulk(16, (i) => 7 * i + 10),
    { lose: (i) => i === 11, feedback: true },
  );
  assert.deepEqual(outcomes.slice(11), ["lost", "checksum-mismatch", "ok", "ok", "ok"]);
  assert.equal(typeOf(frames[13]), TYPE.noDelta);
  assert.equal(frames[13].length, 2 + 1 + 2 + 16 + (7 * 13 + 10));
});

test("a context that was never set up is asked for, and gets a full header", () => {
  const { frames, outcomes } = carry("iphc", bulk(4), { lose: (i) => i === 0, feedback: true });
  assert.deepEqual(outcomes, ["lost", "no-context", "ok", "ok"]);
  assert.equal(typeOf(frames[2]), TYPE.full);
});

test("header requests are rationed", () => {
  const decompressor = createDecompressor("iphc");
  const requests = times(9, () => {
    assert.throws(() => decompressor.decompress(fromHex("0063 05 0f 0000")), { reason: "no-context" });
    return toHex(decompressor.feedbackToSend());
  });
  assert.deepEqual(
    requests.filter(Boolean),
    times(3, () => "2065030105"),
  );
});

test("a wrong TCP checksum arrives as it was, and a run of them is still compressed", () => {
  const packets = bulk(6).map((packet, i) => (i === 1 || i > 2 ? packet.fill(1, 36, 38) : packet));
  assert.deepEqual(roundTrip("iphc", packets).slice(4).map(typeOf), [TYPE.tcp, TYPE.tcp]);
});

test("a wrong length or IPv4 checksum is never put right", () => {
  const packets = [udp().fill(0, 10, 12), udp().fill(9, 25, 26), Buffer.concat([udp(), Buffer.of(0)])];
  assert.deepEqual(
    roundTrip("iphc", packets).map(typeOf),
    times(3, () => TYPE.ipv4),
  );
});

test("the longest IPv6 packet round-trips, and one byte more is refused", () => {
  const packet = udp({ layers: [ipv6()], data: Buffer.alloc(0xffff - 8) });
  const frames = roundTrip("iphc", [packet, packet]);
  const decompressor = createDecompressor("iphc");
  decompressor.decompress(frames[0]);
  assert.throws(() => decompressor.decompress(Buffer.concat([frames[1], Buffer.of(0)])), { reason: "too-long" });
  assert.throws(() => createCompressor("iphc").compress(Buffer.alloc(packet.length + 1)), { reason: "too-long" });
});
