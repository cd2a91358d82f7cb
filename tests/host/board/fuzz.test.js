import assert from "node:assert/strict";
import { test } from "node:test";
import { Notice, Request } from "../../../dist/assembly/link/serial-messages.js";
import { deviceConfiguration, modemConfiguration } from "../../../dist/host/serial/configuration.js";
import { encodeMessage, MessageDecoder } from "../../../dist/host/serial/framing.js";
import { descriptionRows, formatNotice } from "../../../dist/host/serial/presentation.js";
import { readCounters, readDescription, readNotice, readStepReply } from "../../../dist/host/serial/reports.js";
import { fromHex } from "../../support/environment.js";
import { fuzz } from "../../support/fuzz.js";
import { Bench, Flash } from "../../support/hosted-board.js";
import { connectionWith, firmware, RADIO } from "./support.js";

const SEED = new Uint8Array(32).fill(9);
const PACKET = fromHex(`60000000 000a1140 cafe0000000000000000000000000102 cafe0000000000000000000000000002
  30393039 000aa01e 6869`);
const FRAME = fromHex("01 10 21 0102030405060708090a");
const TIME = fromHex("0000000000001000");
const DEVICE = deviceConfiguration(connectionWith("x-radio-region=none"));
const join = (type, ...parts) => Buffer.concat([Uint8Array.of(type), ...parts]);

/** Each is a type and a body. */
const PLAIN_REQUESTS = [
  join(Request.Describe),
  join(Request.Counters),
  join(Request.Packet, PACKET),
  join(Request.Datagram, new Uint8Array(1232)),
  join(Request.Datagram, Buffer.from("hello")),
  join(Request.Frame, FRAME),
  join(Request.Tune, modemConfiguration(RADIO).subarray(1)),
  join(Request.Step, TIME),
  join(Request.Step, TIME, join(Request.Packet, PACKET)),
  join(Request.Step, TIME, join(Request.Frame, FRAME)),
];
const CONFIGURING_REQUESTS = [
  join(Request.Provision, SEED, DEVICE),
  join(Request.Provision, SEED, modemConfiguration(RADIO)),
  join(Request.BeginLockStep, SEED, DEVICE),
];

/** `ask` gives the messages that raw bytes bring forth. `request` frames a type and body, and gives the reply. */
function target(options = { flash: new Flash(2048) }) {
  const bench = new Bench();
  const hosted = bench.add(firmware, options).powerOn();
  const decoder = new MessageDecoder();
  let number = 0;
  const ask = (bytes) => {
    const messages = [];
    hosted.onOutput = (chunk) => messages.push(...decoder.push(chunk));
    hosted.input(bytes);
    assert.equal(decoder.damaged, 0, "the board's own messages are intact");
    return messages;
  };
  const request = (bytes) => {
    const messages = ask(encodeMessage(bytes[0] & 0x7f, ++number, bytes.subarray(1, 1290)));
    const replies = messages.filter(({ type }) => type === Notice.Reply);
    assert.deepEqual(
      replies.map(({ body }) => body[0]),
      [number & 0xff],
    );
    return replies[0].body.subarray(2);
  };
  return { bench, hosted, ask, request };
}

test("whatever bytes come down the line, the board serves the next request", async () => {
  const { ask, request } = target();
  const lines = PLAIN_REQUESTS.map((bytes, number) => encodeMessage(bytes[0], number, bytes.subarray(1)));
  await fuzz(
    lines,
    (input) => {
      ask([...input, 0xc0]);
      request(join(Request.Counters));
    },
    2000,
  );
});

test("a request with a right CRC and any body gets one reply, in every role", async () => {
  const boards = CONFIGURING_REQUESTS.map(() => target());
  let runs = 0;
  await fuzz(
    PLAIN_REQUESTS,
    (input, _, random) => {
      // A mutated type may erase or restart the board.
      if (runs++ % 500 === 0) boards.forEach(({ request }, index) => request(CONFIGURING_REQUESTS[index]));
      const { bench, request } = boards[random.below(boards.length)];
      request(input);
      bench.run(random.below(20));
    },
    2000,
  );
});

test("a board takes a mutated configuration or refuses it, and can boot from what it stored", async () => {
  const { hosted, request } = target();
  await fuzz(
    CONFIGURING_REQUESTS,
    (input, _, random) => {
      request(input);
      request(join(Request.Step, TIME));
      const { lockStep } = readDescription(request(join(Request.Describe)));
      if (lockStep || random.chance(0.05)) hosted.powerOn();
    },
    300,
  );
});

test("a board boots and answers from mutated flash", async () => {
  const { hosted, request } = target({ flash: new Flash(512), chip: null });
  request(CONFIGURING_REQUESTS[0]);
  hosted.powerOn();
  await fuzz(
    [hosted.flash.banks[1].slice()],
    (input, _, random) => {
      hosted.flash.banks[random.below(2)].fill(0xff).set(input.subarray(0, 512));
      hosted.powerOn();
      request(join(Request.Describe));
    },
    200,
  );
});

test("the host reads or refuses whatever a board sends", async () => {
  const { request } = target();
  request(CONFIGURING_REQUESTS[0]);
  const notices = Object.values(Notice).filter(Number.isInteger);
  const decoder = new MessageDecoder();
  const readers = [
    [request(join(Request.Describe)), (body) => descriptionRows(readDescription(body))],
    [fromHex("3a00000003 1800000001"), readCounters],
    [join(1, TIME), readStepReply],
    [encodeMessage(Notice.Packet, 0, PACKET), (line) => decoder.push(line)],
    ...notices.map((type) => [PACKET, (body) => [readNotice(type, body) ?? []].flat().map(formatNotice)]),
  ];
  await fuzz(
    readers.map(([sample]) => sample),
    (input, index) => readers[index][1](Buffer.from(input)),
  );
});
