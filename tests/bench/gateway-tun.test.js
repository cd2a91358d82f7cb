/** The same echo load through two thinwire daemons and through two of strongSwan's, each with a TUN interface. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { writeFiles } from "../host/config/support.js";
import { startGateway } from "../support/devices.js";
import { needsProgram, root, scratchFolder } from "../support/environment.js";
import { Namespace } from "../support/namespace.js";
import { needsStrongSwan, StrongSwan } from "../support/strongswan.js";

const ROUNDS = 7;
const SECRET = "a key for a benchmark only";
const DEVICE = { address: "fd00::1", selector: "fd01::1" };
const GATEWAY = { address: "fd00::2", selector: "fd02::1" };
const CONF = `conn bench
  left=${DEVICE.address}
  leftsubnet=${DEVICE.selector}[udp/12345]
  right=${GATEWAY.address}
  rightsubnet=${GATEWAY.selector}[udp/12345]
  x-radio-region=none`;

/** Each starts a tunnel between two namespaces, and gives its two daemons. */
const TUNNELS = {
  async thinwire(context, near, far) {
    const conf = writeFiles({ "ipsec.conf": CONF, "ipsec.secrets": `: PSK "${SECRET}"` });
    const gateway = await startGateway(context, [conf, "--tun", "--radio", `udp:${GATEWAY.address}`], near);
    const device = far.start([process.execPath, join(root, "tests/bench/echo/device.js"), conf, GATEWAY.address]);
    await gateway.prints(/ike-established/);
    return [gateway, device];
  },
  async strongSwan(_, near, far) {
    const suites = { ike: "aes128ccm8-prfsha256-x25519", esp: "aes128ccm8", secret: SECRET };
    const gateway = await StrongSwan.start(near, { local: GATEWAY, remote: DEVICE, ...suites });
    const device = await StrongSwan.start(far, { local: DEVICE, remote: GATEWAY, ...suites });
    await device.swanctl("--initiate", "--child", "data");
    return [gateway.program, device.program];
  },
};

function processorMicroseconds({ child: { pid } }) {
  const nanoseconds = (thread) => parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, "utf8"));
  return readdirSync(`/proc/${pid}/task`).reduce((sum, thread) => sum + nanoseconds(thread) / 1000, 0);
}

const median = (values) => values.toSorted((one, other) => one - other)[values.length >> 1];

test(
  "an echo load through TUN, beside strongSwan's user-space ESP",
  { skip: needsStrongSwan() || needsProgram("gcc") },
  async (context) => {
    const echo = join(scratchFolder(), "echo");
    execFileSync("gcc", ["-O2", "-Wall", "-Wextra", "-Werror", "-o", echo, join(root, "tests/bench/echo/echo.c")]);
    const tunnels = [];
    for (const [name, start] of Object.entries(TUNNELS)) {
      const [near, far] = [new Namespace(context), new Namespace(context)];
      near.connect(`${GATEWAY.address}/64`, far, `${DEVICE.address}/64`);
      near.ip(`address add ${GATEWAY.selector} dev lo`);
      far.ip(`address add ${DEVICE.selector} dev lo`);
      const [gateway] = await start(context, near, far);
      await far.start([echo, "serve", DEVICE.selector]).prints(/ready/);
      tunnels.push({ name, near, gateway, rates: [], costs: [] });
    }
    for (let round = 0; round < ROUNDS; round++) {
      for (const { near, gateway, rates, costs } of tunnels) {
        const before = processorMicroseconds(gateway);
        const roundTrips = Number((await near.run([echo, "load", GATEWAY.selector, DEVICE.selector])).stdout);
        assert.ok(roundTrips > 0);
        rates.push(2 * roundTrips);
        costs.push((processorMicroseconds(gateway) - before) / (2 * roundTrips));
      }
    }
    for (const { name, rates, costs } of tunnels) {
      context.diagnostic(
        `${name}: ${median(rates)} datagrams/s, ${median(costs).toFixed(1)} µs of the gateway's processor time each`,
      );
    }
  },
);
