import assert from "node:assert/strict";
import { test } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { Simulation } from "../../../dist/host/sim/simulation.js";
import { toHex } from "../../support/environment.js";
import { BEST, connectionOf, downlink, Pair, udp } from "../../support/pair.js";

const numbered = (number, make = udp) => make({ payload: String(number) });

async function deliveredOf(settings, count, faults, make = numbered) {
  const delivered = [];
  const simulation = await Simulation.start(connectionOf({ ...BEST, ...settings }), {
    ...faults,
    onPacket: (packet) => delivered.push(toHex(packet)),
  });
  const sent = Array.from({ length: count }, (_, index) => make(index + 1));
  for (const packet of sent) assert.equal(await simulation.send(packet), undefined);
  await simulation.finish();
  const numbers = new Map(sent.map((packet, index) => [toHex(packet), index + 1]));
  assert.ok(
    delivered.every((packet) => numbers.has(packet)),
    "a packet arrived that was not sent",
  );
  assert.equal(new Set(delivered).size, delivered.length, "a packet arrived twice");
  return delivered.map((packet) => numbers.get(packet));
}

for (const mode of ["preset", "sync", "strict"]) {
  test(`in ${mode} mode the frame after a burst of up to 100 losses is delivered`, async () => {
    for (const burst of [1, 15, 16, 17, 31, 32, 64, 96, 99, 100]) {
      const delivered = await deliveredOf({ "x-schc-mode": mode }, burst + 3, { drop: { first: 3, last: burst + 2 } });
      assert.deepEqual(delivered, [1, 2, burst + 3]);
    }
  });

  test(`in ${mode} mode a longer burst costs at most 8 more datagrams, in either direction`, async () => {
    for (const [burst, make, settings] of [
      [101, udp],
      [128, downlink],
      [1000, udp, { "x-listen": "window" }],
      [300, udp, { "x-radio-sf": 12 }],
      [300, udp, { "x-radio-region": "US915" }],
    ]) {
      const faults = { drop: { first: 2, last: burst + 1 } };
      const delivered = await deliveredOf(
        { "x-schc-mode": mode, salifetime: "6d", ...settings },
        burst + 21,
        faults,
        (n) => numbered(n, make),
      );
      assert.ok(delivered.length >= 13 && delivered.at(-1) === burst + 21, `${burst}: ${delivered}`);
    }
  });

  test(`in ${mode} mode any order within the window of 64 is accepted, once`, () => {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-schc-mode": mode }));
    const random = new SeededRandom(3);
    const frames = Array.from({ length: 65 }, (_, index) => pair.intercept(numbered(index))[0]);
    const shuffled = frames
      .slice(1)
      .map((frame) => [random.fraction(), frame])
      .sort(([a], [b]) => a - b)
      .map(([, frame]) => frame);
    assert.deepEqual(new Set(shuffled.map((frame) => pair.gateway.receive(frame))), new Set([undefined]));
    assert.deepEqual(new Set(shuffled.map((frame) => pair.gateway.receive(frame))), new Set(["replayed"]));
    assert.ok(pair.gateway.receive(frames[0]), "a frame from behind the window");
    assert.equal(pair.gateway.packets.length, 64);
  });
}

test("with 20 % loss, 10 % duplicates, 10 % reordering and 5 % corruption, 700 of 1,000 datagrams arrive", async () => {
  for (let seed = 1; seed <= 12; seed++) {
    const settings = { "x-schc-mode": ["preset", "sync", "strict"][seed % 3], "x-radio-sf": seed % 2 ? 7 : 12 };
    const delivered = await deliveredOf(settings, 1000, {
      seed,
      loss: 0.2,
      duplicate: 0.1,
      reorder: 0.1,
      corrupt: 0.05,
    });
    assert.ok(delivered.length >= 700, `seed ${seed}: ${delivered.length}`);
  }
});

test("1,280-byte packets cross SF12 both ways with 20 % loss", async () => {
  for (let seed = 1; seed <= 20; seed++) {
    const long = (number) => (number % 2 ? udp : downlink)({ payload: Buffer.alloc(1232, number) });
    assert.deepEqual(
      await deliveredOf({ "x-radio-sf": 12 }, 4, { seed, loss: 0.2 }, long),
      [1, 2, 3, 4],
      `seed ${seed}`,
    );
  }
});

test("a handshake that fits no rule is fragmented, and completes on a lossy link", async () => {
  for (let seed = 1; seed <= 5; seed++) {
    const gateway = connectionOf({ ...BEST, "x-radio-sf": 12, ike: "aes128-sha1-modp2048" });
    const faults = { seed, gateway, loss: 0.2, duplicate: 0.1 };
    assert.ok(
      (await deliveredOf({ "x-radio-sf": 12, ike: "aes128-sha1-ecp256,aes128-sha1-modp2048" }, 20, faults)).length >=
        10,
    );
  }
});

test("rekeys lose no datagram even where the duty cycle makes them later than the lifetime", async () => {
  for (const [salifetime, sf] of [
    ["7m", 12],
    ["10m", 12],
    ["25m", 12],
    ["30s", 7],
    ["2m", 9],
  ]) {
    const make = (number) => numbered(number, number % 5 ? udp : downlink);
    assert.equal((await deliveredOf({ salifetime, "x-radio-sf": sf }, 150, {}, make)).length, 150, salifetime);
  }
});

test("an abandoned reassembly gives its memory back", () => {
  const pair = Pair.connected(connectionOf(BEST));
  const long = udp({ payload: Buffer.alloc(1000) });
  pair.up(long);
  const before = pair.gateway.endpoint.memoryInUse;
  const [first] = pair.intercept(long);
  pair.gateway.receive(first);
  assert.ok(pair.gateway.endpoint.memoryInUse > before + 1000);
  assert.equal(pair.run(3_600_000).gateway.endpoint.memoryInUse, before);
  assert.deepEqual(pair.device.reported("packet-dropped"), ["timed-out"]);
});
