import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { readPackets } from "../../../dist/host/capture/read.js";
import { createCompressor, createDecompressor } from "../../../dist/host/core/schemes.js";
import { fromHex, needsShared, sharedPath, thinwire, toHex } from "../../support/environment.js";
import { Flag, ipv4, option } from "../../support/tcp-packets.js";
import { carry, headerOf, roundTrip, tcp, times, TYPE, typeOf, udp } from "../../support/serial-flows.js";

const checksumOf = (packet) => toHex(packet.subarray(36, 38));
const bulk = (count) => times(count, (i) => tcp({ id: i, seq: 100 * i, payload: 100 }));

async function routerCapture() {
  const path = (suffix) => sharedPath("vectors", "ppp", `PPP_TCP_compression.${suffix}`);
  const frames = [];
  for await (const { bytes } of readPackets(path("cap"), { content: "ppp" })) frames.push(bytes);
  const rows = readFileSync(path("expected.tsv"), "utf8").trim().split("\n").slice(1);
  return rows
    .map((row) => row.split("\t"))
    .map(([number, sender, , hex]) => ({ sender, hex, frame: frames[number - 1] }));
}

test("two routers' telnet session decodes to its expected packets", { skip: needsShared() }, async () => {
  const rows = await routerCapture();
  const ends = {};
  assert.equal(rows.length, 39);
  for (const { sender, hex, frame } of rows) {
    assert.equal(toHex((ends[sender] ??= createDecompressor("vj")).decompress(frame)), hex);
  }
});

test("the command tells that session's two directions apart", { skip: needsShared() }, async () => {
  const capture = sharedPath("vectors", "ppp", "PPP_TCP_compression.cap");
  const { status, stdout } = thinwire(["decompress", "--scheme", "vj", capture]);
  assert.deepEqual([status, stdout], [0, (await routerCapture()).map(({ hex }) => `${hex}\n`).join("")]);
});

test("that session compresses to the very bytes that the routers sent", { skip: needsShared() }, async () => {
  const ends = {};
  for (const { sender, hex, frame } of await routerCapture()) {
    assert.equal(toHex((ends[sender] ??= createCompressor("vj")).compress(fromHex(hex))), toHex(frame));
  }
});

test("echoed typing, bulk data and acknowledgments take the forms of section 3.2.2", () => {
  const typing = times(2, (i) => tcp({ id: i, seq: i, ack: i, payload: 1 }));
  assert.equal(headerOf(roundTrip("vj", typing)[1], 1), `0b${checksumOf(typing[1])}`);
  assert.equal(headerOf(roundTrip("vj", bulk(2))[1], 100), `0f${checksumOf(bulk(2)[1])}`);
  const acks = [0, 15, 270, 65804].map((ack, id) => tcp({ id, ack }));
  const deltas = roundTrip("vj", acks)
    .slice(1)
    .map((frame) => headerOf(frame).slice(6));
  assert.deepEqual(deltas, ["0f", "ff", "00fffe"]);
});

test("the connection number goes only when it changes, unless slot compression is off", () => {
  const packets = [1, 2, 2, 1].map((port, i) => tcp({ port, id: i, ack: i }));
  const named = (options) =>
    roundTrip("vj", packets, options)
      .slice(2)
      .map((frame) => (frame[2] & 0x40) !== 0);
  assert.deepEqual(named({}), [false, true]);
  assert.deepEqual(named({ slotCompression: false }), [true, true]);
});

test("what the compressed form cannot carry goes with its whole header", () => {
  const changes = [{ seq: 999 }, { ack: 80000 }, {}, { urgent: 5 }, { ack: 5001, flags: Flag.ack | Flag.ece }];
  changes.push({ ack: 5001, options: option.timestamps(1, 2) }, { ack: 5001, layers: [ipv4({ ttl: 3 })] });
  for (const change of changes) assert.equal(typeOf(roundTrip("vj", [tcp(), tcp(change)])[1]), TYPE.vjUncompressed);
});

test("other protocols, SYN, and a wrong IP checksum or length pass as they are", () => {
  const packets = [udp(), tcp({ flags: Flag.syn }), tcp().fill(0, 10, 12), Buffer.concat([tcp(), Buffer.of(0)])];
  assert.deepEqual(
    roundTrip("vj", packets).map(typeOf),
    times(4, () => TYPE.ipv4),
  );
});

test("after a line error, packets are tossed until TCP's retransmission restores the context", () => {
  const compressor = createCompressor("vj");
  const decompressor = createDecompressor("vj");
  const packets = bulk(4);
  const frames = packets.map((packet) => compressor.compress(packet));
  decompressor.decompress(frames[0]);
  decompressor.noteLineError();
  assert.throws(() => decompressor.decompress(frames[2]), { reason: "context-damaged" });
  for (const packet of packets.slice(1))
    assert.equal(toHex(decompressor.decompress(compressor.compress(packet))), toHex(packet));
});

test("a seventeenth connection takes the least recently used slot", () => {
  const ports = [...times(16, (i) => i), 0, 16, 0, 1];
  const frames = roundTrip(
    "vj",
    ports.map((port, i) => tcp({ port, ack: i })),
  );
  assert.deepEqual(frames.slice(17).map(typeOf), [TYPE.vjUncompressed, TYPE.vjCompressed, TYPE.vjUncompressed]);
  assert.equal(frames[17][2 + 9], 1);
});

test("malformed frames are refused by name", () => {
  assert.equal(carry("vj", bulk(2), { lose: (i) => i === 0 }).outcomes[1], "no-context");
  const refusals = { "002d4c00": "truncated", "002f4500": "malformed", "006100": "unknown-protocol" };
  for (const [hex, reason] of Object.entries(refusals))
    assert.throws(() => createDecompressor("vj").decompress(fromHex(hex)), { reason });
});
