/** ROHC between a device and a gateway, in compressed frames. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { toHex } from "../../support/environment.js";
import { BEST, connectionOf, ipv6, Pair, udp } from "../../support/pair.js";
import { connected, DOWN, ROHC, segment, UP, voice } from "./support.js";

const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));
const framesOf = (pair, direction, kind = "data") =>
  pair.frames.filter((frame) => frame.direction === direction && frame.kind === kind).map(({ bytes }) => bytes.length);

/** Sends uplink packets `spacing` milliseconds apart. */
function play(pair, packets, spacing = 200) {
  for (const packet of packets) {
    assert.equal(pair.up(packet), undefined);
    pair.run(spacing);
  }
  return pair;
}

test("a steady call costs link address, ESP header, ROHC header, UDP checksum and both ICVs", () => {
  for (const [mode, espHeader] of Object.entries({ preset: 2, sync: 1, strict: 9 })) {
    const packets = range(20, (i) => voice(i, { hopLimit: 9, flowLabel: 77, trafficClass: 184 }));
    const pair = play(connected({ "x-schc-mode": mode }), packets);
    assert.deepEqual(pair.gateway.packets, packets);
    assert.equal(framesOf(pair, "up").at(-1), 1 + espHeader + 1 + 2 + 20 + 4 + 8);
  }
});

test("the handshake and a rekey grow by two bytes each way", () => {
  const [plain, rohc] = ["no", "yes"].map((wanted) => {
    const pair = connected({ "x-rohc": wanted });
    pair.device.endpoint.rekey(1, "child");
    return pair.settle().frames.map(({ bytes }) => bytes.length);
  });
  assert.deepEqual(
    rohc.map((length, i) => length - plain[i]),
    [0, 0, 2, 2, 2, 2, 0, 0],
  );
});

test("if only one end has x-rohc, both use SCHC", () => {
  const ends = [connectionOf(ROHC), connectionOf({ ...ROHC, "x-rohc": "no" })];
  for (const [device, gateway] of [ends, ends.toReversed()]) {
    const pair = play(Pair.connected(device, gateway), [voice(0)]);
    for (const end of [pair.device, pair.gateway])
      assert.deepEqual([end.status.child.mode, end.status.child.rohc], ["preset", undefined]);
    assert.deepEqual(pair.gateway.packets, [voice(0)]);
  }
});

test("transport mode has ROHC with compression on, and none in standard ESP", () => {
  for (const [mode, rohc] of [
    ["preset", true],
    ["off", undefined],
  ]) {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-rohc": "yes", "x-schc-mode": mode }));
    assert.equal(pair.device.status.child.rohc, rohc);
    assert.deepEqual(play(pair, [udp(), udp()]).gateway.packets, [udp(), udp()]);
  }
});

test("the longest packet, and one that no profile takes, pass with every kind of suite", () => {
  const packets = [
    segment(0, { size: 1440 }),
    udp({ ...UP, payload: Buffer.alloc(1452) }),
    ipv6({ ...UP, protocol: 59, hopLimit: 0, payload: Buffer.alloc(9) }),
  ];
  for (const esp of [undefined, "aes128-sha2_256", "chacha20_poly1305"]) {
    for (const mode of ["strict", "off"]) {
      assert.deepEqual(play(connected({ esp, "x-schc-mode": mode }), packets).gateway.packets, packets);
    }
  }
});

test("a one-way flow costs one frame of feedback, which ends the IRs", () => {
  const pair = play(connected(), range(600, voice));
  assert.equal(framesOf(pair, "down").length, 1);
  assert.equal(framesOf(pair, "up").filter((length) => length > 70).length, 1);
});

test("feedback rides on a reply, and takes no frame of its own", () => {
  const pair = connected();
  for (let i = 0; i < 50; i++) {
    pair.up(segment(i));
    pair.down(segment(i, { way: DOWN, size: 0, sequence: 1, ack: 100 * (i + 1) }));
    pair.run(50);
  }
  assert.deepEqual([framesOf(pair, "up").length, framesOf(pair, "down").length], [50, 50]);
  assert.ok(framesOf(pair, "up")[1] < 100 + 40, "the second segment has no IR");
});

test("a lost context is asked for once in a round trip, also from a device that sleeps", () => {
  for (const settings of [{}, { "x-radio-region": "EU868", "x-listen": "window" }]) {
    const pair = connected(settings);
    for (let i = 0; i < 4; i++) pair.intercept(voice(i));
    play(
      pair,
      range(6, (i) => voice(4 + i)),
      20_000,
    );
    assert.deepEqual(pair.gateway.refusals, ["rohc-failed"]);
    assert.deepEqual(
      pair.gateway.packets,
      range(5, (i) => voice(5 + i)),
    );
  }
  const deaf = connected();
  for (let i = 0; i < 4; i++) deaf.intercept(voice(i));
  deaf.channel = ({ direction, bytes }) => (direction === "up" ? [bytes] : []);
  play(
    deaf,
    range(100, (i) => voice(4 + i)),
    100,
  );
  // Ten seconds, and a round trip is over two.
  assert.ok(framesOf(deaf, "down").length >= 3 && framesOf(deaf, "down").length <= 5);
});

test("after a gap too long for the SN bits, the ICV confirms the clock's repair at once", () => {
  const outcomes = range(16, (extra) => {
    const pair = play(connected(), range(20, voice), 20);
    const next = 40 + extra;
    pair.channel = () => [];
    play(
      pair,
      range(next - 20, (i) => voice(20 + i)),
      20,
    );
    pair.channel = ({ bytes }) => [bytes];
    play(pair, [voice(next)], 20);
    assert.deepEqual(pair.gateway.packets.slice(20), pair.gateway.refusals.length > 0 ? [] : [voice(next)]);
    return pair.gateway.refusals.length;
  });
  // One wrong SN in eight passes the 3-bit CRC, so no repair is tried, and the ICV refuses the packet.
  assert.ok(outcomes.filter((refusals) => refusals === 0).length >= 10);
});

/** Loses frames in bursts, and holds some back behind later ones. */
function unreliable(random) {
  const state = { up: { burst: 0, held: [] }, down: { burst: 0, held: [] } };
  return ({ direction, bytes }) => {
    const way = state[direction];
    if (way.burst === 0 && random.below(40) === 0) way.burst = 1 + random.below(24);
    if (way.burst > 0) return (way.burst--, []);
    if (random.below(15) === 0) return (way.held.push(bytes), []);
    return [bytes, ...(random.below(2) ? way.held.splice(0) : [])];
  };
}

/** Fields jump now and then, so that a lost burst leaves the decompressor with a stale context. */
function restless(random, make) {
  let [jump, hopLimit] = [0, 64];
  return range(1500, (i) => {
    if (random.below(15) === 0) jump += random.below(100_000);
    if (random.below(30) === 0) hopLimit = 1 + random.below(255);
    return make(i, { timestamp: 160 * i + jump, sequence: 100 * i + jump, hopLimit });
  });
}

for (const [name, make] of Object.entries({ RTP: voice, TCP: segment })) {
  test(`under loss and reordering no wrong ${name} packet is delivered, and the context recovers`, (context) => {
    for (const [seed, mode] of [
      [1, "preset"],
      [2, "sync"],
      [3, "off"],
    ]) {
      const random = new SeededRandom(seed);
      const pair = connected({ "x-schc-mode": mode }, { seed });
      const packets = restless(random, make);
      pair.channel = unreliable(random);
      play(pair, packets.slice(0, -20), 3000);
      pair.channel = ({ bytes }) => [bytes];
      play(pair, packets.slice(-20), 3000);

      const sent = new Set(packets.map(toHex));
      const failed = pair.gateway.refusals.filter((reason) => reason === "rohc-failed").length;
      assert.ok(pair.gateway.packets.every((packet) => sent.has(toHex(packet))));
      assert.deepEqual(pair.gateway.packets.slice(-10), packets.slice(-10));
      assert.ok(failed > 0 && failed < pair.gateway.packets.length / 4);
      context.diagnostic(`${mode}: ${pair.gateway.packets.length} delivered, ${failed} not rebuilt`);
    }
  });
}

test("traffic goes on through rekeys, and every context's memory comes back", () => {
  const pair = connected();
  const memory = () => [pair.device, pair.gateway].map(({ endpoint }) => endpoint.memoryInUse);
  const converse = () => {
    for (let flow = 0; flow < 12; flow++) {
      const make = flow % 2 ? voice : segment;
      pair.up(make(0, { port: 5000 + 2 * flow }));
      pair.down(make(0, { port: 5000 + 2 * flow, way: DOWN }));
    }
  };
  const afterRekey = range(4, () => {
    converse();
    const busy = memory();
    pair.device.endpoint.rekey(1, "child");
    pair.settle();
    assert.ok(memory().every((bytes, end) => bytes < busy[end] - 4000));
    return memory();
  });
  assert.deepEqual([pair.device.packets.length, pair.gateway.packets.length], [48, 48]);
  for (const end of [0, 1]) assert.ok(Math.abs(afterRekey[3][end] - afterRekey[0][end]) <= 32);

  converse();
  const empty = new Pair(connectionOf(ROHC)).gateway.endpoint;
  for (const endpoint of [empty, pair.gateway.endpoint]) endpoint.removePeer(1);
  assert.equal(pair.gateway.endpoint.memoryInUse, empty.memoryInUse);
});

test("x-rohc does not go with manual keys", () => {
  assert.throws(() => connectionOf({ ...ROHC, "x-keying": "manual" }), /ROHC is agreed by IKEv2/);
});
