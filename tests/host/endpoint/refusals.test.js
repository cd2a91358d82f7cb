import assert from "node:assert/strict";
import { createCipheriv } from "node:crypto";
import { test } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { useCheckedCore } from "../../support/fuzz.js";
import { BEST, connectionOf, ipv6, Pair, udp } from "../../support/pair.js";

useCheckedCore("endpoint");

const MINUTE = 60_000;
const stateOf = (end) => ({ ...end.status, busy: undefined, memory: undefined });

for (const [what, changes, reason, atGateway = reason] of [
  ["a wrong key", { keying: { method: "psk", secret: Buffer.from("another key") } }, "authentication-failed"],
  ["another identity", connectionOf({ ...BEST, leftid: "@[node-002]" }), "authentication-failed", "unknown-identity"],
  ["no common IKE proposal", connectionOf({ ...BEST, ike: "aes-sha1" }), "no-proposal-chosen"],
  ["no common ESP proposal", connectionOf({ ...BEST, esp: "aes128-sha1" }), "no-proposal-chosen"],
  ["selectors that do not meet", connectionOf({ ...BEST, leftprotoport: "udp/1" }), "selectors-unacceptable"],
]) {
  test(`${what} is named at both ends, and leaves no child SA`, () => {
    const pair = new Pair(connectionOf(BEST), { ...connectionOf(BEST), ...changes }).run(20 * MINUTE);
    assert.equal(pair.device.reported("negotiation-failed")[0], reason);
    assert.equal(pair.gateway.reported("negotiation-failed")[0], atGateway);
    assert.deepEqual([pair.device.reported("child-created"), pair.gateway.reported("child-created")], [[], []]);
  });
}

test("a device with the wrong key cannot disturb the SA of the one with the right key", () => {
  const pair = Pair.connected(connectionOf(BEST));
  const before = pair.gateway.status.child;
  const impostor = new Pair(
    connectionOf(BEST, { keying: { method: "psk", secret: Buffer.from("guess") } }),
    undefined,
    { seed: 2 },
  );
  Object.assign(impostor, { gateway: pair.gateway, now: pair.now });
  impostor.run(10 * MINUTE);
  assert.equal(impostor.device.reported("negotiation-failed")[0], "authentication-failed");
  assert.deepEqual(pair.gateway.status.child, before);
  pair.up();
  assert.deepEqual(pair.gateway.packets, [udp()]);
});

for (const mode of ["preset", "sync", "strict"]) {
  test(`in ${mode} mode every truncation, flipped bit and replay of a frame is refused by name and moves nothing`, () => {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-schc-mode": mode }));
    const [frame] = pair.intercept();
    const before = stateOf(pair.gateway);
    for (let length = 0; length < frame.length; length++) {
      assert.match(pair.gateway.receive(frame.subarray(0, length)), /^(truncated|integrity-check-failed)$/);
    }
    for (let bit = 0; bit < 8 * frame.length; bit++) {
      const altered = frame.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
      assert.match(pair.gateway.receive(altered) ?? "", /^[a-z-]+$/, `bit ${bit}`);
    }
    assert.deepEqual([stateOf(pair.gateway), pair.gateway.packets], [before, []]);
    assert.deepEqual([pair.gateway.receive(frame), pair.gateway.receive(frame)], [undefined, "replayed"]);
    assert.deepEqual(pair.gateway.packets, [udp()]);
  });
}

test("a frame sent back to its sender is refused", () => {
  const pair = Pair.connected(connectionOf({ ...BEST, "x-schc-mode": "sync", "x-schc-spi-lsb": 0 }));
  assert.equal(pair.device.receive(pair.intercept()[0]), "integrity-check-failed");
});

test("a compressed SA's ciphertext is refused as standard ESP", () => {
  const pair = Pair.connected(connectionOf(BEST));
  const [frame] = pair.intercept(udp({ payload: Buffer.concat([udp().subarray(40), Buffer.from([0, 17])]) }));
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 1]);
  header.writeUInt32BE(pair.gateway.status.child.inboundSpi);
  const dressed = ipv6({ protocol: 50, payload: Buffer.concat([header, frame.subarray(3)]) });
  assert.equal(pair.gateway.receive(Buffer.concat([Buffer.from([1, 0x14]), dressed])), "unknown-spi");
});

test("a key holder cannot use the low bits of a range to leave the selectors (RFC 4301 section 5.2)", () => {
  const pair = Pair.connected(connectionOf({ ...BEST, leftprotoport: "udp/16-20" }), undefined, { trace: true });
  const keys = pair.device.traces.find(({ kind, outbound }) => kind === "esp-keys" && outbound);
  const forge = (sequence, portBits) => {
    const number = Buffer.from([0, 0, 0, sequence]);
    const cipher = createCipheriv(
      "aes-128-ccm",
      keys.encryptionKey,
      Buffer.concat([keys.salt, Buffer.alloc(4), number]),
      { authTagLength: 8 },
    );
    cipher.setAAD(Buffer.concat([keys.spi, number]), { plaintextLength: 1 });
    const header = Buffer.from([1, 1, (keys.spi[3] << 4) | sequence]);
    return Buffer.concat([header, cipher.update(Buffer.from([portBits << 5])), cipher.final(), cipher.getAuthTag()]);
  };
  assert.deepEqual(
    [pair.gateway.receive(forge(1, 4)), pair.gateway.receive(forge(2, 5))],
    [undefined, "outside-selectors"],
  );
  assert.deepEqual(pair.gateway.packets, [udp({ sourcePort: 20, payload: "" })]);
});

test("a day of forged frames prompts few exchanges and leaves the SA as it was", () => {
  const pair = Pair.connected(connectionOf({ ...BEST, salifetime: "7d" }));
  const random = new SeededRandom(5);
  const { child } = pair.gateway.status;
  const handshake = pair.frames.length;
  for (let count = 0; count < 8640; count++) {
    pair.gateway.receive(Uint8Array.of(1, 1, (child.inboundSpi << 4) | random.below(16), ...random.bytes(12)));
    pair.run(10_000);
  }
  // Pauses double up to 256 round trips, about 14 minutes, and each exchange is two frames.
  assert.ok(pair.frames.length - handshake < 2 * 115, `${pair.frames.length} frames`);
  assert.deepEqual(pair.gateway.status.child, child);
});

test("forged frames neither empty the queue of a sleeping device nor cost it its SA", () => {
  const pair = Pair.connected(connectionOf({ ...BEST, "x-listen": "window" })).run(MINUTE);
  const { child } = pair.gateway.status;
  const packet = udp({ from: "cafe::2", to: "cafe::102" });
  pair.gateway.endpoint.send(packet);
  for (let count = 0; count < 500; count++) {
    pair.gateway.receive(Uint8Array.of(1, 1, child.inboundSpi << 4, ...Buffer.alloc(12, count)));
    pair.run(MINUTE);
  }
  assert.deepEqual([pair.gateway.status.child, pair.gateway.status.queued], [child, 1]);
  for (let count = 0; count < 3; count++) pair.run(MINUTE).up();
  assert.deepEqual([pair.run(MINUTE).device.packets, pair.gateway.packets.length], [[packet], 3]);
});

test("packets that cannot be sent are refused by name", () => {
  const { device } = new Pair(connectionOf(BEST));
  const send = (packet) => device.endpoint.send(packet);
  assert.deepEqual(
    [
      send(udp().subarray(0, 50)),
      send(new Uint8Array()),
      send(udp({ payload: Buffer.alloc(1453) })),
      send(new Uint8Array(70_000)),
    ],
    ["malformed", "malformed", "too-long", "too-long"],
  );
  assert.deepEqual(
    Array.from({ length: 9 }, () => send(udp())),
    [...Array(8), "queue-full"],
  );
  assert.deepEqual(device.endpoint.counters(), { malformed: 2, "too-long": 2, "queue-full": 1 });
});
