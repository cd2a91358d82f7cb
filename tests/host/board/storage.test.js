import assert from "node:assert/strict";
import { test } from "node:test";
import { crc32 } from "node:zlib";
import { Request } from "../../../dist/assembly/link/serial-messages.js";
import { toHex } from "../../support/environment.js";
import { Bench, Flash } from "../../support/hosted-board.js";
import { attach, connectionWith, firmware, pass, SECRET } from "./support.js";

/** Small banks, so that the journal fills after a few boots. */
const BANK_BYTES = 512;
const OLD = connectionWith("x-radio-sf=8");
const NEW = {
  ...connectionWith("x-radio-sf=9"),
  keying: { method: "psk", secret: Buffer.from("the key that follows it") },
};

const isSealed = (record) => crc32(record.subarray(0, -4)) === record.readUInt32BE(record.length - 4);

/** The intact seeds in flash, found by the layout in docs/serial-protocol.md. */
function storedSeeds(flash) {
  return flash.banks
    .map((bank) => Buffer.from(bank))
    .flatMap((bank) => {
      if (bank.toString("latin1", 0, 4) !== "TWS\x01" || !isSealed(bank.subarray(0, 20))) return [];
      const seeds = [];
      for (let entry = 20 + Math.ceil(bank.readUInt32BE(8) / 4) * 4; entry + 52 <= bank.length; entry += 52) {
        if (isSealed(bank.subarray(entry + 16, entry + 52))) seeds.push(bank.subarray(entry + 16, entry + 48));
      }
      return seeds;
    });
}

async function provisionedFlash(connection = OLD) {
  const { hosted, board } = await attach(new Bench(), { flash: new Flash(BANK_BYTES), chip: null });
  await board.provisionDevice(connection);
  return hosted.flash;
}

const bootFrom = (flash) => attach(new Bench(), { flash, chip: null });

/** Boots with no radio and constant noise, and gives all that the board says by itself in its first second. */
function firstWords(flash) {
  const bench = new Bench();
  const hosted = bench.add(firmware, { flash, chip: null });
  const said = [];
  hosted.onOutput = (bytes) => said.push(bytes);
  hosted.powerOn();
  bench.run(1000);
  return { survived: hosted.exports !== undefined, words: Buffer.concat(said).toString("hex") };
}

/** Runs `job` on copies of `flash`, with the power cut at each of its writes in turn, and gives what is left. */
async function* cutAtEveryWrite(flash, job) {
  for (let cut = 0; ; cut++) {
    const rig = await bootFrom(flash.clone());
    rig.hosted.flash.cutAt = rig.hosted.flash.operations + cut;
    const done = job(rig.board).catch(() => undefined);
    await pass(rig.bench, 0);
    await rig.board.close();
    await done;
    if (rig.hosted.exports) return assert.ok(cut > 15, "the job wrote to flash");
    yield rig.hosted.flash.clone();
  }
}

test("a configuration and the count of boots outlast the power, and many turns of the journal", async () => {
  const flash = await provisionedFlash();
  for (let boot = 0; boot < 30; boot++) firstWords(flash);
  const { role, radio, flow, boots } = await (await bootFrom(flash)).board.describe();
  assert.deepEqual([role, radio, flow.gateway.port, boots], ["device", OLD.radio, 12345, 31]);
  assert.ok(flash.erasures > 6);
});

test("a power cut at any write of a provisioning leaves the old configuration or the new, and only its key", async () => {
  const outcomes = new Set();
  for await (const flash of cutAtEveryWrite(await provisionedFlash(), (board) => board.provisionDevice(NEW))) {
    const { role, radio } = await (await bootFrom(flash)).board.describe();
    const isNew = radio.spreadingFactor === 9;
    assert.deepEqual([role, flash.contains(SECRET), flash.contains(NEW.keying.secret)], ["device", !isNew, isNew]);
    outcomes.add(radio.spreadingFactor);
  }
  assert.deepEqual([...outcomes], [8, 9]);
});

test("a power cut at any write of an erasure leaves the configuration, or no trace of its key", async () => {
  for await (const flash of cutAtEveryWrite(await provisionedFlash(), (board) => board.erase())) {
    const { role } = await (await bootFrom(flash)).board.describe();
    assert.equal(flash.contains(SECRET), role === "device");
  }
});

test("with no noise at all, and the power cut at any write of any boot, no handshake is ever repeated", async () => {
  const start = await provisionedFlash();
  const earlier = [];
  while (start.erasures < 5) {
    for (let cut = 0, survived = false; !survived; cut++) {
      const flash = Object.assign(start.clone(), { cutAt: cut });
      const interrupted = firstWords(flash);
      survived = interrupted.survived;
      flash.cutAt = Infinity;
      const later = [firstWords(flash).words, firstWords(flash).words];
      const all = [...earlier, interrupted.words, ...later];
      assert.ok(
        later.every((words) => words.length > 100),
        "the board negotiates",
      );
      assert.equal(new Set(all).size, all.length);
    }
    earlier.push(firstWords(start).words);
  }
  // Nothing else tells these boots apart: the same flash says the same words.
  assert.equal(firstWords(start.clone()).words, firstWords(start.clone()).words);
});

test("the ADC's noise changes the handshake, and so does the radio's", async () => {
  const flash = await provisionedFlash();
  const handshake = async (options) => {
    const { bench, notices } = await attach(new Bench(), { flash: flash.clone(), ...options });
    await pass(bench, 60_000);
    return toHex(notices.find(({ type }) => type === "frame-sent").bytes);
  };
  const frames = [
    await handshake({ chip: null }),
    await handshake({ chip: null, noise: () => 7 }),
    await handshake({}),
  ];
  assert.equal(new Set(frames).size, 3);
});

test("a seed is wiped from flash once it has been used", async () => {
  const flash = await provisionedFlash();
  for (let boot = 0; boot < 12; boot++) {
    const seeds = storedSeeds(flash);
    firstWords(flash);
    assert.deepEqual([seeds.length, flash.contains(seeds[0])], [1, false]);
  }
});

test("a board whose seed is damaged, or cannot be advanced, says so and sends nothing", async () => {
  const damaged = await provisionedFlash();
  const bank = damaged.banks.find((bytes) => bytes[0] !== 0xff);
  bank[Buffer.from(bank).indexOf(storedSeeds(damaged)[0])] ^= 1;
  const worn = Object.assign(await provisionedFlash(), { worn: true });
  for (const [flash, reason] of [
    [damaged, "not-seeded"],
    [worn, "storage-failed"],
  ]) {
    const { bench, board, notices } = await bootFrom(flash);
    await assert.rejects(board.sendDatagram(Buffer.from("x")), { reason, message: /thinwire provision/ });
    await pass(bench, 60_000);
    assert.deepEqual(notices, []);
  }
});

test("a flipped bit anywhere in the header or the configuration is never taken for a configuration", async () => {
  const good = await provisionedFlash();
  const bank = good.banks.findIndex((bytes) => bytes[0] !== 0xff);
  for (let offset = 0; offset < 20 + Buffer.from(good.banks[bank]).readUInt32BE(8); offset++) {
    const flash = good.clone();
    flash.banks[bank][offset] ^= 1 << (offset & 7);
    const { roleStatus } = await (await bootFrom(flash)).board.describe();
    assert.equal(roleStatus, offset < 20 ? "not-provisioned" : "storage-failed");
  }
});

test("a refused configuration leaves the stored one in force", async () => {
  const { board } = await bootFrom(await provisionedFlash());
  await assert.rejects(board.provisionDevice(connectionWith("x-radio-power=20")), { reason: "outside-region-limits" });
  const { role, radio } = await board.describe();
  assert.deepEqual([role, radio], ["device", OLD.radio]);
});

test("no request brings back a piece of the key or the seed", async () => {
  const { hosted, board } = await bootFrom(await provisionedFlash());
  const secrets = [Buffer.from(SECRET), storedSeeds(hosted.flash)[0]];
  const said = [];
  const forward = hosted.onOutput;
  hosted.onOutput = (bytes) => (said.push(bytes), forward(bytes));
  // Lock-step and erasure come last, since the keys are out of use after them.
  const last = [Request.BeginLockStep, Request.Step, Request.Restart, Request.Erase];
  const first = Array.from({ length: 0x80 }, (_, type) => type).filter((type) => !last.includes(type));
  for (const type of [...first, ...last]) {
    for (const length of [0, 10, 1289]) await board.request(type, new Uint8Array(length));
  }
  const everything = Buffer.concat(said);
  assert.ok(everything.length > 3000);
  for (const secret of secrets) {
    for (let at = 0; at + 6 <= secret.length; at++) assert.ok(!everything.includes(secret.subarray(at, at + 6)));
  }
});
