import assert from "node:assert/strict";
import { test } from "node:test";
import { parseIpv6 } from "../../../dist/host/address.js";
import { ICMP_ERRORS, icmpErrorPacket } from "../../../dist/host/gateway/network/icmp.js";
import { prefixesOf } from "../../../dist/host/gateway/network/interface.js";
import { udpRelay } from "../../../dist/host/gateway/network/udp-relay.js";
import { readUdpPacket, udpPacket } from "../../../dist/host/ipv6-packets.js";
import { fromHex, toHex } from "../../support/environment.js";
import { until } from "../../support/processes.js";
import { IPV6 } from "../capture/support.js";
import { LOOPBACK, peerSocket, portOf, recordingHost } from "./support.js";

const [DEVICE, GATEWAY] = ["::1", "::2"].map(parseIpv6);
const ROUTE = { name: "sensor", ranges: [], deviceAddress: DEVICE, peerAddress: GATEWAY };
const uplink = (sourcePort, destinationPort, text) =>
  udpPacket({ source: DEVICE, destination: GATEWAY, sourcePort, destinationPort }, Buffer.from(text));

async function openRelay(context, options, route = ROUTE) {
  const host = recordingHost();
  const relay = await udpRelay(options)(host);
  context.after(() => relay.close());
  relay.setRoutes([route]);
  const downlink = async () => {
    const { destination, sourcePort, destinationPort, payload } = readUdpPacket(await until(() => host.sent.shift()));
    assert.equal(toHex(destination), toHex(DEVICE));
    return [sourcePort, destinationPort, String(payload)];
  };
  return { host, relay, downlink };
}

test("a UDP packet has the checksum worked out by hand", () => assert.equal(toHex(uplink(1, 2, "")), IPV6));

test("a range becomes the fewest prefixes", () => {
  const prefixes = (first, last) =>
    prefixesOf({ first: parseIpv6(first), last: parseIpv6(last) }).map(({ text }) => text);
  assert.deepEqual(prefixes("fd00::3", "fd00::8"), ["fd00::3/128", "fd00::4/126", "fd00::8/128"]);
  assert.deepEqual(prefixes("::", `ffff${":ffff".repeat(7)}`), ["::/0"]);
});

test("no error answers an error, a multicast or a sender with no address", () => {
  const answered = (hex) => icmpErrorPacket(ICMP_ERRORS.prohibited, fromHex(hex), GATEWAY) !== undefined;
  const header = (next) => IPV6.slice(0, 80).replace("1140", `${next}40`);
  const allowed = [IPV6, `${header("3a")}80000000`, `${header("2c")}3a00000800000001 01000000`];
  const multicast = `${IPV6.slice(0, 48)}ff${IPV6.slice(50)}`;
  const forbidden = [
    `${header("3a")}01030000`,
    `${header("00")}3a00000000000000 01000000`,
    multicast,
    IPV6.replace("0001", "0000"),
  ];
  assert.deepEqual(
    [allowed.map(answered), forbidden.map(answered)],
    [
      [true, true, true],
      [false, false, false, false],
    ],
  );
  assert.equal(icmpErrorPacket(ICMP_ERRORS.packetTooBig, uplink(1, 2, "x".repeat(2000)), GATEWAY).length, 1280);
});

test("the relay gives each flow a socket of its own, and answers go back on that flow", async (context) => {
  const server = await peerSocket(context);
  const { relay, downlink } = await openRelay(context, { target: { ...LOOPBACK, port: server.port } });
  relay.deliver(uplink(10, 22, "one"), "sensor");
  relay.deliver(uplink(11, 22, "two"), "sensor");
  const [one, two] = [await server.next(), await server.next()].sort();
  assert.deepEqual([String(one), String(two), one.port === two.port], ["one", "two", false]);
  server.send("answer", two.port);
  assert.deepEqual(await downlink(), [22, 11, "answer"]);
});

test("a device cannot choose the local port, and a wrong checksum is not passed on", async (context) => {
  const server = await peerSocket(context);
  const { host, relay } = await openRelay(context, { target: LOOPBACK });
  relay.deliver(uplink(10, server.port, "chosen"), "sensor");
  relay.setRoutes([{ ...ROUTE, localPort: server.port }]);
  relay.deliver(uplink(10, server.port, "damaged").fill(0, 50, 51), "sensor");
  relay.deliver(uplink(10, server.port, "named"), "sensor");
  assert.deepEqual([String(await server.next()), host.drops], ["named", ["no-relay-port", "bad-checksum"]]);
});

test("a device that opens ever more flows loses its oldest", async (context) => {
  const server = await peerSocket(context);
  const { host, relay, downlink } = await openRelay(context, { target: { ...LOOPBACK, port: server.port } });
  const ports = [];
  for (let port = 1; port <= 17; port++) {
    relay.deliver(uplink(port, 9, "x"), "sensor");
    ports.push((await server.next()).port);
  }
  for (const port of ports.slice(0, 2)) server.send("answer", port);
  assert.deepEqual([await downlink(), host.sent], [[9, 2, "answer"], []]);
});

test("a forwarded port leads to a device, and its answer to the client", async (context) => {
  const client = await peerSocket(context);
  const forwards = [{ listen: LOOPBACK, device: "sensor", port: 5683 }];
  const { relay, downlink } = await openRelay(context, { target: LOOPBACK, forwards });
  client.send("get", portOf(relay));
  assert.deepEqual(await downlink(), [client.port, 5683, "get"]);
  relay.deliver(uplink(5683, client.port, "content"), "sensor");
  assert.equal(String(await client.next()), "content");
  assert.throws(() => relay.setRoutes([]), /cannot forward to sensor/);
});
