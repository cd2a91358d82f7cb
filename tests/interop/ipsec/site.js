/** A namespace for a stock daemon, with a thinwire device behind its TUN interface, in real time. */
import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { Namespace } from "../../support/namespace.js";
import { SITES, udp } from "../../support/pair.js";
import { until } from "../../support/processes.js";
import { standardPair } from "../../support/standard-pair.js";

export const DEVICE = { address: SITES.left, selector: SITES.leftsubnet, host: "2001:db8:1::1" };
export const DAEMON = { address: SITES.right, selector: SITES.rightsubnet, host: "2001:db8:2::1" };
export const PORT = 12345;
const TICK_MS = 20;

export class Site {
  #sent = 0;

  static async open(context) {
    const site = Object.assign(new Site(), { namespace: new Namespace(), context });
    context.after(() => site.#close());
    site.relay = site.namespace.start([process.execPath, fileURLToPath(new URL("relay.js", import.meta.url))], {
      stdio: ["ignore", "pipe", "pipe", "ipc"],
      serialization: "advanced",
    });
    await site.relay.prints(/open/);
    site.namespace.ip(
      `address add ${DAEMON.address}/64 dev radio nodad`,
      `address add ${DAEMON.host}/128 dev lo`,
      "link set radio up",
    );
    site.relay.child.on("message", (packet) => site.#step(packet));
    return site;
  }

  /** Starts the device, or restarts it, from ipsec.conf settings. */
  boot(settings, { initiate = true, seed = 1 } = {}) {
    this.pair = standardPair(settings, { device: { initiate }, trace: true, seed });
    this.device = this.pair.device;
    this.bootedAt = Date.now();
    this.timer ??= setInterval(() => this.#step(), TICK_MS);
  }

  #step(arrived) {
    if (!this.timer) return;
    if (arrived) this.pair.gateway.endpoint.send(arrived);
    this.pair.run(Math.max(0, Date.now() - this.bootedAt - this.pair.now));
    for (const packet of this.pair.gateway.packets.splice(0)) this.relay.child.send(packet);
  }

  #close() {
    this.timer = void clearInterval(this.timer);
    return this.namespace.close();
  }

  /** Waits until the device has reported this many events of a kind and is at rest. Gives their reasons. */
  async reports(kind, count = 1) {
    const { device } = this;
    await until(
      () => device.reported(kind).length >= count && !device.status.busy,
      () => `${count} of ${kind} in ${JSON.stringify(device.events)}, refusing ${device.refusals}\n${this.daemon?.log}`,
    );
    return device.reported(kind);
  }

  /** The suite of the latest keys of a kind, "ike-keys" or "esp-keys". */
  suite(kind) {
    return this.device.traces.findLast((record) => record.kind === kind).suite;
  }

  /** Sends one datagram through the tunnel to a socket in the namespace, and checks that it comes back. */
  async echo({ length = 32, from = DEVICE.host, to = DAEMON.host } = {}) {
    if (!this.socket) {
      this.socket = await this.namespace.udpSocket(to, PORT);
      this.socket.on("message", (data, { port, address }) => this.socket.send(data, port, address));
    }
    const payload = Buffer.alloc(length, ++this.#sent);
    assert.equal(this.device.endpoint.send(udp({ from, to, payload })), undefined);
    const answer = await until(
      () => this.device.packets.shift(),
      () => `an echo, refusing ${this.device.refusals}\n${this.daemon?.log}`,
    );
    assert.deepEqual(answer.subarray(8, 44), udp({ from: to, to: from }).subarray(8, 44));
    assert.deepEqual(Buffer.from(answer.subarray(48)), payload);
  }
}
