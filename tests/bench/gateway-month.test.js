import assert from "node:assert/strict";
import { test } from "node:test";
import { heapBytes } from "../../dist/host/bench/desktop-workload.js";
import { SeededRandom } from "../../dist/host/sim/random.js";
import { datagram } from "../support/devices.js";
import { numberedConnection, VirtualGateway } from "../support/virtual-gateway.js";

const [MINUTE, HOUR, DAY] = [60_000, 3_600_000, 86_400_000];
const [DEVICES, DAYS] = [100, 30];
const GATEWAY_RESTART_DAYS = [2, 9];
const [LOSS, DUPLICATION, CORRUPTION] = [0.1, 0.05, 0.02];
const HOP_LIMIT_OFFSET = 7;
const ADDRESS_UNREACHABLE = "0103";

/** Datagram `number` is fixed by its device and direction, so nothing need be kept but whether it has arrived. */
class Ledger {
  arrived = new Uint8Array(DEVICES * DAYS * 24);
  sent = 0;
  delivered = 0;

  constructor(connections, direction) {
    const packet = (number) =>
      datagram(connections[number % DEVICES], direction, String(number).padEnd(number % 97 ? 12 : 400));
    this.packet = (number) => packet(number).fill(255, HOP_LIMIT_OFFSET, HOP_LIMIT_OFFSET + 1);
  }

  issue(number) {
    this.sent++;
    return this.packet(number);
  }

  receive(packet, name) {
    const number = Number(Buffer.from(packet).subarray(48));
    assert.deepEqual([Buffer.from(packet), name], [this.packet(number), `d${(number % DEVICES) + 1}`]);
    assert.equal(this.arrived[number]++, 0, `datagram ${number} came twice`);
    this.delivered++;
  }
}

test("a month of 100 devices with loss, reboots and rekeys delivers nothing wrong or twice, in flat memory", async (context) => {
  const random = new SeededRandom(1);
  const connections = Array.from({ length: DEVICES }, (_, index) =>
    numberedConnection(
      index + 1,
      `x-listen=${index % 2 ? "window" : "always"}\npfs=${index % 3 ? "no" : "yes"}\nleftprotoport=udp/5683\nrightprotoport=udp/5683`,
    ),
  );
  const [up, down] = [new Ledger(connections, "up"), new Ledger(connections, "down")];
  const net = await new VirtualGateway().start(connections);
  // What no device has sent is the gateway's own answer for one that it could not reach.
  net.onUplink = (packet, name) =>
    name ? up.receive(packet, name) : assert.equal(packet.toString("hex", 40, 42), ADDRESS_UNREACHABLE);
  net.onDownlink = (packet, { connection }) => down.receive(packet, connection.name);
  net.copies = (flight) => {
    if (random.chance(CORRUPTION)) flight.frame[random.below(flight.frame.length)] ^= 1 << random.below(8);
    return random.chance(LOSS) ? 0 : random.chance(DUPLICATION) ? 2 : 1;
  };
  const boot = (connection) => net.boot(connection, { seed: random.bytes(48) });
  for (const connection of connections) boot(connection);

  const days = [];
  for (let day = 0, number = 0; day < DAYS; day++) {
    if (GATEWAY_RESTART_DAYS.includes(day)) await net.start(connections);
    const before = up.delivered;
    for (let turn = 0; turn < DAY / (HOUR / DEVICES); turn++, number++) {
      const connection = connections[number % DEVICES];
      if (random.chance(1 / (24 * 10))) boot(connection);
      if (random.chance(1 / 4)) net.send(down.issue(number));
      net.act(net.devices.get(connection.linkAddress), (endpoint) => endpoint.send(up.issue(number)));
      net.run(HOUR / DEVICES);
    }
    days.push({ delivered: up.delivered - before, core: net.gateway.status().stateBytes, heap: heapBytes() });
  }
  net.run(30 * MINUTE);

  const { events, devices } = net.gateway.status();
  const mean = (some, key) => Math.round(some.reduce((sum, day) => sum + day[key], 0) / some.length);
  const [early, late] = [days.slice(10, 15), days.slice(-5)];
  context.diagnostic(
    `up ${up.delivered} of ${up.sent}, down ${down.delivered} of ${down.sent}; ${JSON.stringify(events)}`,
  );
  for (const key of ["core", "heap"]) context.diagnostic(`${key}: ${mean(early, key)} bytes, then ${mean(late, key)}`);
  assert.ok(
    days.every(({ delivered }) => delivered > 0.75 * 24 * DEVICES),
    JSON.stringify(days),
  );
  assert.ok(down.delivered > 0.7 * down.sent && events["ike-rekeyed"] > 50 && events["child-created"] > 1500);
  assert.ok(devices.filter(({ state }) => state === "up").length >= 0.95 * DEVICES);
  for (const key of ["core", "heap"]) assert.ok(mean(late, key) < 1.05 * mean(early, key), key);
});
