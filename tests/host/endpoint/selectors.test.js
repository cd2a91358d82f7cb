import assert from "node:assert/strict";
import { test } from "node:test";
import { bytesOf } from "../../../dist/host/bytes.js";
import { deriveRules } from "../../../dist/host/core/derivation.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { useCheckedCore } from "../../support/fuzz.js";
import { BEST, connectionOf, ipv6, Pair, SITES, udp } from "../../support/pair.js";

useCheckedCore("endpoint", "derive");

const residuesOf = (rule, header) =>
  rule.fields.filter((field) => field.header === header).map(({ residueBits }) => residueBits);
const addressBits = (rule) => residuesOf(rule, "inner-ipv6").slice(6);
const anyBits = (random, bits) => BigInt(`0x${Buffer.from(random.bytes(16)).toString("hex")}`) % (1n << BigInt(bits));

function withPorts(...ranges) {
  const connection = connectionOf(BEST);
  const selectors = ranges.map((ports) => ({ ...connection.device.selectors[0], ports }));
  return { ...connection, device: { ...connection.device, selectors } };
}

test("a port costs the bits in which the ends of its ranges differ; ANY and OPAQUE cost all", () => {
  const costOf = (...ranges) => residuesOf(deriveRules(withPorts(...ranges))[0], "udp")[0];
  const range = (first, last = first) => ({ first, last });
  assert.deepEqual(
    [
      costOf(range(7)),
      costOf(range(16, 31)),
      costOf(range(15, 16)),
      costOf(range(0x1200, 0x1203), range(0x1240)),
      costOf(range(0, 65535)),
      costOf("opaque"),
    ],
    [0, 4, 5, 7, 16, 16],
  );
});

test("a subnet costs the bits outside its prefix", () => {
  const costOf = (leftsubnet) => addressBits(deriveRules(connectionOf({ ...SITES, leftsubnet }))[0]).slice(0, 2);
  assert.deepEqual(["2001:db8:1::/128", "2001:db8:1::/120", "2001:db8:1::/64", "2001:db8:1::/48"].map(costOf), [
    [0, 0],
    [0, 8],
    [0, 64],
    [16, 64],
  ]);
});

test("a tunnel has a second rule only where the SA admits both its own ends and more", () => {
  const purposes = (settings) =>
    deriveRules(connectionOf({ ...BEST, type: "tunnel", ...settings })).map(({ purpose }) => purpose);
  assert.deepEqual(purposes({}), ["selectors", "fallback"]);
  assert.deepEqual(purposes({ rightsubnet: "2001:db8::/64" }), ["selectors", "fallback"]);
  assert.deepEqual(purposes({ rightsubnet: "cafe::/64" }), ["tunnel-ends", "selectors", "fallback"]);
});

function randomSelector(random, network) {
  const span = [0, 0, 3, 16, 64, 70][random.below(6)];
  const first = network + anyBits(random, 72);
  const protocol = [0, 17, 17, 17, 6][random.below(5)];
  const port = random.below(60_000);
  const ports =
    protocol === 0 || random.chance(0.2)
      ? { first: 0, last: 65535 }
      : { first: port, last: port + random.below(2) * random.below(5000) };
  const last = first + anyBits(random, span);
  return { first, last, protocol, ports, addresses: { first: bytesOf(first, 16), last: bytesOf(last, 16) } };
}

function randomPacket(random, from, to) {
  const [source, destination] = [from, to].map(({ first, last, ports }) => ({
    address: bytesOf(random.chance(0.3) ? last : first + (anyBits(random, 100) % (last - first + 1n)), 16),
    port: ports.first + random.below(ports.last - ports.first + 1),
  }));
  const protocol = from.protocol || to.protocol || [17, 6, 58, 253][random.below(4)];
  const fields = {
    from: source.address,
    to: destination.address,
    trafficClass: random.below(256),
    flowLabel: random.below(1 << 20),
    hopLimit: random.below(256),
  };
  const packet = udp({
    ...fields,
    sourcePort: source.port,
    destinationPort: destination.port,
    payload: random.bytes(random.below(120)),
  });
  return protocol === 17 ? packet : ipv6({ ...fields, protocol, payload: packet.subarray(40) });
}

test("for random selectors, every packet that they admit arrives bit for bit, at the size that derive states", () => {
  let carried = 0;
  for (let seed = 1; seed <= 60; seed++) {
    const random = new SeededRandom(seed);
    const sync = {
      mode: "sync",
      spiBits: random.below(33),
      sequenceBits: 1 + random.below(32),
      trafficClass: "keep",
      flowLabel: "keep",
      hopLimit: "keep",
    };
    const base = connectionOf(
      { ...SITES, "x-radio-region": "none" },
      { compression: seed % 2 ? sync : { mode: "strict" } },
    );
    const [device, gateway] = [1n, 2n].map((network) =>
      Array.from({ length: 1 + random.below(4) }, () => randomSelector(random, network << 120n)),
    );
    const connection = {
      ...base,
      device: { ...base.device, selectors: device },
      gateway: { ...base.gateway, selectors: gateway },
    };
    const [best] = deriveRules(connection);
    const pair = Pair.connected(connection);
    for (let count = 0; count < 30; count++) {
      const [ours, theirs] = [device, gateway].map((list) => list[random.below(list.length)]);
      if (ours.protocol && theirs.protocol && ours.protocol !== theirs.protocol) continue;
      const [sender, receiver, from, to] =
        count % 2 ? [pair.device, pair.gateway, ours, theirs] : [pair.gateway, pair.device, theirs, ours];
      const packet = randomPacket(random, from, to);
      assert.equal(pair.send(sender, packet), undefined, `seed ${seed}`);
      assert.deepEqual(receiver.packets.pop(), packet, `seed ${seed}`);
      if (packet[6] === 17)
        assert.equal(pair.frames.at(-1).bytes.length, packet.length - 48 + best.overheadBytes, `seed ${seed}`);
      carried++;
    }
  }
  assert.ok(carried > 1000);
});
