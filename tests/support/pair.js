/** A device and a gateway joined by a perfect channel in virtual time, for tests to meddle with. */
import { parseConnection } from "../../dist/host/config/read.js";
import { Endpoint } from "../../dist/host/core/endpoint.js";
import { parseIpv6 } from "../../dist/host/address.js";
import { SeededRandom } from "../../dist/host/sim/random.js";

export const BEST = {
  left: "cafe::102",
  right: "cafe::2",
  leftid: "@[node-001]",
  type: "transport",
  leftprotoport: "udp/12345",
  rightprotoport: "udp/12345",
};
export const SITES = {
  left: "cafe::102",
  right: "cafe::2",
  leftsubnet: "2001:db8:1::/64",
  rightsubnet: "2001:db8:2::/64",
};

export function confText(settings) {
  const lines = Object.entries({ authby: "secret", ...settings }).filter(([, value]) => value !== undefined);
  return `conn test\n${lines.map(([keyword, value]) => `    ${keyword}=${value}\n`).join("")}`;
}

/** A connection from ipsec.conf settings. `changes` go straight into the result. */
export function connectionOf(settings, changes = {}) {
  const keying = { method: "psk", secret: Buffer.from("a test key, public by design") };
  return { ...parseConnection(confText(settings), { needSecrets: false }), keying, ...changes };
}

/** An IPv6 packet, built here so that the tests do not lean on the code under test. */
export function ipv6({
  from = "cafe::102",
  to = "cafe::2",
  protocol,
  payload,
  trafficClass = 0,
  flowLabel = 0,
  hopLimit = 255,
}) {
  const header = Buffer.alloc(8);
  header.writeUInt32BE(((6 << 28) | (trafficClass << 20) | flowLabel) >>> 0);
  header.writeUInt16BE(payload.length, 4);
  header.set([protocol, hopLimit], 6);
  const address = (value) => (typeof value === "string" ? parseIpv6(value) : value);
  return new Uint8Array(Buffer.concat([header, address(from), address(to), payload]));
}

export function udp({ sourcePort = 12345, destinationPort = 12345, payload = "hello", ...fields } = {}) {
  const datagram = Buffer.concat([Buffer.alloc(8), Buffer.from(payload)]);
  [sourcePort, destinationPort, datagram.length].forEach((value, index) => datagram.writeUInt16BE(value, 2 * index));
  const packet = ipv6({ ...fields, protocol: 17, payload: datagram });
  let sum = 17 + datagram.length;
  for (let i = 8; i < packet.length; i += 2) sum += (packet[i] << 8) | (packet[i + 1] ?? 0);
  const checksum = 0xffff - (sum % 0xffff);
  packet.set([checksum >> 8, checksum & 0xff], 46);
  return packet;
}

export const downlink = (fields) => udp({ from: "cafe::2", to: "cafe::102", ...fields });

class End {
  packets = [];
  events = [];
  refusals = [];
  traces = [];

  constructor(role, connection, random, options) {
    Object.assign(this, { role, connection, random, options });
    this.restart(0);
  }

  restart(now) {
    const { role, connection, random } = this;
    const trace = this.options.trace ? (record) => this.traces.push(record) : undefined;
    this.endpoint = new Endpoint({ role, radio: connection.radio, seed: random.bytes(48), trace });
    this.endpoint.advance(now);
    this.endpoint.addPeer(connection, this.options[role]);
  }

  get status() {
    return this.endpoint.status(this.connection.linkAddress);
  }

  receive(frame) {
    const { packet, refused } = this.endpoint.receive(frame);
    if (packet) this.packets.push(packet);
    if (refused) this.refusals.push(refused);
    return refused;
  }

  /** The reasons of the events of one kind. */
  reported(kind) {
    return this.events.filter((event) => event.kind === kind).map((event) => event.reason ?? "ok");
  }
}

export class Pair {
  now = 0;
  /** Every frame sent: `{ time, direction, kind, bytes }`. */
  frames = [];
  /** Gives the frames to deliver for one that was sent. */
  channel = (frame) => [frame.bytes];

  constructor(device, gateway = device, options = {}) {
    const random = new SeededRandom(options.seed ?? 1);
    this.device = new End("device", device, random, options);
    this.gateway = new End("gateway", gateway, random, options);
  }

  /** A pair whose handshake is over. */
  static connected(device, gateway, options) {
    const pair = new Pair(device, gateway, options).settle();
    if (!pair.device.status.child || !pair.gateway.status.child) throw new Error(JSON.stringify(pair.device.events));
    return pair;
  }

  /** Carries one frame from each end that has one. */
  exchange() {
    let moved = false;
    const ways = [
      ["up", this.device, this.gateway],
      ["down", this.gateway, this.device],
    ];
    // Both are taken first, so messages can cross as they do in the air.
    for (const [direction, , to, bytes] of ways.map((way) => [...way, way[1].endpoint.nextFrame()])) {
      if (!bytes) continue;
      const frame = { time: this.now, direction, kind: this.gateway.endpoint.classify(bytes, direction), bytes };
      this.frames.push(frame);
      for (const delivered of this.channel(frame)) if (to.endpoint.listening) to.receive(delivered);
      moved = true;
    }
    for (const end of [this.device, this.gateway]) {
      for (let event; (event = end.endpoint.nextEvent());) end.events.push(event);
    }
    return moved;
  }

  /** Runs until `done`, or for `milliseconds` at most. */
  run(milliseconds, done = () => false) {
    const end = this.now + milliseconds;
    for (let steps = 0; steps < 1e6; steps++) {
      if (this.exchange()) continue;
      if (done() || this.now >= end) return this;
      this.now = Math.min(
        end,
        Math.max(this.now, Math.min(this.device.endpoint.deadline, this.gateway.endpoint.deadline)),
      );
      this.device.endpoint.advance(this.now);
      this.gateway.endpoint.advance(this.now);
    }
    throw new Error("the endpoints never come to rest");
  }

  settle(milliseconds = 3_600_000) {
    return this.run(milliseconds, () => !this.device.status.busy && !this.gateway.status.busy);
  }

  /** Sends a packet and waits until it has left. Returns the reason if it is refused. */
  send(end, packet) {
    const refused = end.endpoint.send(packet);
    this.run(86_400_000, () => end.status.queued === 0);
    return refused;
  }

  up(packet = udp()) {
    return this.send(this.device, packet);
  }

  down(packet = downlink()) {
    return this.send(this.gateway, packet);
  }

  /** The frames of an uplink packet, kept from the gateway. */
  intercept(packet = udp()) {
    const { channel } = this;
    const kept = [];
    this.channel = ({ bytes }) => (kept.push(bytes), []);
    this.up(packet);
    this.channel = channel;
    return kept;
  }
}
