/** The test peer's cryptography: PRF-HMAC-SHA2-256, AES-GCM for IKE, and an AEAD for ESP. */
import * as crypto from "node:crypto";
import { chain, CHACHA, Group, header, HEADER_LENGTH, join, Type, u16, u32 } from "./messages.js";

const [PRF_LENGTH, IV_LENGTH, ICV_LENGTH, SALT_LENGTH, GCM_KEY_LENGTH] = [32, 8, 16, 4, 20];
const CLEAR_LENGTH = HEADER_LENGTH + 4;
const X25519_PRIVATE_PREFIX = Buffer.from("302e020100300506032b656e04220420", "hex");
const X25519_PUBLIC_PREFIX = Buffer.from("302a300506032b656e032100", "hex");

function prf(key, ...parts) {
  return crypto
    .createHmac("sha256", key)
    .update(join(...parts))
    .digest();
}

/** prf+, cut into keys of these lengths. */
function expand(key, seed, lengths) {
  const total = lengths.reduce((sum, length) => sum + length);
  const blocks = [];
  while (blocks.length * PRF_LENGTH < total) blocks.push(prf(key, blocks.at(-1) ?? [], seed, [blocks.length + 1]));
  let offset = 0;
  return lengths.map((length) => join(...blocks).subarray(offset, (offset += length)));
}

/** Gives `share`, and `agree(peerShare)`. */
export function keyPair(group, privateBytes) {
  if (group === Group.P256) {
    const curve = crypto.createECDH("prime256v1");
    curve.setPrivateKey(privateBytes);
    return { share: curve.getPublicKey().subarray(1), agree: (share) => curve.computeSecret(join([4], share)) };
  }
  const format = "der";
  const privateKey = crypto.createPrivateKey({ key: join(X25519_PRIVATE_PREFIX, privateBytes), format, type: "pkcs8" });
  const load = (share) => crypto.createPublicKey({ key: join(X25519_PUBLIC_PREFIX, share), format, type: "spki" });
  return {
    share: crypto.createPublicKey(privateKey).export({ format, type: "spki" }).subarray(X25519_PUBLIC_PREFIX.length),
    agree: (share) => crypto.diffieHellman({ privateKey, publicKey: load(share) }),
  };
}

function aead(create, keyAndSalt, iv, associatedData) {
  const name = keyAndSalt.length === GCM_KEY_LENGTH ? "aes-128-gcm" : "chacha20-poly1305";
  const nonce = join(keyAndSalt.subarray(-SALT_LENGTH), iv);
  return create(name, keyAndSalt.subarray(0, -SALT_LENGTH), nonce, { authTagLength: ICV_LENGTH }).setAAD(
    associatedData,
  );
}

/** ESP and IKE have the same layout: what is in the clear, IV, ciphertext and ICV. */
function seal(key, clear, iv, text) {
  const cipher = aead(crypto.createCipheriv, key, iv, clear);
  return join(clear, iv, cipher.update(text), cipher.final(), cipher.getAuthTag());
}

function open(key, bytes, clearLength) {
  const body = bytes.subarray(clearLength);
  const cipher = aead(crypto.createDecipheriv, key, body.subarray(0, IV_LENGTH), bytes.subarray(0, clearLength));
  cipher.setAuthTag(body.subarray(-ICV_LENGTH));
  return join(cipher.update(body.subarray(IV_LENGTH, -ICV_LENGTH)), cipher.final());
}

export class IkeSa {
  /** The ID of the peer's next request. */
  nextId = 0;

  /** `nonces` is Ni | Nr, and `old` the SA that this one replaces. */
  constructor({ initiator, initiatorSpi, responderSpi, shared, nonces, old }) {
    Object.assign(this, { initiator, initiatorSpi, responderSpi, nonces });
    const skeyseed = old ? prf(old.derivationKey, shared, nonces) : prf(nonces, shared);
    const lengths = [PRF_LENGTH, GCM_KEY_LENGTH, GCM_KEY_LENGTH, PRF_LENGTH, PRF_LENGTH];
    const [d, ei, er, pi, pr] = expand(skeyseed, join(nonces, initiatorSpi, responderSpi), lengths);
    this.derivationKey = d;
    [this.sendingKey, this.receivingKey] = initiator ? [ei, er] : [er, ei];
    this.identityKeys = { [Type.IdI]: pi, [Type.IdR]: pr };
  }

  /** The AUTH payload that goes with an ID payload. */
  authentication(secret, identity, initMessage, otherNonce) {
    const signed = join(initMessage, otherNonce, prf(this.identityKeys[identity.type], identity.body));
    return { type: Type.Auth, body: join([2, 0, 0, 0], prf(prf(secret, "Key Pad for IKEv2"), signed)) };
  }

  /** The IV is the one that the link's compact form implies. */
  encrypt({ exchange, response = false, id }, payloads, padding = [0]) {
    const { first, bytes } = chain(payloads);
    const length = 4 + IV_LENGTH + bytes.length + padding.length + ICV_LENGTH;
    const clear = join(header({ ...this, exchange, response, id }, Type.Encrypted, length), [first, 0], u16(length));
    return seal(this.sendingKey, clear, join(u32(response ? 0x20 : 0), u32(id)), join(bytes, padding));
  }

  decrypt(message) {
    const text = open(this.receivingKey, message, CLEAR_LENGTH);
    return { first: message[HEADER_LENGTH], bytes: text.subarray(0, text.length - 1 - text.at(-1)) };
  }
}

export class ChildSa {
  sequence = 0;

  /** `seed` is g^ir, if any, and both nonces. `initiator` is of the exchange that made it. */
  constructor(ikeSa, { initiator, seed, cipher, inboundSpi, outboundSpi }) {
    const length = cipher[1] === CHACHA[1] ? 32 + SALT_LENGTH : GCM_KEY_LENGTH;
    const keys = expand(ikeSa.derivationKey, seed, [length, length]);
    [this.sendingKey, this.receivingKey] = initiator ? keys : keys.reverse();
    Object.assign(this, { inboundSpi, outboundSpi });
  }

  protect(payload, nextHeader = 41) {
    const padding = [1, 2, 3].slice(0, -(payload.length + 2) & 3);
    const text = join(payload, padding, [padding.length, nextHeader]);
    const sequence = u32(++this.sequence);
    return seal(this.sendingKey, join(this.outboundSpi, sequence), join(u32(0), sequence), text);
  }

  unprotect(esp) {
    const text = open(this.receivingKey, esp, 8);
    return text.subarray(0, text.length - 2 - text.at(-2));
  }
}
