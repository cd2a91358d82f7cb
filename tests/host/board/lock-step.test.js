import assert from "node:assert/strict";
import { test } from "node:test";
import { LockStepDevice } from "../../../dist/host/serial/lock-step.js";
import { toHex } from "../../support/environment.js";
import { Bench } from "../../support/hosted-board.js";
import { attach, connectionWith, pass } from "./support.js";

const SEED = new Uint8Array(32).fill(1);
const STORED = connectionWith("x-radio-sf=9");

async function firstFrame(board) {
  const device = await LockStepDevice.begin(board, connectionWith(), SEED);
  let step = await device.advance(0);
  while (step.notices.length === 0) step = await device.advance(step.deadline);
  return toHex(step.notices[0].bytes);
}

test("lock-step never keys the radio, and leaves the stored configuration as it was", async () => {
  const { bench, hosted, board } = await attach();
  await board.provisionDevice(STORED);
  const device = await LockStepDevice.begin(board, connectionWith());
  const before = bench.air.transmissions.length;
  let frames = 0;
  for (let now = 0; frames < 3;) {
    const { notices, deadline } = await device.advance(now);
    frames += notices.filter(({ type }) => type === "frame-sent").length;
    now = deadline;
    await pass(bench, 10_000);
  }
  assert.deepEqual([bench.air.transmissions.length, hosted.chip.mode], [before, "sleep"]);
  await assert.rejects(board.erase(), { reason: "busy" });
  await device.end();
  const { lockStep, radio } = await board.describe();
  assert.deepEqual([lockStep, radio], [false, STORED.radio]);
});

test("the same clock and seed repeat a run on a blank board, and never on a provisioned one", async () => {
  assert.equal(await firstFrame((await attach()).board), await firstFrame((await attach()).board));
  const { hosted, board } = await attach(new Bench(), { chip: null });
  await board.provisionDevice(STORED);
  const frames = [];
  for (let boot = 0; boot < 3; boot++, hosted.powerOn()) frames.push(await firstFrame(board), await firstFrame(board));
  assert.equal(new Set(frames).size, 6);
});

test("the host cannot turn the clock back", async () => {
  const device = await LockStepDevice.begin((await attach()).board, connectionWith());
  assert.deepEqual([(await device.advance(50)).status, (await device.advance(49)).status], ["ok", "malformed"]);
});

test("a board whose host has gone leaves lock-step after ten minutes", async () => {
  const { bench, board } = await attach();
  const device = await LockStepDevice.begin(board, connectionWith());
  await pass(bench, 601_000);
  assert.equal((await board.describe()).lockStep, false);
  await assert.rejects(device.advance(0), { reason: "restarted" });
});
