/** Stock programs reach the Nucleo's image, running in QEMU, through the gateway's TUN interface. */
import assert from "node:assert/strict";
import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readConnection } from "../../dist/host/config/read.js";
import { buildFirmware } from "../../dist/host/firmware/build.js";
import { startEmulator } from "../../dist/host/firmware/emulator.js";
import { Board } from "../../dist/host/serial/board.js";
import { needsQemu } from "../firmware/probe.js";
import { writeFiles } from "../host/config/support.js";
import { startGateway } from "../support/devices.js";
import { cliPath, needsProgram, root } from "../support/environment.js";
import { Namespace, needsNamespaces } from "../support/namespace.js";

const DEVICE = "2001:db8:1::103";
const application = join(root, "examples", "coap", "coap.ts");
const example = (name) => readFileSync(join(root, "examples", name), "utf8");
const skip =
  needsNamespaces() ||
  needsQemu() ||
  needsProgram("coap-client-notls", "libcoap3-bin") ||
  needsProgram("ping", "iputils-ping") ||
  needsProgram("socat");

async function ping(namespace, ...args) {
  const { stdout, stderr } = await namespace.run(["ping", "-c", "1", "-W", "30", ...args]);
  return stdout + stderr;
}

test("libcoap's client, ping and socat reach an emulated device on the local channel", { skip }, async (context) => {
  const conf = writeFiles({ "ipsec.conf": example("fleet.conf"), "ipsec.secrets": example("ipsec.secrets") });
  await buildFirmware({ board: "nucleo-f411re", application });
  const laptop = new Namespace(context);
  const gateway = await startGateway(context, [conf, "--tun"], laptop);
  const device = laptop.start([
    process.execPath,
    cliPath,
    "emulate",
    conf,
    "--conn",
    "greenhouse",
    "--app",
    application,
    "--join",
  ]);
  await device.prints(/child-created/);

  const coap = await laptop.run(["coap-client-notls", "-p", "5683", "-m", "get", `coap://[${DEVICE}]/`]);
  assert.equal(coap.stdout.trim(), "hello");
  assert.match(await ping(laptop, DEVICE), /64 bytes from 2001:db8:1::103/);
  await laptop.run(["socat", "-u", "-", `UDP6:[${DEVICE}]:5683`], { input: "from socat" });
  await device.prints(/datagram from \[2001:db8:1::1\]:\d+: "from socat"/);
  const listener = await laptop.udpSocket("2001:db8:1::1", 5683);
  device.child.stdin.write("typed\n");
  assert.equal(String(await new Promise((resolve) => listener.once("message", resolve))), "typed");

  laptop.ip("route add 2001:db8:1::/64 dev thinwire0", "address add 2001:db8:9::1 dev lo");
  assert.match(await ping(laptop, "2001:db8:1::999"), /Address unreachable/);
  assert.match(await ping(laptop, "-I", "2001:db8:9::1", DEVICE), /Administratively prohibited/);
  assert.match(await ping(laptop, "-M", "do", "-s", "1233", DEVICE), /mtu: 1280/);

  writeFileSync(conf, example("fleet.conf").replace("::104", "::204"));
  gateway.child.kill("SIGHUP");
  await gateway.prints(/"changed":1/);
  assert.deepEqual(laptop.ip("route show dev thinwire0").match(/::[12]0\d/g), ["::103", "::204"]);
  assert.match(await ping(laptop, DEVICE), /64 bytes from/);
  assert.equal((await device.stop()).status, 0);

  laptop.ip("link delete thinwire0");
  const { status, stderr } = await gateway.ended;
  assert.deepEqual([status, /thinwire0 was deleted/.test(stderr)], [1, true]);
});

test("a board on a serial port is found again after an unplug", { skip }, async (context) => {
  const conf = writeFiles({ "ipsec.conf": example("fleet.conf"), "ipsec.secrets": example("ipsec.secrets") });
  const port = join(conf, "..", "ttyACM0");
  // A device with no radio stands in for a modem: its serial line is the air.
  async function plugIn() {
    const emulator = await startEmulator({ device: "qemu", application });
    context.after(emulator.stop);
    const board = await Board.open(emulator.port);
    await board.provisionDevice(readConnection(conf, { conn: "greenhouse" }).connection);
    await board.close();
    symlinkSync(emulator.port, port);
    return emulator;
  }
  const first = await plugIn();
  const laptop = new Namespace(context);
  const gateway = await startGateway(context, [conf, "--tun", "--radio", `modem:${port}`], laptop);
  assert.match(await ping(laptop, DEVICE), /64 bytes from/);
  rmSync(port);
  await first.stop();
  await gateway.prints(/modem lost/);
  await plugIn();
  await gateway.prints(/modem is back[^]*ike-established/);
  assert.match(await ping(laptop, DEVICE), /64 bytes from/);
});
