/** The Nucleo's clock, SPI, flash and watchdog code, which QEMU does not run, against models of the chip. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { before, describe, it } from "node:test";
import { nucleo } from "../../dist/host/firmware/platforms.js";
import { buildProbe, decodeReply, encodeRequest, Fault, needsCompilers, REPLY_BYTES } from "./probe.js";
import { needsUnicorn } from "./unicorn/cpu.js";
import { Nucleo } from "./unicorn/nucleo.js";

const RADIO_VERSION_REGISTER = 0x42;
const SX1272_VERSION = 0x22;

describe("the Nucleo's hardware layer on Unicorn", { skip: needsCompilers() || needsUnicorn() }, () => {
  let image;
  before(async () => (image = readFileSync((await buildProbe(nucleo())).file)));

  async function boot(t, faults) {
    const board = new Nucleo(image, faults);
    t.after(() => board.close());
    board.advance(300_000);
    const reply = async () => decodeReply(await board.until(() => board.uart.read(REPLY_BYTES)));
    const call = (...request) => {
      board.uart.write(encodeRequest(...request));
      return reply();
    };
    return { board, call, reply, buffer: (await call("buffer")).result };
  }

  for (const [what, faults, megahertz] of [
    ["the ST-LINK's clock", {}, 100],
    ["the internal oscillator when there is no other", { noExternalClock: true }, 100],
    ["that oscillator alone when the PLL does not lock", { deadPll: true }, 16],
  ]) {
    it(`runs at ${megahertz} MHz from ${what}, and keeps time`, async (t) => {
      const { board, call } = await boot(t, faults);
      assert.equal(board.rcc.coreHz, megahertz * 1e6);
      const [earlier, start] = [(await call("now")).result, board.time];
      board.advance(10e6);
      const elapsed = (await call("now")).result - earlier;
      assert.ok(Math.abs(elapsed - (board.time - start) / 1000) < 6, `${elapsed} ms`);
    });
  }

  it("keeps time when the timer wraps", async (t) => {
    const { board, call } = await boot(t, { timerStart: 2 ** 32 - 1e6 });
    board.advance(2e6);
    assert.ok(Math.abs((await call("now")).result - board.time / 1000) < 20);
  });

  it("sleeps when idle, and feeds the watchdog meanwhile", async (t) => {
    const { board, call } = await boot(t);
    board.advance(100e6);
    assert.ok(board.asleepFor / board.time > 0.99);
    assert.ok((await call("now")).result > 100_000);
  });

  it("restarts after a hang, and says that the watchdog did it", async (t) => {
    const { call, buffer } = await boot(t);
    assert.equal((await call("spin")).fault?.kind, Fault.watchdog);
    assert.equal((await call("lastFault", buffer)).result, Fault.watchdog);
  });

  it("reports no fault after a restart that was asked for", async (t) => {
    const { board, call, buffer } = await boot(t);
    board.uart.write(encodeRequest("restart"));
    board.advance(100_000);
    assert.ok((await call("now")).result < 200);
    assert.equal((await call("lastFault", buffer)).result, 0);
  });

  it("resets the radio and reads its version over SPI", async (t) => {
    const { board, call, buffer } = await boot(t);
    await call("reset", 1);
    await call("reset", 2);
    await call("delay", 6000);
    await call("store", buffer, RADIO_VERSION_REGISTER);
    const { result, bytes } = await call("transfer", buffer, 2);
    assert.deepEqual([result, bytes[1], board.chip.resets], [0, SX1272_VERSION, 1]);
  });

  it("gives up on a stuck bus, and works again afterwards", async (t) => {
    const { board, call, buffer } = await boot(t, { stuckBus: true });
    await call("store", buffer, RADIO_VERSION_REGISTER);
    assert.equal((await call("transfer", buffer, 2)).result, -1);
    board.faults.stuckBus = false;
    assert.equal((await call("transfer", buffer, 2)).bytes[1], SX1272_VERSION);
  });

  it("programs and erases each bank's own sector", async (t) => {
    const { board, call, buffer } = await boot(t);
    await call("fill", buffer, 0x5a, 16);
    for (const bank of [0, 1]) assert.equal((await call("storageWrite", bank, 8, buffer + 1, 8)).result, 0);
    assert.equal((await call("storageErase", 0)).result, 0);
    const expected = Buffer.alloc(board.storage.length, 0xff).fill(0x5a, 0x20008, 0x20010);
    assert.ok(board.storage.equals(expected));
    board.powerCycle();
    board.advance(100_000);
    assert.deepEqual((await call("storageRead", 1, 4, buffer, 16)).bytes, expected.subarray(0x20004, 0x20014));
  });

  it("reports flash that cannot be written", async (t) => {
    const { call, buffer } = await boot(t, { writeProtected: true });
    assert.equal((await call("storageWrite", 0, 0, buffer, 4)).result, -1);
    assert.equal((await call("storageErase", 1)).result, -1);
  });

  it("loses nothing from the UART during an erase or a long computation", async (t) => {
    const { board, reply } = await boot(t);
    const burst = Buffer.from(Array.from({ length: 4000 }, (_, i) => i * 7));
    const sum = burst.reduce((total, byte) => (Math.imul(total, 31) + byte) | 0, 0);
    board.uart.write(Buffer.concat([encodeRequest("storageErase", 0), encodeRequest("drain", 0, burst.length), burst]));
    assert.deepEqual([(await reply()).result, (await reply()).result], [0, sum]);
    board.uart.write(Buffer.concat([encodeRequest("drain", 500_000, burst.length), burst]));
    assert.deepEqual([(await reply()).result, board.line.overruns], [sum, 0]);
  });

  it("samples the temperature sensor", async (t) => {
    const { call } = await boot(t);
    assert.deepEqual([(await call("noise")).result, (await call("noise")).result], [940, 941]);
  });
});
