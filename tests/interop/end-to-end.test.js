/** The three ways for a gateway to hold no keys. Its copy of the configuration has no secrets beside it. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readConnection } from "../../dist/host/config/read.js";
import { writeFiles } from "../host/config/support.js";
import { SoftDevice, startGateway } from "../support/devices.js";
import { cliPath, root } from "../support/environment.js";
import { Namespace, needsNamespaces } from "../support/namespace.js";
import { until } from "../support/processes.js";
import { needsStrongSwan, StrongSwan } from "../support/strongswan.js";

const SECRET = "one key is enough for a test";
const SECOND_SERVER = `conn second
    left=2001:db8:1::108
    right=2001:db8:3::4
    type=transport
    x-server=[2001:db8:f::4]
`;
const example = readFileSync(join(root, "examples", "end-to-end.conf"), "utf8");
const conf = writeFiles({
  "ipsec.conf": `${example}${SECOND_SERVER}conn %default\n x-radio-region=none`,
  keys: `: PSK "${SECRET}"`,
});
const secrets = join(conf, "..", "keys");

/** A gateway that routes, and behind it a machine with the given addresses. */
async function network(context, ...hosts) {
  const [near, far] = [new Namespace(context), new Namespace(context)];
  const cable = near.connect("2001:db8:f::ff/64", far, "2001:db8:f::fe/64");
  near.sysctl("all/forwarding", 1);
  far.ip(
    ...hosts.map((host) => `address add ${host}/64 dev ${cable} nodad`),
    "route add 2001:db8:1::/64 via 2001:db8:f::ff",
  );
  const startRadioGateway = () => startGateway(context, [conf, "--tun", "--radio", "local:[::1]"], near);
  return {
    far,
    gateway: await startRadioGateway(),
    startRadioGateway,
    startServer: (host) =>
      startGateway(context, [conf, "--secrets", secrets, "--radio", `udp:${host}`, "--tun", "--no-monitor"], far),
    device: async (conn) =>
      new SoftDevice(
        context,
        readConnection(conf, { conn, secrets }).connection,
        await near.udpSocket("::1"),
        50451,
        "::1",
      ),
    status: async () => JSON.parse((await near.run([process.execPath, cliPath, "gateway", "status", "--json"])).stdout),
    async answerAt(address) {
      const socket = await far.udpSocket(address, 5683);
      socket.on("message", (text, from) => socket.send(`${address} got ${text}`, from.port, from.address));
    },
  };
}

async function exchange(device, address) {
  // The long one needs fragments on the radio hop.
  for (const text of ["short", "long".repeat(300)]) {
    device.send(text);
    assert.equal(await device.next(), `${address} got ${text}`);
  }
}

test("(a) the gateway routes a device's IPv6 to a thinwire server", { skip: needsNamespaces() }, async (context) => {
  const net = await network(context, "2001:db8:f::1");
  net.far.ip("address add 2001:db8:3::1 dev lo");
  await net.startServer("2001:db8:f::1");
  await net.answerAt("2001:db8:3::1");
  await exchange(await net.device("routed"), "2001:db8:3::1");
  const { devices, events } = await net.status();
  assert.deepEqual([devices[0].state, events], ["routed", {}]);
});

test(
  "(b) the gateway relays frames to two servers, which follow it through a restart",
  { skip: needsNamespaces() },
  async (context) => {
    const net = await network(context, "2001:db8:f::2", "2001:db8:f::4");
    const servers = [await net.startServer("2001:db8:f::2"), await net.startServer("2001:db8:f::4")];
    assert.deepEqual(
      servers.map(({ started }) => started.devices),
      [1, 1],
    );
    const devices = { "2001:db8:3::2": await net.device("relayed"), "2001:db8:3::4": await net.device("second") };
    for (const [address, device] of Object.entries(devices)) {
      await net.answerAt(address);
      await exchange(device, address);
    }
    await net.gateway.stop("SIGKILL");
    await net.startRadioGateway();
    for (const [address, device] of Object.entries(devices)) await exchange(device, address);
    for (const { stderr } of servers) assert.equal(stderr.match(/ike-established/g).length, 1);
  },
);

test(
  "(c) a device speaks standard IKEv2 and ESP to a stock strongSwan",
  { skip: needsStrongSwan() },
  async (context) => {
    const net = await network(context, "2001:db8:f::3");
    net.far.ip("address add 2001:db8:3::3 dev lo");
    const swan = await StrongSwan.start(net.far, {
      local: { address: "2001:db8:f::3", selector: "2001:db8:3::3" },
      remote: { address: "2001:db8:1::107", id: "keyid:standard", selector: "2001:db8:2::107" },
      ike: "aes128ccm8-prfsha256-x25519",
      esp: "aes128ccm8",
      secret: SECRET,
    });
    await net.answerAt("2001:db8:3::3");
    const device = await net.device("standard");
    await swan.logs(/CHILD_SA data\{1\} established/);
    await exchange(device, "2001:db8:3::3");

    const lengths = [];
    const { transmit } = device;
    device.transmit = (frame) => (lengths.push(frame.length), transmit(frame));
    device.send("");
    await until(() => device.inbox.length > 0);
    // Link address and RuleID, then ESP: header, IV, the inner IPv6 and UDP, trailer with padding, and ICV.
    assert.deepEqual(lengths, [2 + 8 + 8 + 48 + 4 + 8]);
  },
);
