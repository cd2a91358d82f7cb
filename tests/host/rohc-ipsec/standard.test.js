/** RFC 5857 and RFC 5858 as a peer sees them that shares no IKE or ESP code with the core. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { ipv6 } from "../../support/pair.js";
import { join, Type } from "../ike/messages.js";
import { crc8 } from "../rohc/packets.js";
import { attributes, DOWN, ICV_LEN, INTEG, MAX_CID, MRRU, NEXT_HEADER_IPV6, NEXT_HEADER_ROHC } from "./support.js";
import { offering, PROFILE, ROHC_SUPPORTED, RohcPeer, segment, SHA1_96, SHA256_128, terms } from "./support.js";
import { UP, voice } from "./support.js";

const OURS = { maxCid: 7, profiles: [0, 1, 2, 3, 4, 6, 7, 8], more: [[ICV_LEN, 4]] };
const IR_UNCOMPRESSED = [0xfc, 0, crc8(Buffer.of(0xfc, 0))];

/** Both directions carry ROHC with the ICVs that we compute. */
function checkKeys(peer, icvLength = 16) {
  const { payload, nextHeader } = peer.carry(voice(0));
  assert.equal(nextHeader, NEXT_HEADER_ROHC);
  assert.deepEqual([...payload.subarray(0, 2)], [0xfd, 1]);
  assert.deepEqual(
    payload.subarray(-20 - icvLength),
    join(Buffer.alloc(20), peer.receivingIcv(voice(0)).subarray(0, icvLength)),
  );
  const down = voice(0, { way: DOWN });
  assert.equal(peer.sendRohc(IR_UNCOMPRESSED, down, peer.sendingIcv(down).subarray(0, 4)), undefined);
  assert.deepEqual(peer.end.packets.pop(), down);
}

test("a responder states its decompressor, and takes each direction's ROHC key after its ESP key", () => {
  const peer = new RohcPeer().negotiate();
  assert.deepEqual(peer.answer, terms(OURS));
  checkKeys(peer);
});

test("an initiator offers ROHC in IKE_AUTH and again in a rekey, which renews keys and contexts", () => {
  const peer = new RohcPeer({}, { initiate: true });
  const auth = peer.answerInit(peer.receive());
  assert.deepEqual(auth.notification(ROHC_SUPPORTED).data, terms(OURS));
  peer.answerAuth(auth, offering(terms()));
  checkKeys(peer.takeKeys(peer.sa.nonces, false));

  const rekey = peer.prompt("child");
  assert.deepEqual(rekey.notification(ROHC_SUPPORTED).data, terms(OURS));
  const deletion = peer.answerChild(rekey, offering(terms()));
  peer.respond(deletion, []);
  checkKeys(peer.takeKeys(join(rekey.find(Type.Nonce), peer.offer.nonce), false));
});

test("a rekey without ROHC_SUPPORTED turns ROHC off, and one with it turns it on", () => {
  const peer = new RohcPeer().negotiate();
  assert.equal(peer.rekeyChild().notification(ROHC_SUPPORTED), undefined);
  peer.exchangeData();
  const response = peer.rekeyChild(offering(terms()));
  checkKeys(peer.takeKeys(join(peer.offer.nonce, response.find(Type.Nonce)), true));
});

test("an initiator whose offer is ignored sends standard ESP", () => {
  const peer = new RohcPeer({}, { initiate: true }).accept();
  peer.exchangeData();
  assert.equal(peer.sendRohc(IR_UNCOMPRESSED, voice(0, { way: DOWN })), "unsupported");
});

test("the ICV that is sent has the length that the peer asks for, up to the algorithm's", () => {
  for (const [asked, sent] of [
    [0, 0],
    [1, 1],
    [12, 12],
    [17, 16],
    [0xffff, 16],
  ]) {
    checkKeys(new RohcPeer().negotiate(terms({ more: [[ICV_LEN, asked]] })), sent);
  }
});

test("HMAC-SHA2-256 is preferred, and HMAC-SHA1-96 is accepted", () => {
  assert.deepEqual(new RohcPeer().negotiate(terms({ integrity: [0, SHA1_96, SHA256_128, 14] })).answer, terms(OURS));
  const peer = new RohcPeer().negotiate(terms({ integrity: [0, SHA1_96] }), "sha1");
  assert.deepEqual(peer.answer, terms({ ...OURS, integrity: [SHA1_96] }));
  checkKeys(peer, 12);
});

test("unknown attributes, an MRRU and a second notification change nothing", () => {
  const unknown = join([0x40, 0, 0, 3, 1, 2, 3], attributes([0x4001, 9], [MRRU, 1500]));
  checkKeys(new RohcPeer().negotiate([join(unknown, terms()), terms({ more: [[ICV_LEN, 0]] })]));
});

const UNUSABLE = {
  "no integrity": terms({ integrity: [0] }),
  "an unknown algorithm": terms({ integrity: [5] }),
  "no MAX_CID": attributes([PROFILE, 1], [PROFILE, 2], [INTEG, SHA256_128]),
  "two MAX_CIDs": terms({ more: [[MAX_CID, 3]] }),
  "a MAX_CID out of range": terms({ maxCid: 16384 }),
  "no profile": terms({ profiles: [] }),
  "two ICV lengths": terms({
    more: [
      [ICV_LEN, 4],
      [ICV_LEN, 4],
    ],
  }),
  "half an attribute": join(terms(), [0x80, 4]),
  "an attribute that runs past the end": join(terms(), [0x40, 0, 0, 9, 1]),
};

test("a responder passes over an offer that it cannot use, and the SA is standard ESP", () => {
  const offers = {
    ...UNUSABLE,
    ROHCv2: terms({ profiles: [0, 0x101] }),
    "both versions": terms({ profiles: [2, 0x102] }),
  };
  for (const [name, data] of Object.entries(offers)) {
    const peer = new RohcPeer().negotiate(data);
    assert.equal(peer.answer, undefined, name);
    peer.exchangeData();
  }
  assert.equal(new RohcPeer({ "x-rohc": "no" }).negotiate().answer, undefined);
});

test("an initiator gives up a child whose ROHC terms it cannot use or did not offer", () => {
  const answers = { ...UNUSABLE, SHA1: terms({ integrity: [SHA1_96] }), two: terms({ integrity: [SHA256_128, 0] }) };
  for (const [name, data] of Object.entries(answers)) {
    const peer = new RohcPeer({}, { initiate: true });
    const next = peer.answerAuth(peer.answerInit(peer.receive()), offering(data));
    assert.ok(next.find(Type.Delete), name);
    assert.deepEqual(peer.end.reported("negotiation-failed"), ["no-proposal-chosen"], name);
  }
});

test("what the peer has no profile for keeps Next Header 41", () => {
  const peer = new RohcPeer().negotiate(terms({ profiles: [2] }));
  assert.deepEqual(peer.carry(segment(0)), { payload: join(segment(0)), nextHeader: NEXT_HEADER_IPV6 });
  assert.deepEqual([...peer.carry(voice(0)).payload.subarray(0, 2)], [0xfd, 2]);
  assert.equal(peer.wire.deliverEsp(peer.child.protect(segment(0, { way: DOWN }))), undefined);
  assert.deepEqual(peer.end.packets.pop(), segment(0, { way: DOWN }));
});

test("CIDs stay within the peer's MAX_CID, and are large if that is over 15", () => {
  const starts = (maxCid) => {
    const peer = new RohcPeer().negotiate(terms({ maxCid }));
    return [5004, 5006, 5008].map((port) => peer.carry(voice(0, { port })).payload.toString("hex", 0, 2));
  };
  assert.deepEqual(starts(1), ["fd01", "e1fd", "fd01"]);
  assert.deepEqual(starts(16), ["fd00", "fd01", "fd02"]);
});

test("a rebuilt packet is dropped if its ICV is wrong or missing, or the selectors do not admit it", () => {
  const peer = new RohcPeer().negotiate();
  const send = (packet, covered = packet) =>
    peer.sendRohc(IR_UNCOMPRESSED, packet, peer.sendingIcv(covered).subarray(0, 4));
  const packet = voice(0, { way: DOWN });
  assert.equal(send(packet, voice(1, { way: DOWN })), "rohc-failed");
  assert.equal(peer.sendRohc(IR_UNCOMPRESSED, packet), "rohc-failed");
  assert.equal(peer.sendRohc(IR_UNCOMPRESSED, packet, peer.receivingIcv(packet).subarray(0, 4)), "rohc-failed");
  assert.equal(
    send(ipv6({ from: "2001:db8:3::1", to: UP.from, protocol: 59, payload: join([]) })),
    "outside-selectors",
  );
  assert.equal(send(packet.subarray(0, 60)), "malformed");
  assert.deepEqual(peer.end.packets, []);
});

test("feedback comes back over the reverse SA, and is taken with or without an ICV", () => {
  for (const icv of [[], [1, 2, 3, 4]]) {
    const peer = new RohcPeer().negotiate();
    const down = voice(0, { way: DOWN });
    peer.sendRohc(IR_UNCOMPRESSED, down, peer.sendingIcv(down).subarray(0, 4));
    assert.deepEqual(peer.takeEsp(1000), { payload: join([0xf1, 0]), nextHeader: NEXT_HEADER_ROHC });

    const isIr = (i) => peer.carry(voice(i)).payload[0] === 0xfd;
    assert.deepEqual([0, 1, 2, 3, 4, 5].map(isIr), [true, true, true, true, false, false]);
    // A STATIC-NACK in FEEDBACK-2 (RFC 3095 section 5.7.6.1), after a padding octet.
    assert.equal(peer.sendRohc([0xe0, 0xf2, 0xa0, 0], icv), undefined);
    assert.ok(isIr(6));
  }
});
