/** Both parsers lie behind authentication, so the input comes from a peer that holds the keys. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { toHex } from "../../support/environment.js";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import { join, Type } from "../ike/messages.js";
import { DOWN, ICV_LEN, MRRU, offering, ROHC_SUPPORTED, RohcPeer, segment, terms, voice } from "./support.js";

useCheckedCore("endpoint");

const NOTIFICATIONS = [
  terms(),
  terms({
    maxCid: 300,
    profiles: [0, 1, 2, 6, 0x104],
    integrity: [0, 2, 12],
    more: [
      [ICV_LEN, 6],
      [MRRU, 500],
    ],
  }),
  join([0x40, 0, 0, 3, 1, 2, 3], terms({ maxCid: 0, profiles: [1] })),
];

test("any ROHC_SUPPORTED gives a child that carries packets, with ROHC or without", async () => {
  const peer = new RohcPeer().negotiate();
  const { endpoint } = peer.end;
  const outcomes = new Set();
  await fuzz(
    NOTIFICATIONS,
    (data) => {
      const response = peer.rekeyChild(offering(data));
      const answer = response.notification(ROHC_SUPPORTED)?.data;
      // ROHC_INTEG is the last attribute but one.
      if (answer)
        peer.takeKeys(join(peer.offer.nonce, response.find(Type.Nonce)), true, answer.at(-5) === 2 ? "sha1" : "sha256");
      assert.ok(peer.carry(voice(0)).nextHeader === 41 || answer);
      assert.ok(endpoint.memoryInUse < 16_384);
      outcomes.add(Boolean(answer));
      peer.wire.pair.frames.length = peer.end.events.length = 0;
    },
    500,
  );
  assert.equal(outcomes.size, 2);
});

test("whatever ESP decrypts, only a packet that was sent is delivered, and feedback cannot stop the compressor", async () => {
  const flows = (way) => [voice, segment].flatMap((make) => [0, 1, 2, 3, 4, 5, 6].map((i) => make(i, { way })));
  const packets = flows(DOWN);
  // A second endpoint, whose subnets are swapped, makes the samples.
  const swapped = { leftsubnet: "2001:db8:2::/64", rightsubnet: "2001:db8:1::/64" };
  const source = new RohcPeer(swapped).negotiate(terms({ profiles: [1, 6], more: [[ICV_LEN, 0]] }));
  const peer = new RohcPeer().negotiate(terms({ profiles: [1, 6] }));
  const feedback = [[], [0xf1, 5], [0xe0, 0xf3, 0xe1, 0xa0, 0]];
  const samples = packets.map((packet, i) =>
    join(feedback[i % 3], source.carry(packet).payload, peer.sendingIcv(packet).subarray(0, 4)),
  );
  const [sent, replies] = [new Set(packets.map(toHex)), flows(undefined)];
  let delivered = 0;
  await fuzz(samples, (text, index, random) => {
    assert.ok([undefined, "rohc-failed"].includes(peer.sendRohc(text)));
    // Intact samples keep the contexts alive.
    peer.sendRohc(samples[random.below(samples.length)]);
    if (random.below(8) === 0) assert.equal(peer.carry(replies[index]).nextHeader, 142);
    for (const packet of peer.end.packets.splice(0)) assert.ok(sent.has(toHex(packet)) && ++delivered);
    peer.wire.pair.frames.length = peer.end.refusals.length = 0;
  });
  assert.ok(delivered > 0);
});
