import assert from "node:assert/strict";
import { test } from "node:test";
import { setImmediate } from "node:timers/promises";
import { bundler, unbundle } from "../../../dist/host/gateway/bundle.js";
import { ICMP_ERRORS, icmpErrorPacket } from "../../../dist/host/gateway/network/icmp.js";
import { readMessage, readTransmitError, readUplinks } from "../../../dist/host/gateway/radio/forwarder-messages.js";
import { readUdpPacket } from "../../../dist/host/ipv6-packets.js";
import { fromHex } from "../../support/environment.js";
import { fuzz } from "../../support/fuzz.js";
import { IPV6 } from "../capture/support.js";
import { RADIO } from "./support.js";

test("a damaged forwarder message gives frames or a reason", async () => {
  const uplink = { stat: 1, freq: 868.1, datr: "SF7BW125", data: "AQID", tmst: 7 };
  const bodies = [
    { rxpk: [{ ...uplink, size: 3, lsnr: 1 }] },
    { rxpk: [{ ...uplink, rsig: [{ lsnr: 1 }] }, null, []] },
    { txpk_ack: { error: "TOO_LATE" } },
  ];
  const samples = bodies.map((body) =>
    Buffer.concat([fromHex("02abcd000102030405060708"), Buffer.from(JSON.stringify(body))]),
  );
  await fuzz(samples, (input) => {
    const message = readMessage(Buffer.from(input));
    assert.notEqual(typeof readTransmitError(message), "object");
    for (const each of readUplinks(message, RADIO)) assert.ok(typeof each === "string" || each.frame.length <= 255);
  });
});

test("a damaged packet gives a datagram or a reason, and an error that fits the MTU or none", async () => {
  const withExtensions = `${IPV6.slice(0, 80).replace("1140", "0040")}2c00000000000000 3a00000000000001 80000000`;
  await fuzz([IPV6, withExtensions].map(fromHex), (input) => {
    const datagram = readUdpPacket(input);
    assert.ok(typeof datagram === "string" || datagram.payload.length === input.length - 48);
    assert.ok((icmpErrorPacket(ICMP_ERRORS.prohibited, input, new Uint8Array(16))?.length ?? 0) <= 1280);
  });
});

test("bundles keep frames and their order within the MTU, and a damaged one gives whole frames or none", async () => {
  const frames = Array.from({ length: 255 }, (_, index) => Buffer.alloc(index + 1, index));
  const bundles = [];
  frames.forEach(bundler((bundle) => bundles.push(bundle)));
  await setImmediate();
  assert.deepEqual(bundles.flatMap(unbundle), frames);
  assert.ok(bundles.length < 35 && bundles.every(({ length }) => length <= 1232));
  await fuzz([fromHex("0001 02 0102 01 03 04 80800506")], (input) => {
    const parts = unbundle(input);
    assert.ok(!parts || input[0] !== 0 || parts.reduce((sum, { length }) => sum + 1 + length, 2) === input.length);
  });
});
