import assert from "node:assert/strict";
import { test } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { useCheckedCore } from "../../support/fuzz.js";
import { BEST, connectionOf, downlink, Pair, udp } from "../../support/pair.js";

useCheckedCore("endpoint");

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

function withLifetimes(lifetimes, settings = {}) {
  const connection = connectionOf({ ...BEST, ...settings });
  return { ...connection, lifetimes: { ...connection.lifetimes, ...lifetimes } };
}

/** Sends both ways at once, and checks that everything arrives in order. */
function assertCarries(pair, count = 1, pause = 0) {
  const [up, down] = [udp, downlink].map((make) =>
    Array.from({ length: count }, (_, index) => make({ payload: String(index) })),
  );
  pair.gateway.packets = [];
  pair.device.packets = [];
  up.forEach((packet, index) => {
    assert.equal(pair.device.endpoint.send(packet), undefined);
    assert.equal(pair.gateway.endpoint.send(down[index]), undefined);
    pair.run(24 * HOUR, () => pair.device.status.queued + pair.gateway.status.queued === 0).run(pause);
  });
  assert.deepEqual([pair.gateway.packets, pair.device.packets], [up, down]);
}

function assertInStep({ device, gateway }) {
  const [ours, theirs] = [device.status.child, gateway.status.child];
  assert.deepEqual([ours.inboundSpi, ours.outboundSpi], [theirs.outboundSpi, theirs.inboundSpi]);
}

for (const starters of [["device"], ["gateway"], ["device", "gateway"]]) {
  for (const [sa, settings] of [
    ["child", {}],
    ["child", { pfs: "yes" }],
    ["ike", {}],
  ]) {
    test(`${starters.join(" and ")} rekeying the ${sa} SA${settings.pfs ? " with PFS" : ""} loses nothing and leaks nothing`, () => {
      const pair = Pair.connected(connectionOf({ ...BEST, "x-schc-mode": "sync", ...settings })).run(HOUR);
      const memory = [];
      for (let round = 1; round <= 4; round++) {
        for (const starter of starters) pair[starter].endpoint.rekey(1, sa);
        assertCarries(pair, 10);
        pair.run(HOUR);
        assertInStep(pair);
        assert.equal(pair.device.reported(sa === "ike" ? "ike-rekeyed" : "child-closed").length, round);
        memory.push(pair.gateway.endpoint.memoryInUse + pair.device.endpoint.memoryInUse);
      }
      assert.equal(pair.device.reported("ike-established").length, 1);
      assert.ok(Math.max(...memory) - Math.min(...memory) <= 64, String(memory));
    });
  }
}

test("a child rekey that crosses an IKE rekey lets both finish", () => {
  const pair = Pair.connected(connectionOf(BEST)).run(MINUTE);
  pair.device.endpoint.rekey(1, "ike");
  pair.gateway.endpoint.rekey(1, "child");
  assertCarries(pair, 10);
  pair.run(HOUR);
  assert.deepEqual([pair.device.reported("ike-rekeyed"), pair.device.reported("child-closed")], [["ok"], ["replaced"]]);
});

test("rekeys, deletes and liveness checks are compressed into one SF12 frame each", () => {
  const pair = Pair.connected(withLifetimes({ livenessSeconds: 3000 }, { "x-radio-sf": 12 }));
  pair.frames = [];
  pair.device.endpoint.rekey(1, "child");
  pair.run(HOUR + 10 * MINUTE).device.endpoint.close(1);
  const lengths = pair.settle().frames.map(({ bytes }) => bytes.length);
  assert.ok(lengths.length >= 8 && Math.max(...lengths) <= 38, String(lengths));
});

test("lifetimes in seconds rekey in time, with no datagram lost", () => {
  const pair = Pair.connected(withLifetimes({ childSeconds: 600, ikeSeconds: 1500 }));
  assertCarries(pair, 300, 30_000);
  assert.ok(pair.device.reported("child-closed").length >= 15 && pair.device.reported("ike-rekeyed").length >= 6);
  assert.deepEqual(new Set(pair.device.reported("child-closed")), new Set(["replaced"]));
});

for (const limit of [1, 2, 20]) {
  test(`no SA sends more than its ${limit} packets, and none is lost`, () => {
    const pair = Pair.connected(withLifetimes({ childPackets: limit }, { "x-schc-mode": "strict" }));
    assertCarries(pair, 60);
    const sequences = pair.frames
      .filter(({ kind }) => kind === "data")
      .map(({ bytes }) => Buffer.from(bytes).readUInt32BE(6));
    assert.ok(Math.max(...sequences) <= limit);
  });
}

test("an SA that cannot be rekeyed expires, and traffic resumes when the link does", () => {
  const pair = Pair.connected(withLifetimes({ childSeconds: 600, ikeSeconds: 3600 }));
  pair.channel = () => [];
  pair.run(2 * HOUR);
  for (const end of [pair.device, pair.gateway])
    assert.deepEqual([end.reported("child-closed"), end.reported("ike-closed")], [["expired"], ["expired"]]);
  pair.channel = ({ bytes }) => [bytes];
  assertCarries(pair.run(HOUR));
});

for (const [closer, other] of [
  ["device", "gateway"],
  ["gateway", "device"],
]) {
  test(`the ${closer} can delete the SAs`, () => {
    const pair = Pair.connected(connectionOf(BEST));
    pair[closer].endpoint.close(1);
    pair.settle();
    assert.deepEqual(
      [pair[closer].reported("ike-closed"), pair[other].reported("ike-closed")],
      [["ok"], ["deleted-by-peer"]],
    );
    assert.deepEqual([pair.device.status.child, pair.gateway.status.child], [undefined, undefined]);
    pair[closer].endpoint.connect(1);
    assertCarries(pair.settle());
  });
}

test("a liveness check keeps a live peer and drops a dead one", () => {
  const pair = Pair.connected(connectionOf(BEST), withLifetimes({ livenessSeconds: 300 })).run(HOUR);
  assert.ok(pair.frames.length >= 4 + 2 * 11 && pair.gateway.status.child);
  pair.channel = () => [];
  assert.deepEqual(pair.run(3 * HOUR).gateway.reported("ike-closed"), ["timed-out"]);
});

for (const listen of ["always", "window"]) {
  test(`a device that listens ${listen} replaces its SAs when it restarts`, () => {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-listen": listen })).run(MINUTE);
    pair.device.restart(pair.now);
    pair.up();
    assert.deepEqual([pair.gateway.packets, pair.gateway.reported("child-closed")], [[udp()], ["replaced"]]);
  });

  test(`a restarted gateway wins back a device that listens ${listen} with its first frame`, () => {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-listen": listen })).run(MINUTE);
    pair.gateway.restart(pair.now);
    pair.up();
    pair.run(MINUTE).up();
    assert.deepEqual(pair.gateway.packets, [udp()]);
  });
}

test("two ends that start at once end up with one SA", () => {
  const pair = Pair.connected(connectionOf(BEST), undefined, { gateway: { initiate: true } }).run(HOUR);
  assert.deepEqual(
    [pair.device.reported("ike-established"), pair.gateway.reported("ike-established")],
    [["ok"], ["ok"]],
  );
  assertCarries(pair);
});

test("after any storm of loss, restarts and rekeys the ends find each other, and nothing arrives wrong or twice", () => {
  for (let seed = 1; seed <= Number(process.env.STORM_SEEDS ?? 25); seed++) {
    const random = new SeededRandom(seed);
    const settings = {
      "x-schc-mode": ["preset", "sync", "off"][seed % 3],
      "x-listen": seed % 2 ? "always" : "window",
      pfs: seed % 5 ? "no" : "yes",
    };
    const pair = new Pair(
      withLifetimes({ childSeconds: 900, ikeSeconds: 2000, childPackets: 30 }, settings),
      undefined,
      { seed },
    );
    const late = { up: [], down: [] };
    pair.channel = ({ bytes, direction }) => {
      if (random.chance(0.15)) late[direction].push(bytes);
      return [...(random.chance(0.3) ? [] : [bytes]), ...late[direction].splice(0, random.chance(0.2) ? 1 : 0)];
    };
    const sent = new Set();
    for (let step = 0; step < 200; step++) {
      const [end, make] = random.chance(0.6) ? [pair.device, udp] : [pair.gateway, downlink];
      const packet = make({ payload: String(step).padEnd(random.chance(0.1) ? 600 : 0) });
      sent.add(String(packet));
      end.endpoint.send(packet);
      if (random.chance(0.02)) end.restart(pair.now);
      if (random.chance(0.1)) end.endpoint.rekey(1, random.chance(0.5) ? "ike" : "child");
      pair.run(random.below(MINUTE));
    }
    for (const packet of [...pair.device.packets, ...pair.gateway.packets])
      assert.ok(sent.delete(String(packet)), `seed ${seed}`);

    pair.channel = ({ bytes }) => [bytes];
    for (let count = 0; count < 12; count++) pair.run(5 * MINUTE).up();
    const last = [udp, downlink].map((make) => make({ payload: "last" }));
    pair.gateway.endpoint.send(last[1]);
    pair.up(last[0]);
    pair.run(20 * MINUTE);
    assert.deepEqual([pair.gateway.packets.at(-1), pair.device.packets.at(-1)], last, `seed ${seed}`);
  }
});
