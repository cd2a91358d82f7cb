/** IKEv2's formats, from RFC 7296 section 3. A payload is `{ type, body, critical? }`. */
import assert from "node:assert/strict";

export const Exchange = { Init: 34, Auth: 35, CreateChild: 36, Informational: 37 };
export const Protocol = { Ike: 1, Esp: 3 };
export const Group = { Modp2048: 14, P256: 19, X25519: 31 };
export const Type = {
  ...{ Sa: 33, KeyExchange: 34, IdI: 35, IdR: 36, Auth: 39, Nonce: 40, Notify: 41, Delete: 42 },
  ...{ TsI: 44, TsR: 45, Encrypted: 46, Configuration: 47 },
};
export const Notify = {
  ...{ UnsupportedCriticalPayload: 1, InvalidSyntax: 7, NoProposalChosen: 14, InvalidKeyExchange: 17 },
  ...{ AuthenticationFailed: 24, NoAdditionalSas: 35, TsUnacceptable: 38, TemporaryFailure: 43, ChildNotFound: 44 },
  ...{ NatSource: 16388, NatDestination: 16389, Cookie: 16390, UseTransportMode: 16391, RekeySa: 16393 },
  ...{ RohcSupported: 16416, Compression: 42432, SequencePosition: 42433, Context: 42434 },
};
export const HEADER_LENGTH = 28;
const FIRST_STATUS = 16384;
const [INITIATOR, RESPONSE, CRITICAL] = [0x08, 0x20, 0x80];

/** A transform is its type, its ID and perhaps a key length. */
export const AES_GCM = [1, 20, 128];
export const CHACHA = [1, 28];
export const PRF_SHA256 = [2, 5];
export const NO_ESN = [5, 0];
export const group = (id) => [4, id];

export const join = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));
export const u16 = (value) => [(value >>> 8) & 0xff, value & 0xff];
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];

/** Payloads, proposals, transforms and selectors all start with two bytes and then their length. */
const structure = (first, second, body) => join([first, second], u16(4 + body.length), body);

function split(bytes) {
  const structures = [];
  for (let rest = bytes; rest.length > 0; rest = rest.subarray(rest.readUInt16BE(2))) {
    assert.ok(rest.readUInt16BE(2) >= 4 && rest.readUInt16BE(2) <= rest.length, "a structure has a bad length");
    structures.push({ next: rest[0], body: rest.subarray(4, rest.readUInt16BE(2)) });
  }
  return structures;
}

/** Each proposal is a list of transforms. */
export function sa(protocol, spi, proposals, firstNumber = 1) {
  const transform = ([type, id, keyBits], index, all) =>
    structure(index + 1 < all.length ? 3 : 0, 0, join([type, 0], u16(id), keyBits ? [0x80, 14, ...u16(keyBits)] : []));
  const proposal = (transforms, index) => {
    const body = join(
      [firstNumber + index, protocol, spi.length, transforms.length],
      spi,
      ...transforms.map(transform),
    );
    return structure(index + 1 < proposals.length ? 2 : 0, 0, body);
  };
  return { type: Type.Sa, body: join(...proposals.map(proposal)) };
}

export const keyExchange = (id, share) => ({ type: Type.KeyExchange, body: join(u16(id), [0, 0], share) });
export const nonce = (body) => ({ type: Type.Nonce, body });
export const deleteIke = () => ({ type: Type.Delete, body: join([Protocol.Ike, 0, 0, 0]) });
export const deleteEsp = (...spis) => ({ type: Type.Delete, body: join([Protocol.Esp, 4], u16(spis.length), ...spis) });

export function notify(type, data = [], spi = []) {
  return { type: Type.Notify, body: join([spi.length ? Protocol.Esp : 0, spi.length], u16(type), spi, data) };
}

/** Any protocol and port, between the addresses of each range. */
export function selectors(type, ranges) {
  const selector = ({ first, last }) => structure(8, 0, join(u16(0), u16(0xffff), first, last));
  return { type, body: join([ranges.length, 0, 0, 0], ...ranges.map(selector)) };
}

/** The bytes of a list of payloads, and the type for the header before them. Takes such a pair as it is. */
export function chain(payloads) {
  if (!Array.isArray(payloads)) return payloads;
  const encode = ({ body, critical }, i) => structure(payloads[i + 1]?.type ?? 0, critical ? CRITICAL : 0, body);
  return { first: payloads[0]?.type ?? 0, bytes: join(...payloads.map(encode)) };
}

export function header({ initiatorSpi, responderSpi, exchange, initiator, response, id }, first, bodyLength) {
  const flags = (initiator ? INITIATOR : 0) | (response ? RESPONSE : 0);
  return join(initiatorSpi, responderSpi, [first, 0x20, exchange, flags], u32(id), u32(HEADER_LENGTH + bodyLength));
}

export class Message {
  /** `decrypt` gives the chain inside an Encrypted payload. */
  constructor(bytes, decrypt) {
    assert.equal(bytes.readUInt32BE(24), bytes.length);
    this.bytes = bytes;
    this.initiatorSpi = bytes.subarray(0, 8);
    this.responderSpi = bytes.subarray(8, 16);
    this.exchange = bytes[18];
    this.response = (bytes[19] & RESPONSE) !== 0;
    this.id = bytes.readUInt32BE(20);
    const inner =
      bytes[16] === Type.Encrypted ? decrypt(bytes) : { first: bytes[16], bytes: bytes.subarray(HEADER_LENGTH) };
    this.payloads = split(inner.bytes).map(({ body }, i, all) => ({ type: all[i - 1]?.next ?? inner.first, body }));
  }

  find(type) {
    return this.payloads.find((payload) => payload.type === type)?.body;
  }

  get notifications() {
    return this.payloads
      .filter(({ type }) => type === Type.Notify)
      .map(({ body }) => ({
        type: body.readUInt16BE(2),
        spi: body.subarray(4, 4 + body[1]),
        data: body.subarray(4 + body[1]),
      }));
  }

  notification(wanted) {
    return this.notifications.find(({ type }) => type === wanted);
  }

  get error() {
    return this.notifications.find(({ type }) => type < FIRST_STATUS)?.type;
  }

  get group() {
    return this.find(Type.KeyExchange)?.readUInt16BE(0);
  }

  get proposals() {
    const transform = ({ body }) => [body[0], body.readUInt16BE(2), ...(body.length > 4 ? [body.readUInt16BE(6)] : [])];
    return split(this.find(Type.Sa)).map(({ body }) => ({
      number: body[0],
      spi: body.subarray(4, 4 + body[2]),
      transforms: split(body.subarray(4 + body[2])).map(transform),
    }));
  }
}
