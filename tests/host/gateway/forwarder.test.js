import assert from "node:assert/strict";
import { test } from "node:test";
import { packetForwarder } from "../../../dist/host/gateway/radio/forwarder.js";
import { until } from "../../support/processes.js";
import { LOOPBACK, peerSocket, portOf, recordingHost } from "./support.js";

const [PUSH_DATA, PUSH_ACK, PULL_DATA, PULL_RESP, PULL_ACK, TX_ACK] = [0, 1, 2, 3, 4, 5];
const TOKEN = [0xab, 0xcd];
const FRAME = Buffer.of(1, 2, 3, 4);

function message(version, token, identifier, number, body) {
  return Buffer.concat([
    Buffer.of(version, ...token, identifier),
    Buffer.alloc(8, number),
    Buffer.from(JSON.stringify(body) ?? ""),
  ]);
}

function rxpk(fields) {
  return {
    tmst: 1e6,
    freq: 868.1,
    stat: 1,
    modu: "LORA",
    datr: "SF7BW125",
    lsnr: 5,
    size: 4,
    data: "AQIDBA==",
    ...fields,
  };
}

async function setUp(context) {
  const host = recordingHost();
  const radio = await packetForwarder(LOOPBACK)(host);
  context.after(() => radio.close());
  /** Like a real forwarder, it has one socket for each direction. */
  async function concentrator(number, version = 2) {
    const [up, down] = [await peerSocket(context), await peerSocket(context)];
    down.send(message(version, TOKEN, PULL_DATA, number), portOf(radio));
    assert.deepEqual([...(await down.next())], [version, ...TOKEN, PULL_ACK]);
    return {
      up,
      down,
      push: (...packets) => up.send(message(version, TOKEN, PUSH_DATA, number, { rxpk: packets }), portOf(radio)),
      async downlink() {
        const datagram = await down.next();
        assert.deepEqual([datagram[0], datagram[3]], [version, PULL_RESP]);
        return { token: [...datagram.subarray(1, 3)], ...JSON.parse(datagram.subarray(4)) };
      },
      refuse: ({ token }, error) =>
        down.send(message(version, token, TX_ACK, number, { txpk_ack: { error } }), portOf(radio)),
    };
  }
  return { host, radio, concentrator };
}

test("an uplink is acknowledged, and answered on the concentrator's clock, which wraps", async (context) => {
  const { host, radio, concentrator } = await setUp(context);
  const one = await concentrator(1);
  one.push(rxpk({ tmst: 2 ** 32 - 1 }));
  assert.deepEqual([...(await one.up.next())], [2, ...TOKEN, PUSH_ACK]);
  const [{ frame, path }] = host.heard;
  assert.deepEqual(frame, FRAME);
  radio.transmit(Uint8Array.of(1, 0xff), path);
  const { tmst, ...txpk } = (await one.downlink()).txpk;
  assert.ok(Number.isInteger(tmst) && tmst >= 199_999 && tmst < 2 ** 31);
  const modulation = { freq: 868.1, rfch: 0, powe: 14, modu: "LORA", datr: "SF7BW125", codr: "4/5" };
  assert.deepEqual(txpk, { ...modulation, ipol: true, ncrc: false, size: 2, data: "Af8=" });
});

test("a frame that several concentrators hear counts once, and the best of them answers", async (context) => {
  const { host, radio, concentrator } = await setUp(context);
  const all = [await concentrator(1), await concentrator(2), await concentrator(3)];
  all.forEach((each, index) => each.push(rxpk({ lsnr: [-3, 9, 2][index], tmst: index * 1e9 })));
  await until(() => host.heard.length > 0 && host.drops.length === 2);
  radio.transmit(FRAME, host.heard[0].path);
  assert.equal(Math.floor((await all[1].downlink()).txpk.tmst / 1e9), 1);
  assert.deepEqual([host.heard.length, all[0].down.inbox, all[2].down.inbox], [1, [], []]);
  all[0].push(rxpk({ tmst: 500_000 }));
  await until(() => host.heard.length === 2);
});

test("a downlink that came too late is tried once more, and other refusals are counted and escaped", async (context) => {
  const { host, radio, concentrator } = await setUp(context);
  const one = await concentrator(1);
  one.push(rxpk());
  radio.transmit(FRAME, (await until(() => host.heard[0])).path);
  one.refuse(await one.downlink(), "TOO_LATE");
  const again = await one.downlink();
  assert.deepEqual([again.txpk.imme, again.txpk.tmst, again.txpk.data], [true, undefined, "AQIDBA=="]);
  one.refuse(again, "TX_FREQ\x1b[2J");
  await until(() => host.drops.includes("refused-by-concentrator"));
  assert.equal(host.log.lines.at(-1).error, "TX_FREQ\\u{1b}[2J");
});

test("version 1 gets its own version and no token, and a device not heard yet is sent to at once", async (context) => {
  const { host, radio, concentrator } = await setUp(context);
  radio.transmit(FRAME);
  assert.deepEqual(host.drops, ["no-concentrator"]);
  const old = await concentrator(1, 1);
  radio.transmit(FRAME);
  const { token, txpk } = await old.downlink();
  assert.deepEqual([token, txpk.imme], [[0, 0], true]);
});

test("damaged frames, other networks' traffic and bad messages are counted by reason", async (context) => {
  const { host, radio, concentrator } = await setUp(context);
  const one = await concentrator(1);
  one.up.send(Buffer.of(2, 0, 0), portOf(radio));
  one.up.send(message(2, TOKEN, PUSH_DATA, 1, { stat: { rxnb: 2 } }), portOf(radio));
  one.push(...[{ stat: -1 }, { stat: 0 }, { datr: "SF12BW125" }, { freq: 868.3 }, { size: 5 }, {}].map(rxpk), null);
  await until(() => host.heard.length === 1);
  const [bad, crc, other] = ["bad-forwarder-message", "radio-crc-error", "other-channel"];
  assert.deepEqual(host.drops, [bad, crc, crc, other, other, bad, bad]);
});
