/** The shipped image on Unicorn, from provisioning to datagrams, with the SX1272 model as its only way out. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { before, describe, it } from "node:test";
import { benchConnection, datagram, pattern } from "../../dist/host/bench/workload.js";
import { Endpoint } from "../../dist/host/core/endpoint.js";
import { buildFirmware } from "../../dist/host/firmware/build.js";
import { Board } from "../../dist/host/serial/board.js";
import { toHex } from "../support/environment.js";
import { needsCompilers } from "./probe.js";
import { needsUnicorn } from "./unicorn/cpu.js";
import { Nucleo } from "./unicorn/nucleo.js";

/** The board's time is not the host's, so the host must not lose patience. */
const PATIENCE = { retryMs: 600_000, attempts: 1 };
const SCENE_SECONDS = 600;

/** What the defaults of ipsec.conf ask of the radio. */
const UPLINK = {
  frequencyHz: 868.1e6,
  bandwidthKhz: 125,
  codingRate: 5,
  crc: true,
  lowDataRate: false,
  spreadingFactor: 7,
  preamble: 8,
  syncWord: 0x12,
  invertedIq: false,
};
const DOWNLINK = { ...UPLINK, invertedIq: true };

/** The gateway's endpoint, as another station on the board's air. */
class Gateway {
  packets = [];

  constructor(air, connection) {
    this.air = air;
    this.endpoint = new Endpoint({ role: "gateway", radio: connection.radio });
    this.endpoint.addPeer(connection);
    air.chips.push(this);
  }

  frameEnded({ bytes, tuning, corrupt, aborted, end }) {
    if (tuning.invertedIq || corrupt || aborted) return;
    const frequencyHz = Math.round(tuning.frequencyHz / 1000) * 1000;
    assert.deepEqual({ ...tuning, frequencyHz }, { ...UPLINK, powerDbm: 14 });
    this.endpoint.advance(end / 1000);
    const { packet } = this.endpoint.receive(bytes);
    if (packet) this.packets.push(Buffer.from(packet));
  }

  run() {
    this.endpoint.advance(this.air.now() / 1000);
    const bytes = this.air.underWay.length === 0 && this.endpoint.nextFrame();
    if (bytes) this.air.send({ bytes, tuning: DOWNLINK });
  }
}

describe("the default image on Unicorn", { skip: needsCompilers() || needsUnicorn() }, () => {
  const connection = benchConnection();
  let firmware;
  before(async () => (firmware = await buildFirmware()));

  async function plugIn(t, faults) {
    const nucleo = new Nucleo(readFileSync(firmware.file), faults);
    nucleo.advance(200_000);
    const board = await nucleo.until(Board.open(nucleo.uart, PATIENCE));
    t.after(() => board.close().then(() => nucleo.close()));
    const notices = [];
    board.on("notice", (notice) => notices.push(notice));
    return { nucleo, board, notices };
  }

  it("negotiates over the radio, carries datagrams both ways, and does so again after a power cut", async (t) => {
    const { nucleo, board, notices } = await plugIn(t);
    const gateway = new Gateway(nucleo.air, connection);
    const until = (condition) => nucleo.until(() => (gateway.run(), condition()), SCENE_SECONDS);
    await nucleo.until(board.provisionDevice(connection));

    const [provisionedAt, asleepBefore] = [nucleo.time, nucleo.asleepFor];
    const openings = [];
    for (const boot of [1, 2]) {
      for (const length of [16, 1000]) {
        const [up, down] = [datagram("up", pattern(length, boot)), datagram("down", pattern(length, boot + 2))];
        await nucleo.until(board.sendPacket(up));
        assert.deepEqual(await until(() => gateway.packets.shift()), up);
        assert.equal(gateway.endpoint.send(down), undefined);
        await until(() => notices.some(({ type, bytes }) => type === "packet" && down.equals(bytes)));
      }
      const { buildId, lastFault, radioStatus, connected } = await nucleo.until(board.describe());
      assert.deepEqual([buildId, lastFault, radioStatus, connected], [firmware.buildId, undefined, "ok", true]);
      const sent = nucleo.air.transmissions.splice(0).filter(({ sender }) => sender === nucleo.chip);
      assert.ok(sent.some(({ bytes }) => bytes.length === 16 + 11));
      openings.push(toHex(sent[0].bytes));
      nucleo.powerCycle();
      nucleo.advance(200_000);
    }
    assert.notEqual(openings[0], openings[1], "each boot has its own nonce and key");
    assert.equal(nucleo.line.overruns, 0);
    const asleep = (nucleo.asleepFor - asleepBefore) / (nucleo.time - provisionedAt);
    assert.ok(asleep > 0.9, `asleep for ${asleep} of the time`);
  });

  it("as a modem, wakes for a frame and passes it to the host", async (t) => {
    const { nucleo, board, notices } = await plugIn(t);
    await nucleo.until(board.provisionModem(connection.radio));
    nucleo.advance(100_000);
    const { bytes, end } = nucleo.air.send({ bytes: pattern(40), tuning: UPLINK, rssi: -91 });
    const heard = await nucleo.until(() => notices.find(({ type }) => type === "frame-heard"));
    assert.deepEqual([toHex(heard.bytes), heard.rssiDbm], [toHex(bytes), -91]);
    assert.ok(nucleo.time - end < 15_000, "the interrupt woke it, not its next look");
  });

  for (const [fault, status] of [
    ["noShield", "no-radio"],
    ["stuckBus", "radio-bus-stuck"],
  ]) {
    it(`reports ${status}`, async (t) => {
      const { nucleo, board } = await plugIn(t, { [fault]: true });
      nucleo.advance(2e6);
      assert.equal((await nucleo.until(board.describe())).radioStatus, status);
    });
  }
});
