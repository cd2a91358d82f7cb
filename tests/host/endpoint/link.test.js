import assert from "node:assert/strict";
import { test } from "node:test";
import { Airtime } from "../../../dist/host/core/airtime.js";
import { Simulation } from "../../../dist/host/sim/simulation.js";
import { BEST, connectionOf, downlink, Pair, udp } from "../../support/pair.js";

const HOUR = 3_600_000;
const { radio } = connectionOf(BEST);

async function framesOf(settings, packets) {
  const frames = [];
  const simulation = await Simulation.start(connectionOf({ ...BEST, ...settings }), {
    onFrame: (frame) => frames.push(frame),
  });
  for (const packet of packets) await simulation.send(packet);
  assert.equal((await simulation.finish()).delivered, packets.length);
  return frames;
}

test("airtime follows Semtech's formula for every setting and length", () => {
  for (const spreadingFactor of [7, 8, 9, 10, 11, 12]) {
    for (const [bandwidthKhz, codingRate] of [
      [125, 5],
      [250, 6],
      [500, 8],
    ]) {
      const airtime = new Airtime({ ...radio, region: "none", spreadingFactor, bandwidthKhz, codingRate });
      const symbol = 2 ** spreadingFactor / bandwidthKhz;
      for (let length = 1; length <= 250; length++) {
        const blocks = Math.ceil(
          (8 * length - 4 * spreadingFactor + 44) / (4 * (spreadingFactor - (symbol > 16 ? 2 : 0))),
        );
        const expected = (8 + 4.25 + 8 + Math.max(blocks, 0) * codingRate) * symbol;
        assert.ok(Math.abs(airtime.milliseconds(length) - expected) < 1e-6);
      }
    }
  }
  // LoRaWAN's familiar figures for an empty uplink of 13 bytes.
  assert.deepEqual(
    [7, 12].map((spreadingFactor) => new Airtime({ ...radio, spreadingFactor }).milliseconds(13)),
    [46.336, 1155.072],
  );
});

test("settings outside a region's limits are refused", () => {
  for (const change of [
    { frequencyHz: 868_650_000 },
    { powerDbm: 15 },
    { region: "US915" },
    { region: "US915", frequencyHz: 903_900_000, spreadingFactor: 11 },
  ]) {
    assert.throws(() => new Airtime({ ...radio, ...change }), { reason: "outside-region-limits" });
  }
});

for (const [settings, permille, limit] of [
  [{}, 10, 250],
  [{ "x-radio-sf": 9, "x-radio-frequency": 869_525_000 }, 100, 123],
  [{ "x-radio-sf": 12 }, 10, 59],
  [{ "x-radio-sf": 10, "x-radio-frequency": 864_100_000 }, 1, 59],
]) {
  test(`with ${JSON.stringify(settings)} no hour holds more than ${permille / 10} % of airtime, and no frame over ${limit} bytes`, async () => {
    const frames = await framesOf(
      settings,
      Array.from({ length: 500 }, (_, index) => udp({ payload: Buffer.alloc(index % 300) })),
    );
    assert.ok(Math.max(...frames.map(({ bytes }) => bytes.length)) === limit);
    frames.reduce((end, { timeMs, airtimeMs }) => (assert.ok(timeMs >= end, "frames overlap"), timeMs + airtimeMs), 0);
    const up = frames.filter(({ direction }) => direction === "up");
    const inHourFrom = (start) =>
      up.reduce((sum, { timeMs, airtimeMs }) => sum + (timeMs >= start && timeMs < start + HOUR ? airtimeMs : 0), 0);
    const busiest = Math.max(...up.map(({ timeMs }) => inHourFrom(timeMs)));
    assert.ok(busiest <= 3600 * permille && busiest > 2500 * permille, `${busiest} ms`);
  });
}

test("in US915 no frame dwells longer than 400 ms, even at SF10", async () => {
  const frames = await framesOf({ "x-radio-region": "US915", "x-radio-sf": 10 }, [
    udp({ payload: Buffer.alloc(1232) }),
    downlink(),
  ]);
  assert.ok(frames.every(({ airtimeMs }) => airtimeMs <= 400));
});

test("a device with a window sleeps, and gets its downlinks after its next uplink", () => {
  const pair = Pair.connected(connectionOf({ ...BEST, "x-listen": "window" })).run(10_000);
  const packets = [downlink({ payload: Buffer.alloc(900) }), downlink()];
  for (const packet of packets) pair.gateway.endpoint.send(packet);
  assert.deepEqual([pair.run(HOUR).device.endpoint.listening, pair.frames.length], [false, 4]);
  pair.up();
  assert.equal(pair.device.endpoint.listening, true);
  assert.deepEqual([pair.run(20_000).device.packets, pair.device.endpoint.listening], [packets, false]);
});
