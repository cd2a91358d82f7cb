import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { appendFileSync } from "node:fs";
import { test } from "node:test";
import { readConnection } from "../../../dist/host/config/read.js";
import { SoftDevice, startGateway } from "../../support/devices.js";
import { thinwire } from "../../support/environment.js";
import { until } from "../../support/processes.js";
import { writeFiles } from "../config/support.js";
import { peerSocket } from "./support.js";

const SECRET = "a key that no log may show";
const DEFAULTS =
  "conn %default\n right=fd00::1\n type=transport\n leftprotoport=udp/5683\n rightprotoport=udp/5683\n x-radio-region=none\n";
const conn = (number, line = "") => `conn d${number}\n left=fd00::1:${number}\n leftid=@d${number}\n ${line}\n`;
const secrets = (...numbers) => numbers.map((number) => `@d${number} : PSK "${SECRET} ${number}"\n`).join("");
const portIn = (name) => Number(/:(\d+)(=|$)/.exec(name)[1]);

function joinGateway(context, conf, name, gateway) {
  const socket = createSocket("udp4").bind(0, "127.0.0.1").unref();
  return new SoftDevice(
    context,
    readConnection(conf, { conn: name }).connection,
    socket,
    portIn(gateway.started.radio),
  );
}

test("the daemon relays UDP, reports, reloads, survives kill -9 and stops cleanly", async (context) => {
  const conf = writeFiles({ "ipsec.conf": DEFAULTS + conn(1), "ipsec.secrets": secrets(1, 2) });
  const [server, client] = [await peerSocket(context), await peerSocket(context)];
  const start = (port) =>
    startGateway(context, [
      conf,
      "--radio",
      `local:${port}`,
      "--monitor",
      "0",
      "--udp",
      server.port,
      "--forward",
      "0=d1",
      "--log-level",
      "debug",
    ]);
  const gateway = await start(0);
  const device = joinGateway(context, conf, "d1", gateway);
  device.send("reading");
  server.send("noted", (await server.next()).port);
  assert.equal(await device.next(), "noted");
  client.send("request", portIn(gateway.started.network));
  assert.equal(await device.next(), "request");

  device.transmit(Uint8Array.of(99, 0));
  const metrics = () => fetch(`http://${gateway.started.monitor}/metrics`).then((response) => response.text());
  await until(async () => /^thinwire_drops_total\{reason="unknown-link-address"\} 1$/m.test(await metrics()));
  assert.match(await metrics(), /^thinwire_devices\{state="up"\} 1$/m);
  const status = (...args) => thinwire(["gateway", "status", "--monitor", gateway.started.monitor, ...args]);
  assert.match(status().stdout, /^d1 +1 +@d1 +fd00::1:1 +up preset /m);

  appendFileSync(conf, conn(2));
  gateway.child.kill("SIGHUP");
  await gateway.prints(/"added":1,"changed":0,"removed":0/);
  assert.deepEqual(
    JSON.parse(status("--json").stdout).devices.map(({ state }) => state),
    ["up", "down"],
  );
  appendFileSync(conf, conn(3));
  gateway.child.kill("SIGHUP");
  await gateway.prints(/conn d3 has no PSK.*reload refused/);
  appendFileSync(conf, " auto=ignore\n");

  const { stderr } = await gateway.stop("SIGKILL");
  assert.ok(
    stderr
      .trim()
      .split("\n")
      .every((line) => JSON.parse(line).level) && !stderr.includes(SECRET),
  );
  const { status: exitStatus, stderr: complaint } = status();
  assert.deepEqual([exitStatus, /no gateway/.test(complaint)], [1, true]);
  const restarted = await start(portIn(gateway.started.radio));
  await until(() => (device.send("back"), server.inbox.length > 0));
  assert.deepEqual([String(server.inbox[0]), (await restarted.stop()).status], ["back", 0]);
});

test("bad options are wrong usage, and a port that is taken is a failed job", async (context) => {
  const conf = writeFiles({ "ipsec.conf": DEFAULTS + conn(1), "ipsec.secrets": secrets(1) });
  for (const args of [
    ["--radio", "wifi"],
    ["--forward", "d1"],
    ["--tun", "--udp", "9"],
  ]) {
    assert.equal(thinwire(["gateway", conf, ...args]).status, 2, args.join(" "));
  }
  const { status, stderr } = thinwire([
    "gateway",
    conf,
    "--no-monitor",
    "--radio",
    `local:${(await peerSocket(context)).port}`,
  ]);
  assert.deepEqual([status, /another program listens there/.test(stderr)], [1, true]);
});
