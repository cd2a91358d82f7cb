import assert from "node:assert/strict";
import { createDecipheriv } from "node:crypto";
import { test } from "node:test";
import { BEST, connectionOf, downlink, ipv6, Pair, SITES, udp } from "../../support/pair.js";

const dataFrames = (pair) => pair.frames.filter(({ kind }) => kind === "data");

for (const [mode, overhead] of [
  ["preset", 11],
  ["sync", 10],
]) {
  test(`in ${mode} mode a datagram costs ${overhead} bytes, and node:crypto decrypts it as RFC 4309 and 8750 say`, () => {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-schc-mode": mode }), undefined, { trace: true });
    const keys = pair.device.traces.find(({ kind, outbound }) => kind === "esp-keys" && outbound);
    for (let sequence = 1; sequence <= 40; sequence++) {
      const payload = Buffer.alloc(sequence, sequence);
      pair.up(udp({ payload }));
      const { bytes } = pair.frames.at(-1);
      assert.equal(bytes.length, payload.length + overhead);

      const number = Buffer.from([0, 0, 0, sequence]);
      const nonce = Buffer.concat([keys.salt, Buffer.alloc(4), number]);
      const decipher = createDecipheriv("aes-128-ccm", keys.encryptionKey, nonce, { authTagLength: 8 });
      decipher
        .setAuthTag(bytes.subarray(-8))
        .setAAD(Buffer.concat([keys.spi, number]), { plaintextLength: payload.length });
      assert.deepEqual(Buffer.concat([decipher.update(bytes.subarray(overhead - 8, -8)), decipher.final()]), payload);
    }
  });
}

for (const address of [1, 32767]) {
  test(`the handshake of link address ${address} is four frames of 59 bytes or fewer, and at most 240 in all`, () => {
    const { frames } = Pair.connected(connectionOf({ ...BEST, "x-radio-sf": 12, "x-link-address": address }));
    const lengths = frames.map(({ bytes }) => bytes.length);
    assert.equal(lengths.length, 4);
    assert.ok(Math.max(...lengths) <= 59 && lengths.reduce((a, b) => a + b) <= 240, String(lengths));
  });
}

const ESP_SUITES = [
  ...["aes-ccm-8", "aes-gcm-16"]
    .flatMap((name) => [name, `${name}-iiv`])
    .flatMap((encryption) => [128, 256].map((keyBits) => ({ encryption, keyBits }))),
  { encryption: "chacha20-poly1305" },
  { encryption: "chacha20-poly1305-iiv", extendedSequenceNumbers: true },
  { encryption: "aes-cbc", keyBits: 128, integrity: "hmac-sha1-96", extendedSequenceNumbers: true },
  { encryption: "aes-cbc", keyBits: 256, integrity: "hmac-sha2-256-128", group: "p-256" },
  { encryption: "aes-ctr", keyBits: 128, integrity: "hmac-sha2-256-128", group: "modp-2048" },
  { encryption: "null", integrity: "hmac-sha2-256-128" },
];

for (const suite of ESP_SUITES) {
  test(`ESP with ${Object.values(suite).join(", ")} carries both ways in every mode, before and after a rekey`, () => {
    for (const [mode, type] of [
      ["preset", "transport"],
      ["sync", "tunnel"],
      ["strict", "tunnel"],
      ["off", "transport"],
      ["off", "tunnel"],
    ]) {
      const pair = Pair.connected(connectionOf({ ...BEST, type, "x-schc-mode": mode }, { esp: [suite] }));
      pair.up();
      pair.gateway.endpoint.rekey(1, "child");
      pair.settle().down();
      assert.deepEqual([pair.gateway.packets, pair.device.packets], [[udp()], [downlink()]]);
      assert.equal(pair.device.reported("child-created").length, 2);
    }
  });
}

test("strict mode keeps traffic class, flow label and hop limit; preset resets them; sync does as told", () => {
  const fields = { trafficClass: 0xb8, flowLabel: 0x12345, hopLimit: 7 };
  const sync = {
    "x-schc-mode": "sync",
    "x-schc-traffic-class": "keep",
    "x-schc-flow-label": 9,
    "x-schc-hop-limit": 64,
  };
  for (const [settings, expected] of [
    [{ "x-schc-mode": "strict" }, fields],
    [{ "x-schc-mode": "off" }, fields],
    [{}, { trafficClass: 0, flowLabel: 0, hopLimit: 255 }],
    [sync, { trafficClass: 0xb8, flowLabel: 9, hopLimit: 64 }],
  ]) {
    const pair = Pair.connected(connectionOf({ ...BEST, ...settings }));
    pair.up(udp(fields));
    assert.deepEqual(pair.gateway.packets, [udp(expected)]);
  }
});

test("ends that ask for different modes agree on the one that loses less", () => {
  for (const [device, gateway, agreed] of [
    ["sync", "preset", "sync"],
    ["preset", "strict", "strict"],
    ["strict", "sync", "strict"],
    ["preset", "off", "off"],
    ["off", "sync", "off"],
  ]) {
    const pair = Pair.connected(...[device, gateway].map((mode) => connectionOf({ ...BEST, "x-schc-mode": mode })));
    pair.up();
    assert.deepEqual(
      [pair.device.status.child.mode, pair.gateway.status.child.mode, pair.gateway.packets],
      [agreed, agreed, [udp()]],
    );
  }
  const pair = Pair.connected(
    ...[64, 65].map((limit) => connectionOf({ ...BEST, "x-schc-mode": "sync", "x-schc-hop-limit": limit })),
  );
  pair.up(udp({ hopLimit: 3 }));
  assert.deepEqual(pair.gateway.packets, [udp({ hopLimit: 3 })]);
});

test("what the best rule does not fit takes the fallback and is not repaired", () => {
  const wrongChecksum = udp();
  wrongChecksum[47] ^= 1;
  const wrongLength = udp();
  wrongLength[45] -= 1;
  const withOptions = ipv6({
    protocol: 60,
    payload: Buffer.concat([Buffer.from([17, 0, 1, 4, 0, 0, 0, 0]), udp().subarray(40)]),
  });
  for (const mode of ["preset", "sync", "off"]) {
    const pair = Pair.connected(connectionOf({ ...BEST, "x-schc-mode": mode }));
    const packets = [wrongChecksum, wrongLength, withOptions];
    for (const packet of packets) pair.up(packet);
    assert.deepEqual(pair.gateway.packets, packets);
  }
});

test("a tunnel that admits its own ends and a subnet sends fewer bytes between the ends", () => {
  const pair = Pair.connected(connectionOf({ ...BEST, type: "tunnel", rightsubnet: "cafe::/64" }));
  const packets = [udp(), udp({ to: "cafe::77" })];
  for (const packet of packets) pair.up(packet);
  assert.deepEqual(pair.gateway.packets, packets);
  // The choice of rule is one bit inside the encryption, and the other rule adds an interface identifier.
  assert.deepEqual(
    dataFrames(pair).map(({ bytes }) => bytes.length - "hello".length),
    [12, 20],
  );
});

test("the responder narrows the selectors, and both ends derive the narrower rule", () => {
  const narrow = {
    ...SITES,
    leftsubnet: "2001:db8:1::5/128",
    rightsubnet: "2001:db8:2::9/128",
    leftprotoport: "udp/7",
    rightprotoport: "udp/7",
  };
  for (const ends of [
    [SITES, narrow],
    [narrow, SITES],
  ]) {
    const pair = Pair.connected(...ends.map((settings) => connectionOf(settings)));
    const inside = { from: "2001:db8:1::5", to: "2001:db8:2::9", sourcePort: 7, destinationPort: 7 };
    pair.up(udp(inside));
    assert.deepEqual(pair.gateway.packets, [udp(inside)]);
    assert.equal(dataFrames(pair)[0].bytes.length, "hello".length + 11);
    assert.equal(pair.up(udp({ ...inside, sourcePort: 8 })), ends[0] === SITES ? "outside-selectors" : "no-policy");
  }
});

test("exceptions bypass and discard, in order, and cleartext that should be protected is refused", () => {
  const base = connectionOf({ ...BEST, leftprotoport: undefined, rightprotoport: undefined });
  const port = (number) =>
    base.gateway.selectors.map((selector) => ({ ...selector, protocol: 17, ports: { first: number, last: number } }));
  const rule = (action, number) => ({ action, device: base.device.selectors, gateway: port(number) });
  const pair = Pair.connected({ ...base, exceptions: [rule("discard", 23), rule("bypass", 23), rule("bypass", 123)] });
  const clear = udp({ destinationPort: 123 });
  assert.deepEqual(
    [pair.up(udp({ destinationPort: 23 })), pair.up(udp({ to: "cafe::3" })), pair.up(clear)],
    ["discarded-by-policy", "no-policy", undefined],
  );
  assert.deepEqual(pair.gateway.packets, [clear]);
  const { bytes } = pair.frames.at(-1);
  assert.deepEqual(bytes.subarray(2), clear);
  const inClear = (packet) => pair.gateway.receive(Buffer.concat([bytes.subarray(0, 2), packet]));
  assert.deepEqual(
    [inClear(udp()), inClear(udp({ destinationPort: 23 }))],
    ["unprotected-packet", "discarded-by-policy"],
  );
});

test("a keyless gateway passes on whole packets, from which a server makes the SA", async () => {
  const { Endpoint } = await import("../../../dist/host/core/endpoint.js");
  const connection = connectionOf({ ...BEST, "x-carriage": "routed", "x-radio-region": "none" });
  const pair = new Pair(connection, { ...connection, keying: { method: "none" } });
  const server = new Endpoint({ role: "gateway", radio: connection.radio, server: true });
  server.addPeer(connection);
  pair.device.endpoint.send(udp());
  const delivered = [];
  for (let round = 0; round < 3; round++) {
    pair.run(0);
    for (const packet of pair.gateway.packets.splice(0)) delivered.push(server.receive(packet.subarray(48)).packet);
    const frame = server.nextFrame();
    if (frame) pair.gateway.endpoint.send(downlink({ sourcePort: 50450, destinationPort: 50450, payload: frame }));
  }
  assert.deepEqual(delivered, [undefined, undefined, udp()]);
});
