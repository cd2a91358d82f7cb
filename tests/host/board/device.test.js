import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { Modem } from "../../../dist/host/serial/modem.js";
import { root } from "../../support/environment.js";
import { Bench, compileFirmware } from "../../support/hosted-board.js";
import { downlink, udp } from "../../support/pair.js";
import { attach, connectionWith, firmware, pass, QUICK } from "./support.js";

const TICK_MS = 20;
const payloadOf = (packet) => Buffer.from(packet.subarray(48));

/** A device board and a gateway. That has a modem board, or with `chip: null` the device's own UART. */
async function network(t, connection, { module = firmware, ...options } = {}) {
  const device = await attach(new Bench(), options, module);
  const { bench, hosted, board } = device;
  await board.provisionDevice(connection);
  const radioSide = hosted.chip ? bench.add(firmware).powerOn() : hosted;
  const modem = await Modem.open({ port: () => radioSide.line(), radio: connection.radio, patience: QUICK });
  t.after(() => modem.close());

  const gateway = new Endpoint({ role: "gateway", radio: connection.radio });
  const received = [];
  gateway.addPeer(connection);
  modem.on("frame", ({ bytes }) => received.push(...[gateway.receive(bytes).packet ?? []].flat()));
  const run = async (milliseconds, done = () => false) => {
    for (let passed = 0; passed < milliseconds && !done(); passed += TICK_MS) {
      gateway.advance(Math.floor(bench.microseconds / 1000));
      // A frame that is still under way when the test ends is of no interest.
      for (let frame; (frame = gateway.nextFrame());) modem.transmit(frame).catch(() => undefined);
      await pass(bench, 0);
      await pass(bench, TICK_MS);
    }
  };
  const delivered = () => device.notices.filter(({ type }) => type === "packet").map(({ bytes }) => payloadOf(bytes));
  const connect = () => run(600_000, () => gateway.status(1).child && !gateway.status(1).busy).then(() => run(3000));
  return { ...device, gateway, received, run, delivered, connect };
}

for (const sf of [7, 12]) {
  test(`two boards negotiate and exchange datagrams over their radios at SF${sf}`, async (t) => {
    const { bench, board, gateway, received, run, delivered, connect } = await network(
      t,
      connectionWith(`x-radio-sf=${sf}`),
    );
    await connect();
    await board.sendDatagram(Buffer.from("up"));
    await run(600_000, () => received.length > 0);
    assert.deepEqual(received, [udp({ payload: "up" })]);
    const { bytes, tuning } = bench.air.transmissions.at(-1);
    assert.deepEqual([bytes.length, tuning.invertedIq], [11 + "up".length, false]);

    gateway.send(downlink({ payload: "down" }));
    await run(600_000, () => delivered().length > 0);
    assert.deepEqual(delivered().map(String), ["down"]);
    assert.equal((await board.describe()).connected, true);
  });
}

test("packets of 1280 bytes that start in both directions at once all arrive, as does one that waits", async (t) => {
  const { board, gateway, received, run, delivered, connect } = await network(t, connectionWith());
  const payload = Buffer.alloc(1232, 0xc0);
  await connect();
  await board.sendPacket(udp({ payload }));
  await board.sendDatagram(payload);
  gateway.send(downlink({ payload }));
  await run(600_000, () => received.length === 2 && delivered().length === 1);
  assert.deepEqual([...received.map(payloadOf), ...delivered()], [payload, payload, payload]);
  await assert.rejects(board.sendDatagram(Buffer.alloc(1233)), { reason: "too-long" });
});

test("a datagram sent right after boot waits for the handshake", async (t) => {
  const { hosted, board, received, run } = await network(t, connectionWith());
  hosted.powerOn();
  await board.sendDatagram(Buffer.from("early"));
  await run(60_000, () => received.length > 0);
  assert.deepEqual(received.map(payloadOf).map(String), ["early"]);
});

test("a device with a window sleeps, and hears what waited for it after it next sends", async (t) => {
  const { hosted, board, gateway, run, delivered, connect } = await network(t, connectionWith("x-listen=window"));
  await connect();
  assert.equal(hosted.chip.mode, "sleep");
  gateway.send(downlink({ payload: "kept" }));
  await run(5000);
  assert.deepEqual([delivered(), hosted.chip.mode], [[], "sleep"]);
  await board.sendDatagram(Buffer.from("awake"));
  await run(5000);
  assert.deepEqual([delivered().map(String), hosted.chip.mode], [["kept"], "sleep"]);
});

test("a frame that is under way when the window closes is heard to its end", async (t) => {
  const { bench, hosted, board, notices, connect } = await network(t, connectionWith("x-listen=window"));
  await connect();
  const listen = async () => {
    await board.sendDatagram(Buffer.from("awake"));
    bench.run(1000, () => hosted.chip.mode === "receive");
    return bench.microseconds;
  };
  const opened = await listen();
  bench.run(60_000, () => hosted.chip.mode === "sleep");
  const windowMs = (bench.microseconds - opened) / 1000;
  await listen();
  bench.run(windowMs - 20);
  bench.air.send({ bytes: new Uint8Array(200), tuning: hosted.chip.tuning("receive") });
  await pass(bench, 5000);
  assert.deepEqual(
    [notices.findLast(({ type }) => type === "frame-heard").bytes.length, hosted.chip.mode],
    [200, "sleep"],
  );
});

test("in an hour of trying, a device is on the air for no more than 1 % of it", async (t) => {
  const { bench, hosted, connect } = await network(t, connectionWith());
  await connect();
  while (bench.microseconds < 3600e6) {
    hosted.outgoing.push(udp({ payload: Buffer.alloc(200) }));
    bench.run(5000);
  }
  const own = bench.air.transmissions.filter(({ sender, start }) => sender === hosted.chip && start < 3600e6);
  const share = own.reduce((sum, { start, end }) => sum + end - start, 0) / 3600e6;
  assert.ok(share > 0.009 && share <= 0.01, `${share}`);
});

test("a wrong key is named in the board's events", async (t) => {
  const connection = connectionWith();
  const { board, notices, run } = await network(t, connection);
  await board.provisionDevice({ ...connection, keying: { method: "psk", secret: Buffer.from("quite another key") } });
  await run(60_000, () => notices.some(({ type }) => type === "event"));
  assert.equal(notices.find(({ type }) => type === "event").reason, "authentication-failed");
});

test("with no radio the UART carries the frames, and an application in C sends and receives", async (t) => {
  const { hosted, gateway, received, run, connect } = await network(t, connectionWith(), { chip: null });
  await connect();
  hosted.outgoing.push(udp({ payload: "from C" }));
  gateway.send(downlink({ payload: "to C" }));
  await run(5000);
  assert.deepEqual([...received, ...hosted.delivered].map(payloadOf).map(String), ["from C", "to C"]);
});

test("the sensor example reports each minute, and takes a new period from the gateway", async (t) => {
  const module = await compileFirmware(join(root, "examples", "sensor", "sensor.ts"));
  const { bench, gateway, received, run } = await network(t, connectionWith(), { module, noise: () => 0x0abc });
  const secondsToNext = async () => {
    const [count, start] = [received.length, bench.microseconds];
    await run(120_000, () => received.length > count);
    return Math.round((bench.microseconds - start) / 1e6);
  };
  await secondsToNext();
  await secondsToNext();
  assert.equal(await secondsToNext(), 60);
  gateway.send(downlink({ payload: [0, 5] }));
  await secondsToNext();
  assert.equal(await secondsToNext(), 5);
  assert.deepEqual(received[4], udp({ payload: [0, 5, 0x0a, 0xbc] }));
});
