import assert from "node:assert/strict";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { datagram, textOf } from "../../support/devices.js";
import { scratchFolder } from "../../support/environment.js";
import { until } from "../../support/processes.js";
import { numberedConnection, VirtualGateway } from "../../support/virtual-gateway.js";
import { peerSocket, recordingLog } from "./support.js";

const MINUTE = 60_000;

async function fleet(connections, options) {
  const net = await new VirtualGateway().start(connections, options);
  const devices = connections.map((connection) => net.boot(connection));
  net.run(5 * MINUTE);
  return { net, devices };
}

function sendUp(net, device, text) {
  net.act(device, (endpoint) => endpoint.send(datagram(device.connection, "up", text)));
  net.run(MINUTE);
}

function sendDown(net, { connection }, text) {
  net.send(datagram(connection, "down", text));
  net.run(MINUTE);
}

const taken = (list) => list.splice(0).map(({ packet, name }) => `${name} ${textOf(packet)}`);
const states = (net) => net.gateway.status().devices.map(({ state }) => state);

test("each device gets its own packets, and the network learns who sent what", async () => {
  const { net, devices } = await fleet([1, 2].map((number) => numberedConnection(number)));
  for (const device of devices) sendUp(net, device, "hello");
  sendDown(net, devices[1], "answer");
  assert.deepEqual([taken(net.uplinks), taken(net.downlinks)], [["d1 hello", "d2 hello"], ["d2 answer"]]);
  assert.deepEqual([states(net), net.gateway.status().drops], [["up", "up"], {}]);
});

test("devices that claim the same identity, address or selectors are refused by name", async () => {
  const claims = {
    "leftid=@D1": /conn d1 and conn d2 both claim the identity/,
    "left=fd00::1:1": /both claim the address fd00::1:1/,
    "type=tunnel\nleftsubnet=fd00::1:0/112": /both claim the address fd00::1:1/,
    "x-link-address=1": /both claim the link address 1/,
    "x-radio-sf=9": /conn d2 has other radio settings/,
  };
  for (const [lines, message] of Object.entries(claims)) {
    await assert.rejects(new VirtualGateway().start([numberedConnection(1), numberedConnection(2, lines)]), message);
  }
});

test("a device's own key does not get it another's identity, link address or addresses", async () => {
  const log = recordingLog();
  const { net, devices } = await fleet([numberedConnection(1), numberedConnection(2)], { log });
  const ownKey = ': PSK "the key of device number 2"';
  for (const lines of ["leftid=@d1", "left=fd00::1:1"]) sendUp(net, net.boot(numberedConnection(2, lines)), "posing");
  sendUp(net, net.boot(numberedConnection(1, "", ownKey)), "posing");
  net.devices.set(1, devices[0]);
  sendUp(net, devices[0], "still here");
  assert.deepEqual(taken(net.uplinks), ["d1 still here"]);
  assert.ok(log.lines.some(({ device, reason }) => device === "d1" && reason === "authentication-failed"));
});

test("replayed and altered frames from elsewhere neither deliver nor move a device's downlinks", async () => {
  const net = await new VirtualGateway().start([numberedConnection(1)]);
  const recorded = [];
  net.copies = ({ frame, up }) => (up && recorded.push(frame), 1);
  const device = net.boot(numberedConnection(1));
  sendUp(net, device, "once");
  const paths = [];
  net.copies = ({ path, up }) => (up || paths.push(path.name), 1);
  for (const frame of recorded) {
    for (const copy of [frame, frame.with(-1, ~frame.at(-1))]) net.hear(copy, { name: "elsewhere" });
  }
  net.run(MINUTE / 2);
  paths.length = 0;
  net.send(datagram(device.connection, "down", "answer"));
  net.run(1000);
  assert.deepEqual([taken(net.uplinks), taken(net.downlinks), paths], [["d1 once"], ["d1 answer"], ["here"]]);
});

test("a device that moves is followed, also if it restarts on the way", async () => {
  const { net, devices } = await fleet([numberedConnection(1)]);
  devices[0].path = { name: "there" };
  sendUp(net, devices[0], "moved");
  sendDown(net, devices[0], "followed");
  const restarted = net.boot(devices[0].connection, { place: "yonder" });
  net.run(MINUTE);
  sendDown(net, restarted, "found");
  assert.deepEqual(taken(net.downlinks), ["d1 followed", "d1 found"]);
});

test("downlinks wait in a bounded queue until a sleeping device speaks", async () => {
  const { net, devices } = await fleet([numberedConnection(1, "x-listen=window")]);
  for (let number = 0; number < 10; number++) sendDown(net, devices[0], String(number));
  const {
    drops,
    devices: [{ queued }],
  } = net.gateway.status();
  assert.deepEqual([net.downlinks, net.uplinks, queued, drops], [[], [], 8, { "queue-full": 2 }]);
  sendUp(net, devices[0], "awake");
  assert.deepEqual(
    taken(net.downlinks),
    [0, 1, 2, 3, 4, 5, 6, 7].map((number) => `d1 ${number}`),
  );
});

test("a reload keeps the SAs of unchanged devices, and a refused one keeps everything", async () => {
  const { net, devices } = await fleet([1, 2, 3].map((number) => numberedConnection(number)));
  const next = [
    { ...numberedConnection(1), name: "renamed" },
    numberedConnection(2, "", ": PSK other"),
    numberedConnection(4),
  ];
  assert.throws(() => net.gateway.reload([...next, numberedConnection(5, "leftid=@d4")]), {
    reason: "device-conflict",
  });
  assert.deepEqual(states(net), ["up", "up", "up"]);
  assert.deepEqual(net.gateway.reload(next), { added: 1, changed: 1, removed: 1 });
  assert.deepEqual(states(net), ["up", "down", "down"]);
  for (const device of [...devices, net.boot(next[2])]) sendUp(net, device, "hello");
  assert.deepEqual(taken(net.uplinks), ["renamed hello", "d4 hello"]);
});

test("refused packets get the ICMPv6 error that a router would send, ten at once at most", async () => {
  const connection = numberedConnection(1, "leftprotoport=udp/5683");
  const { net } = await fleet([connection]);
  net.send(datagram(connection, "down", "", 9));
  net.send(datagram(numberedConnection(7), "down", ""));
  net.send(datagram(connection, "down", "x".repeat(1600)));
  const typesAndCodes = net.uplinks.map(({ packet }) => packet.toString("hex", 40, 42));
  assert.deepEqual(typesAndCodes, ["0101", "0103", "0200"]);
  for (let count = 0; count < 50; count++) net.send(datagram(connection, "down", "", 9));
  assert.equal(net.uplinks.length, 10);
});

test("a packet for a device that never answers ends in address unreachable", async () => {
  const connection = numberedConnection(1);
  const net = await new VirtualGateway().start([connection]);
  const packet = datagram(connection, "down", "anyone there?");
  net.send(packet);
  assert.equal(net.uplinks.length, 0);
  net.run(20 * MINUTE);
  assert.deepEqual(
    net.uplinks.map(({ packet }) => [packet.toString("hex", 40, 42), packet.subarray(48)]),
    [["0103", packet]],
  );
});

test("with manual keys, a restart repeats no sequence number and accepts no replay", async () => {
  const secrets = `: ESP-UP 0x00001001 0x${"11".repeat(19)}\n: ESP-DOWN 0x00001002 0x${"22".repeat(19)}`;
  const connection = numberedConnection(1, "x-keying=manual", secrets);
  const state = join(scratchFolder(), "state");
  await assert.rejects(new VirtualGateway().start([connection]), /--state/);
  const { net, devices } = await fleet([connection], { state });
  const recorded = [];
  net.copies = ({ frame, up }) => (up && recorded.push(frame), 1);
  devices[0].endpoint.reserveSequenceNumbers(1, { first: 1, limit: 100 });
  for (const text of ["before", "after"]) {
    sendUp(net, devices[0], text);
    sendDown(net, devices[0], text);
    await net.start([connection], { state });
    for (const frame of recorded) net.hear(frame);
  }
  assert.deepEqual([taken(net.uplinks), taken(net.downlinks)], Array(2).fill(["d1 before", "d1 after"]));
  writeFileSync(join(state, readdirSync(state)[0]), "");
  await assert.rejects(net.start([connection], { state }), /is damaged/);
});

test("a server speaks only for its own devices, and within the gateway's duty cycle", async (context) => {
  const servers = [await peerSocket(context), await peerSocket(context)];
  const relayed = (index) => numberedConnection(index + 1, `x-keying=none\nx-server=127.0.0.1:${servers[index].port}`);
  const net = await new VirtualGateway().start([relayed(0), relayed(1)]);
  context.after(() => net.gateway.close());
  let airtime = 0;
  net.copies = ({ frame }) => ((airtime += net.airtime.milliseconds(frame.length)), 0);
  net.hear(Uint8Array.of(1, 42));
  const uplink = await servers[0].next();
  assert.equal(uplink.toString("hex"), "0001" + "02" + "012a");
  const answer = (frame) => servers[0].send(Buffer.concat([Buffer.of(0, 1, frame.length), frame]), uplink.port);
  for (let count = 0; count < 60; count++) answer(Buffer.alloc(250, 1));
  for (const frame of [Buffer.alloc(251, 1), Buffer.of(2, 0)]) answer(frame);
  await until(() => net.gateway.status().drops["wrong-server"]);
  assert.deepEqual(net.gateway.status().drops, { "queue-full": 27, "too-long": 1, "wrong-server": 1 });
  net.run(10 * MINUTE);
  // A sixth of the hour's 36 s at once, and the rest spread over the hour.
  assert.ok(airtime > 10_000 && airtime <= 6000 + 30_000 / 6, `${airtime} ms`);
});
