import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Modem } from "../../../dist/host/serial/modem.js";
import { Bench } from "../../support/hosted-board.js";
import { Air, Sx1272Model } from "../../support/sx1272-model.js";
import { attach, connectionWith, firmware, pass, QUICK, RADIO } from "./support.js";

const FRAME = Uint8Array.of(1, 0xc0, 0xdb, 4);

async function openModem(t, radio = RADIO, options = {}) {
  const bench = new Bench();
  const hosted = bench.add(firmware, options).powerOn();
  const rig = { bench, hosted, chip: hosted.chip, frames: [], problems: [] };
  const port = () => (rig.line = hosted.line());
  rig.modem = await Modem.open({ port, radio, patience: QUICK, reconnectMs: 1 });
  rig.modem.on("frame", (frame) => rig.frames.push(frame)).on("problem", (reason) => rig.problems.push(reason));
  rig.uplink = (more) => bench.air.send({ bytes: FRAME, tuning: hosted.chip.tuning("receive"), ...more });
  rig.transmit = async (frame, milliseconds = 5000) => {
    const outcome = rig.modem.transmit(frame).then(
      () => "ok",
      (error) => error.reason,
    );
    await pass(bench, 0);
    await pass(bench, milliseconds);
    return outcome;
  };
  t.after(() => rig.modem.close());
  return rig;
}

test("the registers hold the datasheet's values for 868.1 MHz, SF7, 125 kHz, 4/5 and 14 dBm", async (t) => {
  const { chip } = await openModem(t);
  const expected = { 0x06: 0xd9, 0x07: 0x06, 0x08: 0x66, 0x09: 0x0f, 0x1d: 0x0a, 0x1e: 0x74, 0x39: 0x12 };
  for (const [address, value] of Object.entries(expected)) assert.equal(chip.registers[address], value, address);
  assert.equal(chip.mode, "receive");
});

test("every modulation goes on the air as configured, right after boot, with I and Q swapped", async (t) => {
  for (let spreadingFactor = 7; spreadingFactor <= 12; spreadingFactor++) {
    for (const bandwidthKhz of [125, 250, 500]) {
      const [codingRate, powerDbm] = [5 + (spreadingFactor % 4), 3 * spreadingFactor - 22];
      const wanted = { spreadingFactor, bandwidthKhz, codingRate, powerDbm, syncWord: 0x34 };
      const { bench, transmit } = await openModem(t, { ...wanted, region: "none", frequencyHz: 914_900_000 });
      assert.equal(await transmit(FRAME), "ok");
      const [{ bytes, tuning }] = bench.air.transmissions;
      const { frequencyHz, ...rest } = tuning;
      const lowDataRate = ["11/125", "12/125", "12/250"].includes(`${spreadingFactor}/${bandwidthKhz}`);
      assert.deepEqual(rest, { ...wanted, lowDataRate, crc: true, preamble: 8, invertedIq: true });
      assert.ok(Math.abs(frequencyHz - 914_900_000) <= 31, "within half a step");
      assert.deepEqual(bytes, FRAME);
    }
  }
});

test("a frame comes with its RSSI and SNR, also from below the noise floor", async (t) => {
  const { bench, uplink, frames } = await openModem(t);
  for (const level of [
    { rssi: -71, snr: 7.25 },
    { rssi: -128, snr: -12 },
  ]) {
    uplink(level);
    await pass(bench, 100);
  }
  assert.deepEqual(frames, [
    { bytes: FRAME, rssiDbm: -71, snrDb: 7.25 },
    { bytes: FRAME, rssiDbm: -128, snrDb: -12 },
  ]);
});

test("long frames arrive whole as they wrap round the FIFO", async (t) => {
  const { bench, uplink, frames } = await openModem(t);
  const sent = [255, 200, 255].map((length, n) => Uint8Array.from({ length }, (_, i) => i * 7 + n));
  for (const bytes of sent) {
    uplink({ bytes });
    await pass(bench, 500);
  }
  assert.deepEqual(
    frames.map(({ bytes }) => bytes),
    sent,
  );
});

test("a frame with a wrong CRC or with none is named and dropped", async (t) => {
  const { bench, chip, uplink, frames, problems } = await openModem(t);
  for (const damage of [{ corrupt: true }, { tuning: { ...chip.tuning("receive"), crc: false } }]) {
    uplink(damage);
    await pass(bench, 100);
  }
  assert.deepEqual([frames, problems], [[], ["radio-crc-error", "radio-crc-error"]]);
});

test("with a dead interrupt line, frames still go and come", async (t) => {
  const { bench, chip, uplink, transmit, frames } = await openModem(t);
  chip.faults.deadInterruptLine = true;
  assert.equal(await transmit(FRAME, 50), "ok");
  uplink();
  await pass(bench, 300);
  assert.equal(frames.length, 1);
});

test("a chip that takes a while to change its mode is waited for", async (t) => {
  const { hosted, bench, chip, transmit, problems } = await openModem(t);
  chip.modeLagUs = 2000;
  hosted.powerOn();
  await pass(bench, 100);
  assert.deepEqual([await transmit(FRAME), problems], ["ok", []]);
});

test("a transmission that never ends times out, and the next one works", async (t) => {
  const { chip, transmit } = await openModem(t);
  chip.faults.neverFinishes = true;
  assert.equal(await transmit(FRAME, 200), "radio-timeout");
  chip.faults.neverFinishes = false;
  assert.equal(await transmit(FRAME), "ok");
});

test("a transmission waits for the frame that is coming in, but not for endless interference", async (t) => {
  const { bench, chip, uplink, transmit, frames } = await openModem(t);
  const incoming = uplink({ bytes: new Uint8Array(100) });
  bench.run(10);
  assert.equal(await transmit(FRAME), "ok");
  assert.deepEqual([frames.length, bench.air.transmissions[1].start >= incoming.end], [1, true]);
  chip.faults.constantSignal = true;
  assert.equal(await transmit(FRAME, 600), "ok");
});

test("a chip that resets by itself is configured again", async (t) => {
  const { bench, chip, uplink, frames, problems } = await openModem(t);
  const tuning = chip.tuning("receive");
  chip.loseState();
  await pass(bench, 300);
  uplink({ tuning });
  await pass(bench, 100);
  assert.deepEqual([problems, frames.length], [["radio-readback-mismatch"], 1]);
});

test("a stuck bus is named, and the radio returns when it clears", async (t) => {
  const { bench, hosted, transmit } = await openModem(t);
  hosted.busStuck = true;
  assert.equal(await transmit(FRAME), "radio-bus-stuck");
  assert.equal(await transmit(FRAME), "radio-bus-stuck");
  hosted.busStuck = false;
  await pass(bench, 6000);
  assert.equal(await transmit(FRAME), "ok");
});

test("no shield, an SX1276 and a register that keeps its value each have a name", async () => {
  const bench = new Bench();
  const stuck = new Sx1272Model(bench.air);
  stuck.faults.stuckRegister = 0x1d;
  const cases = [
    [null, 0x00, "no-radio"],
    [null, 0xff, "no-radio"],
    [new Sx1272Model(bench.air, { version: 0x12 }), 0, "wrong-radio"],
    [stuck, 0, "radio-readback-mismatch"],
  ];
  for (const [chip, idleMiso, reason] of cases) {
    const hosted = Object.assign(bench.add(firmware, { chip }), { idleMiso }).powerOn();
    await assert.rejects(Modem.open({ port: () => hosted.line(), radio: RADIO }), { reason, message: /shield/ });
  }
});

test("settings outside the region or the chip's range are refused", async () => {
  const { board } = await attach();
  await assert.rejects(board.provisionModem({ ...RADIO, frequencyHz: 915e6 }), { reason: "outside-region-limits" });
  for (const beyond of [{ frequencyHz: 433e6 }, { powerDbm: 17 }]) {
    await assert.rejects(board.provisionModem({ ...RADIO, region: "none", ...beyond }), /860 to 1020 MHz at -1 to 14/);
  }
});

test("a modem refuses an empty frame and one beyond the spreading factor's limit", async (t) => {
  const { transmit } = await openModem(t, { ...RADIO, spreadingFactor: 12 });
  const outcomes = [];
  for (const length of [0, 60, 59]) outcomes.push(await transmit(new Uint8Array(length)));
  assert.deepEqual(outcomes, ["truncated", "too-long", "ok"]);
});

test("a modem is tuned again after a restart and after an unplugging", async (t) => {
  const rig = await openModem(t, { ...RADIO, spreadingFactor: 9 });
  rig.hosted.powerOn();
  await pass(rig.bench, 0);
  assert.equal(await rig.transmit(FRAME), "ok");

  const back = once(rig.modem, "reconnect");
  rig.line.destroy();
  rig.hosted.powerOn();
  assert.equal((await once(rig.modem, "disconnect"))[0].reason, "unplugged");
  await assert.rejects(rig.modem.transmit(FRAME), { reason: "unplugged" });
  await back;
  assert.equal(await rig.transmit(FRAME), "ok");
  assert.deepEqual(
    rig.bench.air.transmissions.map(({ tuning }) => tuning.spreadingFactor),
    [9, 9],
  );
});

test("a device with a radio is not taken for a modem", async () => {
  const { hosted, board } = await attach();
  await board.provisionDevice(connectionWith());
  await assert.rejects(Modem.open({ port: () => hosted.line(), radio: RADIO }), { reason: "not-a-modem" });
});

test("the model rejects what the datasheet forbids", () => {
  const [SLEEP, LORA, STANDBY, TRANSMIT, RECEIVE] = [0x00, 0x80, 0x81, 0x83, 0x85].map((mode) => [0x81, mode]);
  const cases = [
    [/changed outside sleep/, LORA],
    [/FSK mode/, [0x9d, 0x0a]],
    [/FIFO is filled in sleep/, SLEEP, LORA, [0x80, 1]],
    [/oscillator/, SLEEP, LORA, STANDBY, [0x80, 1]],
    [/not put in the FIFO/, SLEEP, LORA, STANDBY, TRANSMIT],
    [/written in receive mode/, SLEEP, LORA, RECEIVE, [0x9e, 0x84]],
    [/LowDataRateOptimize/, SLEEP, LORA, [0x9e, 0xc4], RECEIVE],
    // These are an SX1276's ModemConfig3, and its PaConfig.
    [/not writable/, SLEEP, LORA, [0xa6, 0x04]],
    [/MaxPower/, SLEEP, LORA, [0x89, 0x7f], RECEIVE],
  ];
  for (const [complaint, ...accesses] of cases) {
    let now = 0;
    const chip = new Sx1272Model(new Air(() => now));
    assert.throws(() => chip.transfer(Uint8Array.of(0x42, 0)), /before the chip is ready/);
    now = 10_000;
    assert.throws(() => accesses.forEach((bytes) => chip.transfer(Uint8Array.from(bytes))), complaint);
  }
});
