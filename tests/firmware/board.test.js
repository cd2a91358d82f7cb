/** The board's commands against the built firmware, in QEMU and as a native process. */
import assert from "node:assert/strict";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { readPackets } from "../../dist/host/capture/read.js";
import { startEmulator } from "../../dist/host/firmware/emulator.js";
import { cliPath, root, scratchFolder, toHex } from "../support/environment.js";
import { udp } from "../support/pair.js";
import { Program, until } from "../support/processes.js";
import { needsCompilers, needsQemu } from "./probe.js";

const CONF = join(root, "examples", "sensor.conf");
const SECRETS = ["--secrets", join(root, "examples", "ipsec.secrets")];
const SENSOR = join(root, "examples", "sensor", "sensor.ts");
const [DEVICE, GATEWAY] = ["2001:db8:1::102", "2001:db8:1::1"];
const PORTS = { sourcePort: 5683, destinationPort: 5683 };
const up = (payload) => udp({ from: DEVICE, to: GATEWAY, ...PORTS, payload });
const down = (payload) => udp({ from: GATEWAY, to: DEVICE, ...PORTS, payload });

const scratch = scratchFolder();
const bench = join(scratch, "bench.conf");
writeFileSync(bench, `${readFileSync(CONF, "utf8")}    x-radio-region=none\n`);
const start = (...args) => new Program([process.execPath, cliPath, ...args]);

async function succeed(...args) {
  const { status, stdout, stderr } = await start(...args).ended;
  assert.equal(status, 0, stderr);
  return stdout;
}

/** Gives the packets that were delivered at either end, and the text of the frames file. */
async function simulate(packets, ...args) {
  const [input, output, frames] = ["input.hex", "output.pcap", "frames.jsonl"].map((name) => join(scratch, name));
  writeFileSync(input, packets.map(toHex).join("\n"));
  await succeed("simulate", CONF, "--input", input, "--output", output, "--frames", frames, ...args);
  const delivered = [];
  for await (const { bytes } of readPackets(output)) delivered.push(Uint8Array.from(bytes));
  return { delivered, frames: readFileSync(frames, "utf8") };
}

const BOTH_WAYS = [up("up"), down("down"), up(Buffer.alloc(1232, 0xc0)), down(Buffer.alloc(1232, 0xdb)), up("")];

for (const [device, skip] of Object.entries({ qemu: needsQemu(), native: needsCompilers() })) {
  describe(`simulate --device ${device}`, { skip }, () => {
    it("completes the handshake and delivers packets both ways", async () => {
      assert.deepEqual((await simulate(BOTH_WAYS, "--device", device)).delivered, BOTH_WAYS);
    });

    it("sends the very frames that the core sends in Node.js, on a bad channel", async () => {
      const faults = ["--sf", "10", "--loss", "0.2", "--duplicate", "0.1", "--corrupt", "0.05", "--seed", "7"];
      const expected = await simulate(BOTH_WAYS, ...faults);
      assert.match(expected.frames, /"lost":true/);
      assert.deepEqual(await simulate(BOTH_WAYS, ...faults, "--device", device), expected);
    });

    it("runs the sensor example, which takes a period of ten seconds from the gateway", async () => {
      const { delivered } = await simulate([down([0, 10])], "--device", device, "--app", SENSOR, "--linger", "55");
      const readings = delivered.filter((packet) => packet[23] === 0x02);
      assert.deepEqual(
        readings.map((packet) => packet[49]),
        [1, 2, 3, 4, 5],
      );
    });
  });

  describe(`an emulated board (${device})`, { skip }, () => {
    let emulator;
    const on = (...args) => [...args, "--port", emulator.port];
    const status = async () => JSON.parse(await succeed(...on("console", "status", "--json")));
    before(async () => (emulator = await startEmulator({ device })));
    after(() => emulator.stop());

    it("refuses to send until it is provisioned, and stays provisioned across a restart", async () => {
      const refused = await start(...on("console", "send", "hello")).ended;
      assert.deepEqual([refused.status, /thinwire provision/.test(refused.stderr)], [1, true]);
      assert.match(await succeed(...on("provision", CONF)), /\[2001:db8:1::102]:5683 to/);
      await succeed(...on("console", "restart"));
      const { role, boots, buildId } = await status();
      assert.deepEqual([role, boots, buildId], ["device", 1, emulator.firmware.buildId]);
    });

    it("negotiates with the gateway over its UART, and its datagram reaches a program behind it", async (t) => {
      const socket = createSocket("udp4").bind(0, "127.0.0.1");
      await once(socket, "listening");
      const received = [];
      socket.on("message", (payload) => received.push(String(payload)));
      // Under a duty cycle, a device that has found no gateway waits a minute.
      await succeed(...on("provision", bench, ...SECRETS));
      await succeed(...on("console", "send", "hello"));
      const sides = ["--radio", `modem:${emulator.port}`, "--udp", `127.0.0.1:${socket.address().port}`];
      const gateway = start("gateway", bench, ...SECRETS, ...sides, "--no-monitor");
      t.after(() => socket.close());
      await until(
        () => received.length > 0,
        () => gateway.stderr,
      ).finally(() => gateway.stop());
      assert.deepEqual([received, (await status()).connected], [["hello"], true]);
    });

    it("serves a simulation through its port, and returns to its own configuration", async () => {
      assert.deepEqual((await simulate(BOTH_WAYS, "--device", emulator.port, "--sf", "9")).delivered, BOTH_WAYS);
      const { lockStep, radio } = await status();
      assert.deepEqual([lockStep, radio.spreadingFactor], [false, 7]);
    });

    it("forgets its keys when erased", async () => {
      await succeed("provision", ...on("--erase"));
      await succeed(...on("console", "restart"));
      assert.equal((await status()).roleStatus, "not-provisioned");
    });
  });
}

describe("console", { skip: needsCompilers() }, () => {
  it("keeps its port to itself, and carries on when an unplugged board returns", async (t) => {
    const port = join(scratch, "port");
    const plugIn = async () => {
      const emulator = await startEmulator({ device: "native" });
      t.after(() => emulator.stop());
      symlinkSync(emulator.port, port);
      return emulator;
    };
    const first = await plugIn();
    const session = start("console", "--port", port);
    session.child.stdin.write("status\n");
    await session.prints(/not-provisioned/);
    assert.match((await start("provision", CONF, "--port", port).ended).stderr, /is in use/);

    rmSync(port);
    await first.stop();
    await session.prints(/unplugged/);
    await plugIn();
    await session.prints(/is back/);
    session.child.stdin.end("counters\n");
    const { status, stdout } = await session.ended;
    assert.deepEqual([status, /nothing was refused/.test(stdout)], [0, true]);
  });

  it("says so when the port is missing or is no port", async () => {
    assert.match((await start("console", "--port", join(scratch, "none")).ended).stderr, /does not exist/);
    assert.match((await start("console", "--port", CONF).ended).stderr, /is not a serial port/);
  });
});
