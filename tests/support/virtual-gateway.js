/** The real `Gateway` and its devices in virtual time, with the air and the network in memory. */
import { parseConnection } from "../../dist/host/config/read.js";
import { Airtime } from "../../dist/host/core/airtime.js";
import { Endpoint } from "../../dist/host/core/endpoint.js";
import { Gateway } from "../../dist/host/gateway/gateway.js";

/** The connection of device `number`, with these lines in place of its own. */
export function numberedConnection(number, lines = "", secrets = `: PSK "the key of device number ${number}"`) {
  const own = `left=fd00::1:${number.toString(16)}\nleftid=@d${number}\nright=fd00::1\nx-link-address=${number}`;
  return parseConnection(`conn %default\n${own}\ntype=transport\nconn d${number}\n${lines}`, { secrets });
}

export class VirtualGateway {
  now = 0;
  /** By link address. */
  devices = new Map();
  /** What each is given is kept, unless a test replaces it. */
  uplinks = [];
  downlinks = [];
  onUplink = (packet, name) => this.uplinks.push({ packet: Buffer.from(packet), name });
  onDownlink = (packet, device) => this.downlinks.push({ packet, name: device.connection.name });
  /** How many times a frame arrives. */
  copies = () => 1;
  #alarm = { at: Infinity };
  #inFlight = [];

  /** A second call is a restart, with no chance to clean up. */
  async start(connections, options = {}) {
    this.airtime = new Airtime(connections[0].radio);
    this.#alarm = { at: Infinity };
    this.gateway = await Gateway.start({
      connections,
      clock: { now: () => this.now, setAlarm: (at, ring) => (this.#alarm = { at, ring }) },
      radio: async ({ hear }) => {
        this.hear = hear;
        return { name: "air", transmit: (frame, path) => this.#fly({ frame, path, up: false }), close() {} };
      },
      network: async ({ send }) => {
        this.send = send;
        return { name: "memory", setRoutes() {}, deliver: (...args) => this.onUplink(...args), close() {} };
      },
      ...options,
    });
    return this;
  }

  /** A second call for a link address is a reboot. The device hears only what is sent to its `place`. */
  boot(connection, { place = "here", seed } = {}) {
    const endpoint = new Endpoint({ role: "device", radio: connection.radio, seed });
    const device = { connection, endpoint, path: { name: place } };
    this.devices.set(connection.linkAddress, device);
    this.act(device, () => endpoint.addPeer(connection));
    return device;
  }

  act(device, action) {
    device.endpoint.advance(this.now);
    const result = action?.(device.endpoint);
    for (let frame; (frame = device.endpoint.nextFrame());) this.#fly({ frame, path: device.path, up: true });
    device.deadline = device.endpoint.deadline;
    return result;
  }

  run(milliseconds) {
    for (const end = this.now + milliseconds; ;) {
      let next = Math.min(this.#alarm.at, this.#inFlight[0]?.at ?? Infinity);
      for (const { deadline } of this.devices.values()) next = Math.min(next, deadline);
      this.now = Math.max(this.now, Math.min(next, end));
      if (next > end) return;
      while (this.#inFlight[0]?.at <= this.now) this.#land(this.#inFlight.shift());
      for (const device of this.devices.values()) if (device.deadline <= this.now) this.act(device);
      const { at, ring } = this.#alarm;
      if (at > this.now) continue;
      this.#alarm = { at: Infinity };
      ring();
    }
  }

  #fly(flight) {
    const at = this.now + Math.ceil(this.airtime.milliseconds(flight.frame.length));
    for (let left = this.copies(flight); left > 0; left--) this.#inFlight.push({ ...flight, at });
    this.#inFlight.sort((one, other) => one.at - other.at);
  }

  #land({ frame, path, up }) {
    if (up) return this.hear(frame, path);
    const device = this.devices.get(frame[0]);
    if (!device || (path && path.name !== device.path.name)) return;
    const packet = this.act(device, (endpoint) => endpoint.listening && endpoint.receive(frame).packet);
    if (packet) this.onDownlink(packet, device);
  }
}
