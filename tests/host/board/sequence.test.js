import assert from "node:assert/strict";
import { createCipheriv } from "node:crypto";
import { test } from "node:test";
import { Status } from "../../../dist/assembly/base/status.js";
import { Request } from "../../../dist/assembly/link/serial-messages.js";
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { LockStepDevice } from "../../../dist/host/serial/lock-step.js";
import { toHex } from "../../support/environment.js";
import { Bench, Flash } from "../../support/hosted-board.js";
import { downlink, udp } from "../../support/pair.js";
import { attach, connectionWith, pass } from "./support.js";

const manualSa = (spi) => ({ spi, encryptionKey: new Uint8Array(19).fill(spi), integrityKey: new Uint8Array() });
const MANUAL = {
  ...connectionWith("x-radio-region=none"),
  keying: { method: "manual", up: manualSa(0x1001), down: manualSa(0x1002) },
};
const PAYLOAD = "x";

const HIGHEST_TRIED = 1024;

/** A frame's ciphertext and ICV as node:crypto makes them (RFC 4309, RFC 8750), for each sequence number. */
const SEQUENCE_NUMBERS = new Map(
  Array.from({ length: HIGHEST_TRIED }, (_, sequence) => {
    const { spi, encryptionKey } = MANUAL.keying.up;
    const words = (...values) => Buffer.from(Uint32Array.from(values).buffer).swap32();
    const nonce = Buffer.concat([encryptionKey.subarray(16), words(0, sequence)]);
    const cipher = createCipheriv("aes-128-ccm", encryptionKey.subarray(0, 16), nonce, { authTagLength: 8 });
    cipher.setAAD(words(spi, sequence), { plaintextLength: PAYLOAD.length });
    return [toHex(Buffer.concat([cipher.update(PAYLOAD), cipher.final(), cipher.getAuthTag()])), sequence];
  }),
);

const framesIn = (notices) => notices.filter(({ type }) => type === "frame-sent").map(({ bytes }) => bytes);
const numbersIn = (notices) => framesIn(notices).map((frame) => SEQUENCE_NUMBERS.get(toHex(frame.subarray(-9))));
const bootFrom = (flash) => attach(new Bench(), { flash, chip: null });

function assertRising(numbers) {
  assert.ok(numbers.length > 1 && numbers.every((number, i) => number > (i > 0 ? numbers[i - 1] : 0)), `${numbers}`);
}

async function provisioned() {
  const rig = await bootFrom(new Flash(512));
  await rig.board.provisionDevice(MANUAL);
  return rig;
}

/** Sends through the C application's queue, which needs no reply from a board that may lose power. */
async function send({ bench, hosted }, count) {
  hosted.outgoing.push(...Array.from({ length: count }, () => udp({ payload: PAYLOAD })));
  await pass(bench, 1000);
}

function gatewayFor(connection) {
  const gateway = new Endpoint({ role: "gateway", radio: connection.radio });
  gateway.addPeer(connection);
  return gateway;
}

test("sequence numbers run on without a gap across reservations", async () => {
  const rig = await provisioned();
  await send(rig, 300);
  assert.deepEqual(
    numbersIn(rig.notices),
    Array.from({ length: 300 }, (_, i) => i + 1),
  );
});

test("a power cut at any write while sending never brings a number back, and the gateway follows", async () => {
  const first = await provisioned();
  await send(first, 3);
  for (let cut = 0, survived = false; !survived; cut++) {
    const before = await bootFrom(first.hosted.flash.clone());
    before.hosted.flash.cutAt = before.hosted.flash.operations + cut;
    await send(before, 140);
    survived = before.hosted.exports !== undefined;
    if (survived) assert.ok(before.hosted.flash.erasures > 0, "the journal filled on the way");
    const after = await bootFrom(before.hosted.flash.clone());
    await send(after, 2);
    const notices = [first, before, after].flatMap((rig) => rig.notices);
    assert.equal(framesIn(after.notices).length, 2);
    assertRising(numbersIn(notices));
    if (cut % 16 > 0) continue;
    const gateway = gatewayFor(MANUAL);
    for (const frame of framesIn(notices))
      assert.deepEqual(gateway.receive(frame), { packet: udp({ payload: PAYLOAD }) });
  }
});

test("numbers keep rising through erasure, provisioning again and lock-step", async () => {
  const rig = await provisioned();
  await send(rig, 2);
  await rig.board.erase();
  rig.hosted.powerOn();
  await rig.board.provisionDevice(MANUAL);
  await send(rig, 2);
  for (let run = 0; run < 2; run++) {
    const device = await LockStepDevice.begin(rig.board, MANUAL, new Uint8Array(32));
    await device.send(0, udp({ payload: PAYLOAD }));
    await device.end();
  }
  await send(rig, 2);
  assert.equal(framesIn(rig.notices).length, 8);
  assertRising(numbersIn(rig.notices));
});

test("a reservation that decays in flash still counts", async () => {
  const before = await provisioned();
  await send(before, 40);
  const flash = before.hosted.flash.clone();
  const bank = flash.banks.find((bytes) => bytes[0] !== 0xff);
  bank[bank.findLastIndex((byte) => byte !== 0xff) - 45] ^= 0x40;
  const after = await bootFrom(flash);
  await send(after, 1);
  assert.deepEqual(numbersIn(after.notices), [65]);
});

test("when no more numbers can be reserved, sending stops", async () => {
  const rig = await provisioned();
  await send(rig, 1);
  rig.hosted.flash.worn = true;
  await send(rig, 50);
  assert.equal(numbersIn(rig.notices).at(-1), 32);
  await assert.rejects(rig.board.sendDatagram(Buffer.from(PAYLOAD)), { reason: "storage-failed" });
});

test("a downlink frame is not delivered again after a restart, and the next one is", async () => {
  const { hosted, board } = await provisioned();
  const gateway = gatewayFor(MANUAL);
  gateway.reserveSequenceNumbers(1, { first: 1, limit: 10 });
  const [old, next] = ["old", "next"].map((payload) => gateway.send(downlink({ payload })) ?? gateway.nextFrame());
  await board.request(Request.Frame, old);
  hosted.powerOn();
  assert.equal((await board.request(Request.Frame, old)).status, Status.Replayed);
  await board.request(Request.Frame, next);
  assert.deepEqual(hosted.delivered, [downlink({ payload: "old" }), downlink({ payload: "next" })]);
});
