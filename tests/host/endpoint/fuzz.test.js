import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeConnection } from "../../../dist/host/core/connection.js";
import { CoreInstance } from "../../../dist/host/core/instance.js";
import { encodeRadioSettings } from "../../../dist/host/core/radio.js";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import { BEST, connectionOf, downlink, ipv6, Pair, udp } from "../../support/pair.js";

useCheckedCore("endpoint");

const SETTINGS = [
  {},
  { "x-schc-mode": "sync", "x-radio-sf": 12 },
  { "x-schc-mode": "off", esp: "aes128-sha1" },
  { "x-schc-mode": "off", "x-carriage": "standard", type: "tunnel" },
  { "x-carriage": "routed", esp: "aes128-sha1", ike: "aes-sha1" },
];
const LONG = { payload: Buffer.alloc(300) };

/** A conversation that holds every kind of frame, stopped after `frameLimit` of them. */
function converse(settings, frameLimit = Infinity) {
  const pair = new Pair(connectionOf({ ...BEST, ...settings }));
  pair.channel = ({ bytes }) => (pair.frames.length <= frameLimit ? [bytes] : []);
  const steps = [
    () => pair.device.endpoint.send(udp()),
    () => pair.gateway.endpoint.send(downlink(LONG)),
    () => pair.device.endpoint.rekey(1, "child"),
    () => pair.gateway.endpoint.rekey(1, "ike"),
    () => pair.device.endpoint.send(udp(LONG)),
  ];
  for (const step of steps) {
    if (pair.frames.length > frameLimit) break;
    step();
    pair.run(
      3_600_000,
      () => pair.frames.length > frameLimit || !(pair.device.status.busy || pair.gateway.status.busy),
    );
  }
  pair.channel = ({ bytes }) => [bytes];
  return pair;
}

test("mutated frames, fragments and IKE messages never trap or deliver a forgery, at any point of a conversation", async () => {
  const cases = SETTINGS.flatMap((settings) =>
    converse(settings).frames.map((frame, index) => ({ settings, index, ...frame })),
  );
  const payloads = ["hello", String(LONG.payload)];
  await fuzz(
    cases.map(({ bytes }) => bytes),
    (frame, which, random) => {
      const sample = cases[which];
      // The same seed replays the conversation up to the frame that is mutated.
      if (!sample.pair || random.chance(0.002)) sample.pair = converse(sample.settings, sample.index);
      const { pair } = sample;
      const receiver = sample.direction === "up" ? pair.gateway : pair.device;
      receiver.receive(frame);
      for (const packet of receiver.packets.splice(0))
        assert.ok(payloads.includes(String(Buffer.from(packet.subarray(48)))));
      if (random.chance(0.01)) pair.run(random.below(60_000));
      receiver.refusals.length = pair.frames.length = 0;
    },
    10_000,
  );
});

test("mutated packets are refused or arrive as they were", async () => {
  const options = ipv6({
    protocol: 0,
    payload: Buffer.concat([Buffer.from([44, 0, 1, 4, 0, 0, 0, 0, 17, 0, 0, 0, 0, 0, 0, 1]), udp().subarray(40)]),
  });
  const settings = { ...BEST, leftprotoport: undefined, rightprotoport: undefined, "x-radio-region": "none" };
  const pairs = [
    ["strict", "transport"],
    ["off", "transport"],
    ["off", "tunnel"],
  ].map(([mode, type]) => Pair.connected(connectionOf({ ...settings, type, "x-schc-mode": mode })));
  await fuzz([udp(), options], (packet, _, random) => {
    if (packet.length >= 40 && random.chance(0.8)) packet.set([(packet.length - 40) >> 8, packet.length - 40], 4);
    const pair = pairs[random.below(pairs.length)];
    const refused = pair.up(packet);
    // In standard transport mode, these two would be taken for a dummy packet and for ESP's own header.
    const ambiguous = pair === pairs[1] && (packet.includes(59) || packet.includes(50));
    const delivered = pair.gateway.packets.splice(0);
    if (!ambiguous) assert.deepEqual(delivered, refused ? [] : [packet]);
    pair.frames.length = 0;
  });
});

test("a mutated connection is refused or works, and leaves no memory behind", async () => {
  const base = connectionOf({ ...BEST, "x-schc-mode": "sync" });
  const key = (spi) => ({ spi, encryptionKey: Buffer.alloc(19, spi), integrityKey: Buffer.alloc(0) });
  const samples = [
    { ...base, exceptions: [{ action: "bypass", device: base.device.selectors, gateway: base.gateway.selectors }] },
    { ...base, carriage: "standard" },
    { ...base, keying: { method: "manual", up: key(257), down: key(258) } },
  ].map((connection) => encodeConnection(connection, "device"));
  const core = new CoreInstance("endpoint", 1 << 16, { host: { trace() {} } });
  core.lend(encodeRadioSettings({ ...base.radio, region: "none" }), (start, length) =>
    core.exports.open(0, start, length, false, false),
  );
  core.lend(Buffer.alloc(32), core.exports.seed);
  core.lend(samples[0], core.exports.addPeer);
  core.exports.removePeer(1);
  const empty = core.exports.arenaBytesInUse();
  await fuzz(
    samples,
    (encoded) => {
      if (core.lend(encoded, core.exports.addPeer) === 0) {
        core.lend(udp(), core.exports.send);
        core.exports.nextFrame();
        assert.ok(core.exports.removePeer((encoded[1] << 8) | encoded[2]));
      }
      assert.equal(core.exports.arenaBytesInUse(), empty);
    },
    2000,
  );
});
