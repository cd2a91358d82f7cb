/**
 * A small IKEv2 peer that shares no code with the core and sends whatever a test tells it to. Each
 * exchange takes `edit`, which may change the payloads before they go.
 */
import assert from "node:assert/strict";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { udp } from "../../support/pair.js";
import { ChildSa, IkeSa, keyPair } from "./keys.js";
import { AES_GCM, Exchange, Group, group, NO_ESN, Notify, PRF_SHA256, Protocol, Type } from "./messages.js";
import { chain, deleteEsp, header, join, keyExchange, Message, nonce, notify, sa, selectors } from "./messages.js";

const NO_SPI = Buffer.alloc(8);
const A_MINUTE = 60_000;
const same = (payloads) => payloads;

export const adding =
  (...more) =>
  (payloads) => [...payloads, ...more];
export const without = (type) => (payloads) => payloads.filter((payload) => payload.type !== type);
export const replacing = (replacement) => (payloads) =>
  payloads.map((payload) => (payload.type === replacement.type ? replacement : payload));

/** Our half of an exchange that makes an SA. */
class Offer {
  constructor(random, spiLength, groupId) {
    this.spi = join(random.bytes(spiLength));
    this.nonce = join(random.bytes(16));
    this.keys = groupId && keyPair(groupId, random.bytes(32));
    this.groups = groupId ? [group(groupId)] : [];
    this.payloads = [...(groupId ? [keyExchange(groupId, this.keys.share)] : []), nonce(this.nonce)];
  }

  /** What keys are derived from, given the endpoint's half. */
  meet(message) {
    const nonces = [this.nonce, message.find(Type.Nonce)];
    return {
      initiator: message.response,
      shared: this.keys && message.group ? this.keys.agree(message.find(Type.KeyExchange).subarray(4)) : [],
      nonces: join(...(message.response ? nonces : nonces.reverse())),
    };
  }
}

export class Peer {
  random = new SeededRandom(7);
  /** Every IKE SA so far, and the current one. */
  sas = [];
  sa;
  child;

  constructor(wire) {
    this.wire = wire;
    this.end = wire.end;
    this.secret = wire.end.connection.keying.secret;
  }

  /** The endpoint's next message, if it sends one in time. */
  receive(milliseconds = A_MINUTE) {
    const bytes = this.wire.take(milliseconds)?.ike;
    const owner = () => this.sas.find(({ responderSpi }) => responderSpi.equals(bytes.subarray(8, 16)));
    return bytes && new Message(bytes, () => owner().decrypt(bytes));
  }

  /** Sends a message, keeps the endpoint's reason for refusing it, and gives what comes back at once. */
  send(bytes) {
    this.refused = this.wire.deliver(bytes);
    return this.receive(0);
  }

  request(exchange, payloads, ikeSa = this.sa) {
    return this.send(ikeSa.encrypt({ exchange, id: ikeSa.nextId++ }, payloads));
  }

  respond({ exchange, id }, payloads, ikeSa = this.sa) {
    return this.send(ikeSa.encrypt({ exchange, id, response: true }, payloads));
  }

  /** An IKE_SA_INIT message: the answer to `request`, if there is one. */
  initMessage(payloads, request) {
    const { first, bytes } = chain(payloads);
    const [initiatorSpi, responderSpi] = request ? [request.initiatorSpi, this.offer.spi] : [this.offer.spi, NO_SPI];
    const fields = {
      initiatorSpi,
      responderSpi,
      exchange: Exchange.Init,
      initiator: !request,
      response: !!request,
      id: 0,
    };
    return join(header(fields, first, bytes.length), bytes);
  }

  ikePayloads({ groupId = Group.X25519, rekey = false } = {}) {
    this.offer = new Offer(this.random, 8, groupId);
    const transforms = [AES_GCM, PRF_SHA256, ...this.offer.groups];
    return [sa(Protocol.Ike, rekey ? this.offer.spi : [], [transforms]), ...this.offer.payloads];
  }

  /** `first` leaves out the nonce, as IKE_AUTH does. */
  childPayloads({ groupId, proposals, number, first = false, response = false } = {}) {
    this.offer = new Offer(this.random, 4, groupId);
    const ranges = [this.wire.own, this.wire.other].map((end) => end.selectors.map(({ addresses }) => addresses));
    if (response) ranges.reverse();
    return [
      sa(Protocol.Esp, this.offer.spi, proposals ?? [[AES_GCM, ...this.offer.groups, NO_ESN]], number),
      ...(first ? [] : this.offer.payloads),
      ...[selectors(Type.TsI, ranges[0]), selectors(Type.TsR, ranges[1])],
    ];
  }

  authPayloads(options) {
    const identity = { type: this.sa.initiator ? Type.IdI : Type.IdR, body: join([5, 0, 0, 0], this.wire.own.address) };
    const proof = this.sa.authentication(this.secret, identity, this.ownInit, this.otherInit.find(Type.Nonce));
    return [identity, proof, ...this.childPayloads({ ...options, first: true, response: !this.sa.initiator })];
  }

  rekeyPayloads(options) {
    return [notify(Notify.RekeySa, [], this.child.inboundSpi), ...this.childPayloads(options)];
  }

  #makeIkeSa(message, otherSpi, old) {
    const spis = message.response ? [this.offer.spi, otherSpi] : [otherSpi, this.offer.spi];
    this.sa = new IkeSa({ ...this.offer.meet(message), initiatorSpi: spis[0], responderSpi: spis[1], old });
    this.sas.push(this.sa);
    if (old) return;
    this.sa.nextId = message.response ? 1 : 0;
    this.otherInit = message;
    this.ownNonce = this.offer.nonce;
  }

  #makeChild(message) {
    if (!message?.find(Type.Sa)) return;
    const { shared = [], nonces } = message.exchange === Exchange.Auth ? this.sa : this.offer.meet(message);
    const [{ spi, transforms }] = message.proposals;
    const terms = { seed: join(shared, nonces), cipher: transforms[0], inboundSpi: this.offer.spi, outboundSpi: spi };
    this.child = new ChildSa(this.sa, { initiator: message.response, ...terms });
  }

  #verify(message) {
    const type = message.response ? Type.IdR : Type.IdI;
    const proof = this.sa.authentication(
      this.secret,
      { type, body: message.find(type) },
      this.otherInit.bytes,
      this.ownNonce,
    );
    assert.deepEqual(message.find(Type.Auth), proof.body);
  }

  // As initiator. Each gives the endpoint's response.

  init({ edit = same, ...options } = {}) {
    this.ownInit = this.initMessage(edit(this.ikePayloads(options)));
    const response = this.send(this.ownInit);
    if (response?.find(Type.Sa)) this.#makeIkeSa(response, response.responderSpi);
    return response;
  }

  authenticate({ edit = same, ...options } = {}) {
    const response = this.request(Exchange.Auth, edit(this.authPayloads(options)));
    if (response?.find(Type.Auth)) this.#verify(response);
    this.#makeChild(response);
    return response;
  }

  connect(options) {
    this.init(options);
    assert.equal(this.authenticate().error, undefined);
    return this;
  }

  /** If it succeeds, the old child is deleted. */
  rekeyChild({ edit = same, ...options } = {}) {
    const old = this.child;
    const response = this.request(Exchange.CreateChild, edit(this.rekeyPayloads(options)));
    this.#makeChild(response);
    if (this.child !== old) this.request(Exchange.Informational, [deleteEsp(old.inboundSpi)]);
    return response;
  }

  rekeyIke({ edit = same, ...options } = {}) {
    const response = this.request(Exchange.CreateChild, edit(this.ikePayloads({ ...options, rekey: true })));
    if (response.find(Type.Sa)) this.#makeIkeSa(response, response.proposals[0].spi, this.sa);
    return response;
  }

  // As responder. Each gives what the endpoint sends next.

  answerInit(request, { edit = same } = {}) {
    this.ownInit = this.initMessage(edit(this.ikePayloads({ groupId: request.group })), request);
    this.#makeIkeSa(request, request.initiatorSpi);
    return this.send(this.ownInit);
  }

  answerAuth(request, { edit = same, ...options } = {}) {
    this.#verify(request);
    const payloads = edit(this.authPayloads(options));
    this.#makeChild(request);
    return this.respond(request, payloads);
  }

  accept() {
    this.answerAuth(this.answerInit(this.receive()));
    return this;
  }

  answerChild(request, { edit = same, ...options } = {}) {
    const payloads = edit(this.childPayloads({ groupId: request.group, ...options, response: true }));
    this.#makeChild(request);
    return this.respond(request, payloads);
  }

  /** The endpoint's next message deletes the old SA. */
  answerIkeRekey(request) {
    const old = this.sa;
    const payloads = this.ikePayloads({ groupId: request.group, rekey: true });
    this.#makeIkeSa(request, request.proposals[0].spi, old);
    return this.respond(this.respond(request, payloads, old), [], old);
  }

  /** Makes the endpoint rekey, and gives its request. */
  prompt(what) {
    this.end.endpoint.rekey(this.end.connection.linkAddress, what);
    return this.receive();
  }

  /** Checks that both ends have the same child keys. Gives the UDP ports of the endpoint's ESP, if any. */
  exchangeData() {
    const down = udp({ from: "2001:db8:2::1", to: "2001:db8:1::1" });
    const up = udp({ from: "2001:db8:1::1", to: "2001:db8:2::1" });
    assert.equal(this.wire.deliverEsp(this.child.protect(down)), undefined);
    assert.deepEqual(this.end.packets.pop(), down);
    assert.equal(this.end.endpoint.send(up), undefined);
    const { esp, ports } = this.wire.take();
    assert.deepEqual(this.child.unprotect(esp), join(up));
    return ports;
  }
}
