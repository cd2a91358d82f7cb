import assert from "node:assert/strict";
import { Duplex, PassThrough } from "node:stream";
import { test } from "node:test";
import { Board } from "../../../dist/host/serial/board.js";
import { encodeMessage, MessageDecoder } from "../../../dist/host/serial/framing.js";
import { choosePort, explainOpenFailure } from "../../../dist/host/serial/port.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { Bench } from "../../support/hosted-board.js";
import { attach, firmware, message, QUICK, RADIO } from "./support.js";

const [COUNTERS, ERASE, REPLY] = [2, 4, 0x80];

/** A board and a function that gives its raw answer to raw bytes. */
function rawBoard() {
  const hosted = new Bench().add(firmware).powerOn();
  const ask = (...chunks) => {
    const answer = [];
    hosted.onOutput = (bytes) => answer.push(...bytes);
    for (const chunk of chunks) hosted.input(chunk);
    return Uint8Array.from(answer);
  };
  return { hosted, ask };
}

/** Answers whatever it is sent with the same bytes each time. */
function parrot(answer) {
  return new Duplex({
    read() {},
    write(_, __, done) {
      this.push(answer);
      done();
    },
  });
}

test("both ends frame messages as documented, special bytes included", () => {
  const { ask } = rawBoard();
  assert.deepEqual(ask(message(1, COUNTERS, 0xc0)), message(1, REPLY, 1, 0xc0, 0));
  assert.deepEqual(ask(...Array.from(message(1, COUNTERS, 0xdb), (byte) => [byte])), message(1, REPLY, 2, 0xdb, 0));
  const body = Buffer.from(Array.from({ length: 256 }, (_, byte) => byte));
  assert.deepEqual(encodeMessage(6, 9, body), message(1, 6, 9, ...body));
  assert.deepEqual(new MessageDecoder().push(message(1, 6, 9, ...body)), [{ version: 1, type: 6, number: 9, body }]);
});

test("a request with any one bit flipped is not answered", () => {
  const { ask } = rawBoard();
  const request = message(1, ERASE, 7);
  for (let bit = 8; bit < 8 * (request.length - 1); bit++) {
    assert.equal(ask(request.with(bit >> 3, request[bit >> 3] ^ (1 << (bit & 7)))).length, 0);
  }
});

test("noise, an overlong message and half a message are counted, and the next request is served", async () => {
  const { bench, hosted, board } = await attach();
  hosted.input(message(1, COUNTERS, 0, ...new Uint8Array(1290)));
  hosted.input([0xc0, 1, 2, 3]);
  bench.run(2500);
  hosted.input(Buffer.from("AT\r\n"));
  assert.deepEqual(await board.counters(), { "serial-crc-error": 3 });
});

test("another version and an unknown request are refused by name, and an echo is ignored", () => {
  const { ask } = rawBoard();
  assert.deepEqual(ask(message(2, ERASE, 5)), message(1, REPLY, 1, 5, 59));
  assert.deepEqual(ask(message(1, 0x7f, 6)), message(1, REPLY, 2, 6, 5));
  assert.equal(ask(message(1, REPLY, 2, 6, 5)).length, 0);
});

test("on a line that damages a tenth of its chunks, each request is carried out once", async () => {
  const hosted = new Bench().add(firmware).powerOn();
  const random = new SeededRandom(3);
  const damage = (chunk) => (random.chance(0.1) ? chunk.with(random.below(chunk.length), 0x55) : chunk);
  const board = await Board.open(hosted.line(damage), QUICK);
  let lost = 0;
  board.on("notice", (notice) => (lost += notice.count));
  for (let i = 0; i < 60; i++) await board.provisionModem(RADIO);
  assert.ok(lost > 0 && (await board.counters())["serial-crc-error"] > 0, "both directions were hit");
  // Each provisioning erases the new bank and the old one, which the first finds blank.
  assert.equal(hosted.flash.erasures, 2 * 60 - 1);
});

test("silence, an echo, noise and another version each say what to do", async () => {
  const patience = { retryMs: 1, attempts: 3 };
  const lines = [
    [parrot(new Uint8Array()), "no-answer"],
    [new PassThrough(), "no-answer"],
    [parrot(Uint8Array.of(1, 2, 0xc0)), "line-noise"],
    [parrot(message(2, REPLY, 0, 0, 59)), "serial-version-mismatch"],
  ];
  for (const [line, reason] of lines) {
    await assert.rejects(Board.open(line, patience), { reason, message: /thinwire flash/ });
    assert.ok(line.destroyed);
  }
});

test("an unplugging fails the request under way and those after it", async () => {
  const hosted = new Bench().add(firmware).powerOn();
  const line = hosted.line();
  const board = await Board.open(line);
  hosted.onOutput = () => line.destroy();
  await assert.rejects(board.counters(), { reason: "unplugged" });
  await assert.rejects(board.describe(), { reason: "unplugged" });
});

test("a board reports its build and the fault that ended its last run", async () => {
  const { hosted, board, notices } = await attach();
  hosted.fault = [2, 0x08001234, 1];
  await board.restart();
  const { buildId, lastFault, role, roleStatus } = await board.describe();
  assert.equal(Buffer.from(buildId, "hex").toString(), "hosted!!");
  assert.deepEqual([lastFault, role, roleStatus], [{ kind: 2, pc: 0x08001234, detail: 1 }, "none", "not-provisioned"]);
  assert.deepEqual(notices, [{ type: "started" }]);
});

test("the one ST-LINK among the ports is chosen", () => {
  const [first, second] = ["/dev/ttyACM0", "/dev/ttyACM1"].map((path) => ({ path, vendorId: "0483" }));
  assert.equal(choosePort([{ path: "/dev/ttyS0" }, second]), "/dev/ttyACM1");
  assert.throws(() => choosePort([{ path: "/dev/ttyS0" }]), { reason: "no-board" });
  assert.throws(() => choosePort([first, second]), /ttyACM0 and \/dev\/ttyACM1.*--port/);
});

test("a port that the user may not open names the group to join", () => {
  const { reason, message } = explainOpenFailure("/dev/ttyACM0", new Error("Error: Permission denied, cannot open"));
  assert.deepEqual([reason, /dialout/.test(message)], ["port-forbidden", true]);
});
