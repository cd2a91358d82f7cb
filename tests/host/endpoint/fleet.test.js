import assert from "node:assert/strict";
import { test } from "node:test";
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { useCheckedCore } from "../../support/fuzz.js";
import { BEST, connectionOf, downlink, SITES } from "../../support/pair.js";

useCheckedCore("endpoint");

const addressOf = (number) => `cafe::1:${number.toString(16)}`;
const memberOf = (number, settings) =>
  connectionOf({ ...BEST, left: addressOf(number), "x-link-address": number, "x-radio-region": "none", ...settings });
const { radio } = memberOf(1);

function* drain(endpoint) {
  for (let frame; (frame = endpoint.nextFrame());) yield frame;
}

function fleetOf(size) {
  const random = new SeededRandom(1);
  const gateway = new Endpoint({ role: "gateway", radio, capacity: size, seed: random.bytes(32) });
  const devices = Array.from({ length: size }, (_, index) => {
    const device = new Endpoint({ role: "device", radio, seed: random.bytes(32) });
    const connection = memberOf(index + 1);
    device.addPeer(connection);
    gateway.addPeer(connection);
    return device;
  });
  const deviceOf = (frame) => devices[(frame[0] < 128 ? frame[0] : ((frame[0] & 127) << 8) | frame[1]) - 1];
  const round = (now) => {
    for (const endpoint of [gateway, ...devices]) endpoint.advance(now);
    const up = devices.flatMap((device) => [...drain(device)]);
    for (const frame of up) gateway.receive(frame);
    for (const frame of [...drain(gateway)]) deviceOf(frame).receive(frame);
    return up;
  };
  return { gateway, devices, deviceOf, round };
}

test("when 300 devices start at once the gateway asks for cookies, and all get their own SA", () => {
  const { gateway, devices, deviceOf, round } = fleetOf(300);
  const lengths = [0, 1, 2, 3, 10_000, 10_001, 10_002].flatMap(round).map(({ length }) => length);
  assert.ok(gateway.counters()["too-many-handshakes"] >= 300 - 64);
  assert.ok(Math.max(...lengths) <= 58 + 8, "a request with a cookie stays compact");
  devices.forEach((device, index) => {
    const packet = downlink({ to: addressOf(index + 1) });
    assert.equal(gateway.send(packet), undefined);
    const frame = gateway.nextFrame();
    assert.equal(deviceOf(frame), device);
    assert.deepEqual(device.receive(frame), { packet });
  });
});

test("handshakes that wait for sleeping devices do not make the gateway ask for cookies", () => {
  const gateway = new Endpoint({ role: "gateway", radio, capacity: 101 });
  for (let number = 1; number <= 101; number++) gateway.addPeer(memberOf(number, { "x-listen": "window" }));
  for (let number = 1; number <= 100; number++) gateway.send(downlink({ to: addressOf(number) }));
  const device = new Endpoint({ role: "device", radio });
  device.addPeer(memberOf(101, { "x-listen": "window" }));
  assert.deepEqual([gateway.receive(device.nextFrame()), gateway.status(100).queued], [{}, 1]);
});

test("removing peers in any state gives all their memory back and leaves the others working", () => {
  const { gateway, devices, round } = fleetOf(40);
  [0, 1].forEach(round);
  const send = (number) =>
    gateway.send(downlink({ to: addressOf(number), payload: Buffer.alloc(number % 3 ? 1 : 700) }));
  for (let number = 1; number <= 40; number++) send(number);
  for (let number = 1; number <= 40; number += 2) assert.ok(gateway.removePeer(number));
  assert.equal(send(1), "no-policy");
  [2, 3].forEach(round);
  assert.deepEqual(
    devices.map((device) => device.status(devices.indexOf(device) + 1).child.inboundSequence),
    devices.map((_, index) => index % 2),
  );
  for (let number = 2; number <= 40; number += 2) gateway.removePeer(number);
  // What stays is the two lists that index the peers.
  assert.ok(gateway.memoryInUse - new Endpoint({ role: "gateway", radio }).memoryInUse <= 2 * (64 * 4 + 16));
});

test("no two peers may claim one link address or one IPv6 address", () => {
  const gateway = new Endpoint({ role: "gateway", radio, capacity: 4 });
  const site = (number, settings) =>
    connectionOf({ ...SITES, left: addressOf(number), "x-link-address": number, ...settings });
  gateway.addPeer(site(1));
  const other = { leftsubnet: "2001:db8:3::/64" };
  for (const clash of [
    site(2),
    site(2, { leftsubnet: "2001:db8::/32" }),
    site(2, { ...other, left: addressOf(1) }),
    site(2, { ...other, "x-link-address": 1 }),
  ]) {
    assert.throws(() => gateway.addPeer(clash), { reason: "bad-configuration" });
  }
  gateway.addPeer(site(2, other));
  for (const to of ["2001:db8:1::7", "2001:db8:3::7"]) gateway.send(downlink({ from: "2001:db8:2::1", to }));
  assert.deepEqual(
    [1, 2].map((address) => gateway.status(address).queued),
    [1, 1],
  );
});
