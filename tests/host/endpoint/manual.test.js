import assert from "node:assert/strict";
import { test } from "node:test";
import { BEST, connectionOf, Pair, udp } from "../../support/pair.js";

const sa = (spi) => ({ spi, encryptionKey: Buffer.alloc(19, spi), integrityKey: Buffer.alloc(0) });
const connection = connectionOf(BEST, { keying: { method: "manual", up: sa(0x1001), down: sa(0x1002) } });

function oneWay(reservation) {
  const pair = new Pair(connection);
  pair.channel = ({ bytes, direction }) => (direction === "up" ? [bytes] : []);
  pair.device.endpoint.reserveSequenceNumbers(1, reservation);
  return pair;
}

test("manual keys carry short and fragmented packets with no frame in return", () => {
  const pair = oneWay({ first: 1, limit: 1000 });
  const packets = [udp(), udp(), udp({ payload: Buffer.alloc(1232) })];
  for (const packet of packets) pair.up(packet);
  assert.deepEqual(pair.gateway.packets, packets);
  assert.ok(pair.frames.every(({ direction }) => direction === "up"));
  assert.equal(pair.frames[1].bytes.length, "hello".length + 11);
});

test("only reserved sequence numbers are used, and a packet waits for more", () => {
  const pair = oneWay({ first: 1, limit: 2 });
  for (let count = 0; count < 3; count++) pair.up();
  assert.deepEqual([pair.gateway.packets.length, pair.device.status.queued], [2, 1]);
  pair.device.endpoint.reserveSequenceNumbers(1, { first: 1, limit: 3 });
  assert.deepEqual([pair.settle().gateway.packets.length, pair.gateway.status.child.inboundSequence], [3, 3]);
});

test("the last sequence number is sent, and then none", () => {
  const pair = oneWay({ first: 0xffffffff, limit: 0xffffffff });
  assert.deepEqual([pair.up(), pair.up(), pair.gateway.packets.length], [undefined, "sequence-exhausted", 1]);
});

test("the gateway follows a restart at once, and any outage within 8 frames", () => {
  const pair = oneWay({ first: 1, limit: 5000 });
  for (let count = 0; count < 1001; count++) pair.intercept();
  for (let count = 0; count < 8; count++) pair.up();
  assert.equal(pair.gateway.packets.length, 1);
  pair.device.restart(pair.now);
  pair.device.endpoint.reserveSequenceNumbers(1, { first: 5003, limit: 6000 });
  pair.up();
  assert.equal(pair.gateway.packets.length, 2);
});

test("a restarted gateway refuses what it had stored as received", () => {
  const pair = oneWay({ first: 1, limit: 10 });
  const [frame] = pair.intercept();
  pair.gateway.endpoint.reserveSequenceNumbers(1, { first: 1, limit: 0, received: 1 });
  assert.equal(pair.gateway.receive(frame), "replayed");
});

test("one key for both directions is refused, since it would repeat every nonce", () => {
  const keying = { method: "manual", up: sa(0x1001), down: { ...sa(0x1001), spi: 0x1002 } };
  assert.throws(() => new Pair({ ...connection, keying }), { reason: "bad-configuration" });
});
