/** The cases of assembly/entry/bench/primitives.ts. Node.js works out what each must give. */
import * as crypto from "node:crypto";
import { gzipSync } from "node:zlib";
import { Encryption, Group, Integrity } from "../../assembly/crypto/transforms.js";
import { DEFAULT_FEATURES, parseFeatures } from "../firmware/features.js";
import type { MeasureOptions } from "../firmware/measure.js";
import { type Case, pattern, workload } from "./workload.js";

const ESP_HEADER = pattern(8, 1);
const NO_KEY = Buffer.alloc(0);
const AES_BLOCK = 16;
const TEXT_LENGTHS = [16, 200];
const CCM_TAG_BYTES = 8;

const AEADS = {
  aes_ccm_8: { id: Encryption.AesCcm8, name: "aes-128-ccm", keyBytes: 16, saltBytes: 3, tagBytes: CCM_TAG_BYTES },
  aes_gcm_16: { id: Encryption.AesGcm16, name: "aes-128-gcm", keyBytes: 16, saltBytes: 4, tagBytes: 16 },
  chacha20_poly1305: {
    id: Encryption.ChaCha20Poly1305,
    name: "chacha20-poly1305",
    keyBytes: 32,
    saltBytes: 4,
    tagBytes: 16,
  },
} as const;

function aeadCases(suite: keyof typeof AEADS): Case[] {
  const { id, name, keyBytes, saltBytes, tagBytes } = AEADS[suite];
  const [material, iv] = [pattern(keyBytes + saltBytes, 2), pattern(8, 3)];
  const [key, nonce] = [material.subarray(0, keyBytes), Buffer.concat([material.subarray(keyBytes), iv])];
  return TEXT_LENGTHS.map((length) => {
    const text = pattern(length);
    const cipher = crypto.createCipheriv(name as crypto.CipherCCMTypes, key, nonce, { authTagLength: tagBytes });
    cipher.setAAD(ESP_HEADER, { plaintextLength: length });
    const sealed = Buffer.concat([cipher.update(text), cipher.final(), cipher.getAuthTag()]);
    const keyBits = name.startsWith("aes") ? 8 * keyBytes : 0;
    const fields = [id, keyBits, Integrity.None, material, NO_KEY, ESP_HEADER, iv, text, sealed];
    return { label: `${suite}_seal_${length}`, operation: "seal", fields };
  });
}

/** RFC 3602 with RFC 2404. The text is padded to whole blocks. */
function cbcCases(): Case[] {
  const [key, iv, integrityKey] = [pattern(16, 2), pattern(AES_BLOCK, 3), pattern(20, 4)];
  return TEXT_LENGTHS.map((length) => {
    const text = pattern(Math.ceil(length / AES_BLOCK) * AES_BLOCK);
    const ciphertext = crypto.createCipheriv("aes-128-cbc", key, iv).update(text);
    const icv = crypto.createHmac("sha1", integrityKey).update(ESP_HEADER).update(iv).update(ciphertext).digest();
    const sealed = Buffer.concat([ciphertext, icv.subarray(0, 12)]);
    const fields = [Encryption.AesCbc, 128, Integrity.HmacSha1_96, key, integrityKey, ESP_HEADER, iv, text, sealed];
    return { label: `aes_cbc_hmac_sha1_seal_${length}`, operation: "seal", fields };
  });
}

/** RFC 3686 with RFC 4868. */
function ctrCases(): Case[] {
  const [material, iv, integrityKey] = [pattern(20, 2), pattern(8, 3), pattern(32, 4)];
  const counter = Buffer.concat([material.subarray(16), iv, Buffer.of(0, 0, 0, 1)]);
  return TEXT_LENGTHS.map((length) => {
    const text = pattern(length);
    const ciphertext = crypto.createCipheriv("aes-128-ctr", material.subarray(0, 16), counter).update(text);
    const icv = crypto.createHmac("sha256", integrityKey).update(ESP_HEADER).update(iv).update(ciphertext).digest();
    const sealed = Buffer.concat([ciphertext, icv.subarray(0, 16)]);
    const fields = [
      Encryption.AesCtr,
      128,
      Integrity.HmacSha256_128,
      material,
      integrityKey,
      ESP_HEADER,
      iv,
      text,
      sealed,
    ];
    return { label: `aes_ctr_hmac_sha256_seal_${length}`, operation: "seal", fields };
  });
}

const [OUR_KEY, THEIR_KEY] = [pattern(32, 5), pattern(32, 6)];

function exchangeCase(label: string, group: Group, theirPublic: Buffer, secret: Buffer): Case {
  return { label, operation: "exchange", fields: [group, OUR_KEY, theirPublic, secret.length, secret] };
}

function x25519Case(): Case {
  const PKCS8_PREFIX = Buffer.from("302e020100300506032b656e04220420", "hex");
  const load = (key: Buffer): crypto.KeyObject =>
    crypto.createPrivateKey({ key: Buffer.concat([PKCS8_PREFIX, key]), format: "der", type: "pkcs8" });
  const publicKey = crypto.createPublicKey(load(THEIR_KEY));
  const point = Buffer.from(publicKey.export({ format: "jwk" }).x ?? "", "base64url");
  return exchangeCase("x25519", Group.X25519, point, crypto.diffieHellman({ privateKey: load(OUR_KEY), publicKey }));
}

function p256Case(): Case {
  const [ours, theirs] = [crypto.createECDH("prime256v1"), crypto.createECDH("prime256v1")];
  ours.setPrivateKey(OUR_KEY);
  theirs.setPrivateKey(THEIR_KEY);
  return exchangeCase("p256", Group.P256, theirs.getPublicKey().subarray(1), ours.computeSecret(theirs.getPublicKey()));
}

function modpCase(): Case {
  const prime = crypto.getDiffieHellman("modp14").getPrime();
  const [ours, theirs] = [crypto.createDiffieHellman(prime), crypto.createDiffieHellman(prime)];
  ours.setPrivateKey(OUR_KEY);
  theirs.setPrivateKey(THEIR_KEY);
  const theirPublic = theirs.generateKeys();
  return exchangeCase("modp2048", Group.Modp2048, theirPublic, ours.computeSecret(theirPublic));
}

/** What the default image holds, built with its features. */
export function defaultPrimitives(): MeasureOptions {
  const text = pattern(1024);
  // A gzip file ends with the CRC-32 and the length, each little-endian.
  const crc = gzipSync(text).subarray(-8, -4).reverse();
  const digest = crypto.createHash("sha256").update(text).digest();
  return workload(
    "primitives",
    [],
    [
      x25519Case(),
      ...aeadCases("aes_ccm_8"),
      { label: "sha256_1024", operation: "hash", fields: [text, digest] },
      { label: "crc32_1024", operation: "crc", fields: [text, crc] },
    ],
  );
}

export function optionalPrimitives(): MeasureOptions {
  const features = parseFeatures(["aes-gcm", "chacha20-poly1305", "aes-cbc", "aes-ctr", "sha1", "p256", "modp2048"]);
  const suites = [...aeadCases("aes_gcm_16"), ...aeadCases("chacha20_poly1305"), ...cbcCases(), ...ctrCases()];
  return { ...workload("primitives", [], [...suites, p256Case(), modpCase()]), features: DEFAULT_FEATURES | features };
}
