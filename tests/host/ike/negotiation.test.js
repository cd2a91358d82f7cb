import assert from "node:assert/strict";
import { createHash, getDiffieHellman } from "node:crypto";
import { test } from "node:test";
import { ipv6, udp } from "../../support/pair.js";
import { AES_GCM, CHACHA, Exchange, Group, group, NO_ESN, Notify, PRF_SHA256, Protocol, Type } from "./messages.js";
import { deleteEsp, join, keyExchange, notify, sa, selectors, u16, u32 } from "./messages.js";
import { adding, Peer, replacing } from "./peer.js";
import { UdpWire } from "./wires.js";

const initiator = (settings) => new Peer(new UdpWire(settings));
const responder = (settings) => new Peer(new UdpWire(settings, { initiate: true }));
const TWO_GROUPS = { ike: "aes128gcm16-prfsha256-x25519-ecp256", esp: "aes128gcm16-x25519-ecp256" };
const askFor = (id) => [notify(Notify.InvalidKeyExchange, u16(id))];

test("both ends reach the same keys in either role, through every kind of rekey", () => {
  for (const peer of [initiator().connect(), responder().accept()]) {
    peer.exchangeData();
    for (const rekey of [
      () => peer.rekeyChild(),
      () => peer.rekeyIke(),
      () => peer.rekeyChild({ groupId: Group.P256 }),
      () => peer.answerIkeRekey(peer.prompt("ike")),
      () => peer.respond(peer.answerChild(peer.prompt("child")), []),
    ]) {
      assert.equal(rekey()?.error, undefined);
      peer.exchangeData();
    }
    assert.equal(peer.end.reported("child-created").length, 4);
    assert.equal(peer.end.reported("ike-rekeyed").length, 2);
  }
});

test("a key length on a fixed-key cipher is accepted if it is right, and goes back unmodified", () => {
  const peer = initiator({ esp: "chacha20poly1305" });
  peer.init();
  const stated = [[...CHACHA, 256], NO_ESN];
  const [chosen] = peer.authenticate({ proposals: [[[...CHACHA, 128], NO_ESN], stated] }).proposals;
  assert.deepEqual([chosen.number, chosen.transforms], [2, stated]);
  peer.exchangeData();
  assert.deepEqual(peer.rekeyChild({ proposals: [[CHACHA, NO_ESN]] }).proposals[0].transforms, [CHACHA, NO_ESN]);
  peer.exchangeData();
});

test("a group in the first child's proposal is ignored, and left out of the answer", () => {
  for (const esp of ["aes128gcm16", "aes128gcm16-x25519"]) {
    const peer = initiator({ esp });
    peer.init();
    const response = peer.authenticate({ proposals: [[AES_GCM, group(Group.Modp2048), NO_ESN]] });
    assert.deepEqual(response.proposals[0].transforms, [AES_GCM, NO_ESN]);
    peer.exchangeData();
  }
});

test("a configuration payload in a rekey is ignored", () => {
  const edit = adding({ type: Type.Configuration, body: join([1, 0, 0, 0], u16(8), u16(0)), critical: true });
  const peer = initiator().connect();
  assert.equal(peer.rekeyChild({ edit }).error, undefined);
  assert.equal(peer.rekeyIke({ edit }).error, undefined);
  peer.respond(peer.answerChild(peer.prompt("child"), { edit }), []);
  peer.exchangeData();
});

test("proposals with an unknown transform type, an unknown attribute or no key length are passed over", () => {
  const rest = [PRF_SHA256, group(Group.X25519)];
  const proposals = [
    [AES_GCM, ...rest, [200, 1]],
    [AES_GCM, [...PRF_SHA256, 256], group(Group.X25519)],
    [AES_GCM.slice(0, 2), ...rest],
    [AES_GCM, PRF_SHA256],
    [[1, 1000], AES_GCM, ...rest],
  ];
  const [chosen] = initiator().init({ edit: replacing(sa(Protocol.Ike, [], proposals)) }).proposals;
  assert.deepEqual([chosen.number, chosen.transforms], [5, [AES_GCM, ...rest]]);
});

const MODP_PRIME = getDiffieHellman("modp14").getPrime();
const INVALID_SHARES = [
  ["X25519 of small order", Group.X25519, "x25519", Buffer.alloc(32)],
  ["X25519 of the wrong length", Group.X25519, "x25519", Buffer.alloc(31, 9)],
  ["P-256 off the curve", Group.P256, "ecp256", Buffer.alloc(64, 1)],
  ["MODP 1", Group.Modp2048, "modp2048", join(Buffer.alloc(255), [1])],
  ["MODP p - 1", Group.Modp2048, "modp2048", join(MODP_PRIME.subarray(0, -1), [0xfe])],
  ["MODP p", Group.Modp2048, "modp2048", MODP_PRIME],
];

for (const [name, id, keyword, share] of INVALID_SHARES) {
  test(`an invalid public value makes no SA: ${name}`, () => {
    const ike = `aes128gcm16-prfsha256-${keyword}`;
    const offer = ([, , nonce]) => [
      sa(Protocol.Ike, [], [[AES_GCM, PRF_SHA256, group(id)]]),
      keyExchange(id, share),
      nonce,
    ];
    const asking = initiator({ ike });
    assert.equal(asking.init({ edit: offer }), undefined);
    assert.equal(asking.refused, "malformed");

    const answering = responder({ ike });
    assert.equal(answering.send(answering.initMessage(offer(answering.ikePayloads()), answering.receive())), undefined);
    assert.equal(answering.refused, "invalid-key-exchange");

    const rekeying = initiator().connect();
    const edit = replacing(keyExchange(id, share));
    const response = rekeying.rekeyChild({ groupId: Group.X25519, proposals: [[AES_GCM, group(id), NO_ESN]], edit });
    assert.equal(response.error, Notify.InvalidSyntax);
    assert.equal(rekeying.end.reported("child-created").length, 1);
  });
}

test("a retry keeps its cookie first, its nonce and all its proposals when the group changes", () => {
  const peer = responder(TWO_GROUPS);
  peer.ikePayloads();
  const first = peer.receive();
  const second = peer.send(peer.initMessage([notify(Notify.Cookie, "biscuit")], first));
  const third = peer.send(peer.initMessage(askFor(Group.P256), second));
  assert.deepEqual(third.payloads[0], notify(Notify.Cookie, "biscuit"));
  assert.deepEqual(
    [third.group, third.find(Type.Nonce), third.proposals],
    [Group.P256, first.find(Type.Nonce), first.proposals],
  );
  assert.equal(peer.send(peer.initMessage(askFor(Group.Modp2048), third)), undefined, "that group was not offered");
  peer.answerAuth(peer.answerInit(third));
  peer.exchangeData();
});

test("a rekey takes the group that the peer asks for, also after other failures", () => {
  const peer = responder(TWO_GROUPS).accept();
  peer.respond(peer.prompt("child"), [notify(Notify.NoProposalChosen)]);
  const retry = peer.respond(peer.receive(), askFor(Group.P256)) ?? peer.receive();
  assert.equal(retry.group, Group.P256);
  peer.respond(peer.answerChild(retry), []);
  peer.exchangeData();
});

test("a responder may pick our proposal without a key exchange, but not make one up", () => {
  const lenient = responder({ esp: "aes128gcm16-x25519,aes128gcm16" }).accept();
  const request = lenient.prompt("child");
  assert.equal(request.group, Group.X25519);
  lenient.respond(lenient.answerChild(request, { groupId: undefined, number: 2 }), []);
  lenient.exchangeData();

  const strict = responder({ esp: "aes128gcm16-x25519" }).accept();
  const deletion = strict.answerChild(strict.prompt("child"), { groupId: undefined });
  assert.deepEqual(strict.end.reported("negotiation-failed"), ["no-proposal-chosen"]);
  assert.deepEqual(deletion.payloads, [deleteEsp(strict.child.outboundSpi)]);
});

test("a responder that widens the selectors has its child deleted", () => {
  const peer = responder();
  const everything = selectors(Type.TsR, [{ first: Buffer.alloc(16), last: Buffer.alloc(16, 0xff) }]);
  const deletion = peer.answerAuth(peer.answerInit(peer.receive()), { edit: replacing(everything) });
  assert.deepEqual(deletion.payloads, [deleteEsp(peer.child.outboundSpi)]);
  assert.equal(peer.end.status.child, undefined);
});

test("a tunnel's responder declines transport mode by leaving it out", () => {
  const peer = initiator();
  peer.init();
  const response = peer.authenticate({ edit: adding(notify(Notify.UseTransportMode)) });
  assert.deepEqual(response.notifications, []);
  peer.exchangeData();
});

test("CHILD_SA_NOT_FOUND names the SPI, and a second child gets NO_ADDITIONAL_SAS", () => {
  const peer = initiator().connect();
  const unknown = join(u32(0x12345678));
  const response = peer.rekeyChild({ edit: replacing(notify(Notify.RekeySa, [], unknown)) });
  assert.deepEqual(response.payloads, [notify(Notify.ChildNotFound, [], unknown)]);
  assert.equal(peer.request(Exchange.CreateChild, peer.childPayloads()).error, Notify.NoAdditionalSas);
  peer.exchangeData();
});

/** Connects with the hashes of RFC 7296 section 2.23, claiming to send from `port`. */
function connectFrom(port) {
  const peer = initiator();
  const hash = (spis, end, itsPort) =>
    createHash("sha1")
      .update(join(spis, end.address, u16(itsPort)))
      .digest();
  const { own, other } = peer.wire;
  const response = peer.init({
    edit(payloads) {
      const spis = join(peer.offer.spi, Buffer.alloc(8));
      return [
        ...payloads,
        notify(Notify.NatSource, hash(spis, own, port)),
        notify(Notify.NatDestination, hash(spis, other, 500)),
      ];
    },
  });
  assert.deepEqual(response.notification(Notify.NatSource).data, hash(response.bytes.subarray(0, 16), other, 500));
  assert.deepEqual(response.notification(Notify.NatDestination).data, hash(response.bytes.subarray(0, 16), own, 500));
  return peer;
}

test("ESP goes in UDP only if there is a NAT, to the port that the NAT chose", () => {
  for (const [claimed, expected] of [
    [500, undefined],
    [501, [4500, 61000]],
  ]) {
    const peer = connectFrom(claimed);
    peer.wire.ports = { sourcePort: 61000, destinationPort: 4500 };
    peer.authenticate();
    assert.deepEqual(peer.exchangeData(), expected);
    assert.equal(peer.wire.deliverUdp([0xff]), undefined, "a keepalive is no error");
  }
});

test("ESP never goes in UDP on port 500", () => {
  const peer = connectFrom(501);
  peer.authenticate();
  assert.equal(peer.exchangeData(), undefined);
});

test("dummy packets are dropped in silence, and traffic-flow padding is removed", () => {
  const peer = initiator().connect();
  const packet = udp({ from: "2001:db8:2::1", to: "2001:db8:1::1" });
  assert.equal(peer.wire.deliverEsp(peer.child.protect(Buffer.alloc(9), 59)), undefined);
  assert.equal(peer.wire.deliverEsp(peer.child.protect(join(packet, Buffer.alloc(50)))), undefined);
  assert.deepEqual(peer.end.packets, [packet]);
});

test("a packet that cannot be protected does not make the SA miss its rekey", () => {
  const hosts = { leftsubnet: undefined, rightsubnet: undefined };
  const peer = initiator({ ...hosts, type: "transport", lifepackets: 4 });
  peer.init();
  peer.authenticate({ edit: adding(notify(Notify.UseTransportMode)) });
  const fragment = ipv6({ protocol: 44, payload: join([17, 0, 0, 1], Buffer.alloc(12)) });
  const refusals = [udp(), udp(), fragment, udp()].map(
    (packet) => [peer.end.endpoint.send(packet), peer.wire.take()][0],
  );
  assert.deepEqual(refusals, [undefined, undefined, "unsupported", undefined]);
  assert.equal(peer.receive()?.exchange, Exchange.CreateChild);
});
