import assert from "node:assert/strict";
import { test } from "node:test";
import { connectionOf, Pair, SITES } from "../../support/pair.js";
import { chain, deleteIke, Exchange, join, nonce, Notify, notify, Type } from "./messages.js";
import { adding, Peer, replacing, without } from "./peer.js";
import { LinkWire, UdpWire } from "./wires.js";

const initiator = (settings) => new Peer(new UdpWire(settings));
const responder = (settings) => new Peer(new UdpWire(settings, { initiate: true }));
const UNKNOWN = { type: 150, body: join("unknown") };
const CRITICAL = { ...UNKNOWN, critical: true };
const [MINUTE, HOUR] = [60_000, 3_600_000];

test("an unknown payload or status is skipped in every exchange", () => {
  const edit = (payloads) => [UNKNOWN, notify(40000, "unknown"), ...payloads];
  const peer = initiator();
  peer.init({ edit });
  for (const step of ["authenticate", "rekeyChild", "rekeyIke"]) assert.equal(peer[step]({ edit }).error, undefined);
  assert.deepEqual(peer.request(Exchange.Informational, edit([])).payloads, []);
  peer.exchangeData();

  const answering = responder();
  answering.answerAuth(answering.answerInit(answering.receive(), { edit }), { edit });
  answering.exchangeData();
});

test("an unknown critical payload rejects its whole request, and is named", () => {
  const edit = adding(CRITICAL);
  const refusal = [notify(Notify.UnsupportedCriticalPayload, [CRITICAL.type])];
  const early = initiator();
  assert.deepEqual(early.init({ edit }).payloads, refusal);
  early.init();
  assert.deepEqual(early.authenticate({ edit }).payloads, refusal);
  assert.equal(early.end.status.authenticated, false);

  const late = initiator().connect();
  assert.deepEqual(late.rekeyChild({ edit }).payloads, refusal);
  assert.deepEqual(late.request(Exchange.Informational, [deleteIke(), CRITICAL]).payloads, refusal);
  late.exchangeData();
});

test("an unknown critical payload in a response makes no SA", () => {
  const peer = responder();
  peer.answerAuth(peer.answerInit(peer.receive()), { edit: adding(CRITICAL) });
  assert.deepEqual(peer.end.reported("negotiation-failed"), ["unsupported-critical-payload"]);
  assert.equal(peer.end.status.authenticated, false);
});

const editingBytes = (change) => (payloads) => ({ ...chain(payloads), bytes: change(chain(payloads).bytes) });
const BAD_SYNTAX = {
  "a chain that is cut short": editingBytes((bytes) => bytes.subarray(0, -1)),
  "bytes after the last payload": editingBytes((bytes) => join(bytes, [0])),
  "a payload of no length": editingBytes((bytes) => bytes.fill(0, 2, 4)),
  "a notification shorter than its SPI": adding({ type: Type.Notify, body: join([3, 4, 0x40, 9]) }),
  "no nonce": without(Type.Nonce),
  "a nonce of 15 bytes": replacing(nonce(Buffer.alloc(15))),
  "a nonce of 257 bytes": replacing(nonce(Buffer.alloc(257))),
};

for (const [name, edit] of Object.entries(BAD_SYNTAX)) {
  test(`bad syntax gets no answer in the clear, and inside an SA ends it: ${name}`, () => {
    const peer = initiator();
    assert.equal(peer.init({ edit }), undefined);
    assert.equal(peer.connect().rekeyChild({ edit }).error, Notify.InvalidSyntax);
    assert.deepEqual(peer.end.reported("ike-closed"), ["malformed"]);
    assert.equal(peer.end.status.child, undefined);
  });
}

test("INVALID_SYNTAX from the peer ends the SA, and a new handshake follows", () => {
  const peer = responder().accept();
  peer.respond(peer.prompt("child"), [notify(Notify.InvalidSyntax)]);
  assert.deepEqual(peer.end.reported("ike-closed"), ["malformed"]);
  peer.accept().exchangeData();
});

test("any amount of padding is accepted", () => {
  const peer = initiator().connect();
  const message = peer.sa.encrypt({ exchange: Exchange.Informational, id: 2 }, [], Buffer.alloc(256, 255));
  assert.deepEqual(peer.send(message).payloads, []);
});

test("a repeated ID gets the stored response whatever it asks, so no IV serves two texts", () => {
  const peer = initiator().connect();
  const ask = (id, payloads) => peer.send(peer.sa.encrypt({ exchange: Exchange.Informational, id }, payloads));
  const first = ask(2, []);
  peer.receive(MINUTE);
  assert.deepEqual(ask(2, [CRITICAL]).bytes, first.bytes);
  for (const id of [1, 4, 0xffffffff]) assert.equal(ask(id, [deleteIke()]), undefined);
  peer.exchangeData();
});

test("nothing but IKE_AUTH is taken before authentication, and that only once", () => {
  const peer = initiator();
  peer.init();
  assert.equal(peer.send(peer.sa.encrypt({ exchange: Exchange.CreateChild, id: 1 }, peer.childPayloads())), undefined);
  assert.equal(peer.authenticate({ edit: without(Type.Auth) }).error, Notify.InvalidSyntax);
  assert.equal(peer.authenticate(), undefined);
  assert.deepEqual(peer.end.reported("ike-established"), []);
});

test("a responder with the wrong key is told so", () => {
  const peer = responder();
  const edit = replacing({ type: Type.Auth, body: join([2, 0, 0, 0], Buffer.alloc(32)) });
  const notice = peer.answerAuth(peer.answerInit(peer.receive()), { edit });
  assert.deepEqual([notice.exchange, notice.error], [Exchange.Informational, Notify.AuthenticationFailed]);
  assert.equal(peer.end.status.authenticated, false);
});

test("handshakes by someone without the key do not put off a rekey", () => {
  const peer = initiator({ salifetime: "100s" }).connect();
  const stranger = Object.assign(new Peer(peer.wire), { secret: "a guess", random: peer.random });
  for (let attempt = 0; attempt < 12; attempt++) {
    assert.equal(peer.receive(5000), undefined);
    stranger.init();
    assert.equal(stranger.authenticate().error, Notify.AuthenticationFailed);
  }
  assert.equal(peer.receive(30_000)?.exchange, Exchange.CreateChild);
});

test("handshakes that are opened and left do not keep a device from starting its own", () => {
  const peer = responder().accept();
  peer.request(Exchange.Informational, [deleteIke()]);
  assert.ok(peer.init().find(Type.Sa));
  assert.equal(peer.receive(10_000)?.exchange, Exchange.Init);
});

test("a flood of requests to refuse gets few answers", () => {
  const peer = initiator();
  const answers = Array.from({ length: 100 }, () => peer.init({ edit: adding(CRITICAL) })).filter(Boolean);
  assert.equal(answers.length, 4);
  peer.connect().exchangeData();
});

test("a peer that always answers TEMPORARY_FAILURE is asked ever more rarely", () => {
  const peer = responder().accept();
  let requests = 0;
  for (let request = peer.prompt("child"); peer.wire.pair.now < HOUR; request = peer.receive(HOUR)) {
    peer.respond(request, [notify(Notify.TemporaryFailure)]);
    requests++;
  }
  assert.ok(requests > 5 && requests < 15, `${requests} requests in an hour`);
});

test("closing ends the SAs even if an earlier request is never answered", () => {
  const peer = responder().accept();
  peer.prompt("child");
  peer.end.endpoint.close(1);
  peer.wire.pair.run(2 * HOUR);
  assert.equal(peer.end.status.authenticated, false);
});

test("compressed payloads are taken only from a peer that has signed our fingerprint", () => {
  const compressedDelete = { first: 192 + 7, bytes: join() };
  for (const [signed, error] of [
    [true, undefined],
    [false, Notify.InvalidSyntax],
  ]) {
    const peer = new Peer(new LinkWire());
    peer.connect({ edit: adding(notify(Notify.Context, signed ? peer.wire.fingerprint : [0, 0, 0])) });
    assert.equal(peer.request(Exchange.Informational, compressedDelete).error, error);
  }
});

test("a forged fingerprint cannot make ends that differ believe that they agree", () => {
  const device = connectionOf({ ...SITES, rightsubnet: "2001:db8:3::/64" });
  const gateway = connectionOf(SITES);
  const fingerprint = new Pair(gateway).device.endpoint.nextFrame().subarray(6, 9);
  const pair = new Pair(device, gateway);
  pair.channel = ({ bytes }) => [
    bytes[1] === 0x09 ? join(bytes.subarray(0, 6), fingerprint, bytes.subarray(9)) : bytes,
  ];
  pair.run(MINUTE);
  assert.deepEqual(pair.gateway.reported("child-created"), []);
  assert.equal(pair.gateway.reported("negotiation-failed")[0], "authentication-failed");
});
