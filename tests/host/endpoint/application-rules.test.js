import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fromHex, scratchFolder } from "../../support/environment.js";
import { BEST, connectionOf, Pair, udp } from "../../support/pair.js";

const folder = scratchFolder();

function withRules(path, settings = {}) {
  const fixed = (FID, TV) => ({ FID, TV, MO: "equal", CDA: "not-sent" });
  const Compression = [
    ...[fixed("COAP.VER", 1), fixed("COAP.TYPE", 1), fixed("COAP.TKL", 0), fixed("COAP.CODE", 2)],
    { FID: "COAP.MID", TV: 0, MO: "MSB", "MO.VAL": 9, CDA: "LSB" },
    fixed("COAP.Uri-Path", path),
  ];
  const file = join(folder, `${path}.json`);
  writeFileSync(file, JSON.stringify([{ RuleID: 1, RuleIDLength: 1, Compression }]));
  return connectionOf({ ...BEST, "x-schc-rules": file, ...settings });
}

/** NON POST /temp with message ID 0x55 and the payload "21". */
const post = udp({ payload: fromHex("5002 0055 b4 74656d70 ff 3231") });

test("application rules shrink CoAP inside ESP, and other datagrams still cross", () => {
  const pair = Pair.connected(withRules("temp"));
  assert.ok(pair.frames.every(({ bytes }) => bytes.length <= 59));
  const packets = [post, udp({ payload: fromHex("5002 0055 b4 74656d71 ff 3231") }), udp({ payload: "" })];
  for (const packet of packets) pair.up(packet);
  assert.deepEqual(pair.gateway.packets, packets);
  // One bit picks the rule and seven hold the message ID.
  assert.deepEqual(
    pair.frames.slice(4).map(({ bytes }) => bytes.length),
    [11 + 1 + 2, 11 + 1 + 12, 11 + 1],
  );
});

test("ends whose application rules differ make no child SA, and say why", () => {
  for (const gateway of [withRules("other"), connectionOf(BEST)]) {
    const pair = new Pair(withRules("temp"), gateway).settle();
    for (const end of [pair.device, pair.gateway]) {
      assert.deepEqual(
        [end.reported("negotiation-failed")[0], end.status.child],
        ["application-rules-differ", undefined],
      );
    }
  }
});
