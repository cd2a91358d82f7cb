/** The same operations on node:crypto. */
import { createCipheriv, createHmac } from "node:crypto";

export const NONE = Buffer.alloc(0);
export const PRFS = { sha1: 2, sha256: 5 };

const HMACS = [
  { integrity: 2, hash: "sha1", integrityKeyLength: 20, icvLength: 12 },
  { integrity: 12, hash: "sha256", integrityKeyLength: 32, icvLength: 16 },
];

const aead = (icvLength) => [{ integrity: 0, integrityKeyLength: 0, icvLength }];
const aes = (mode) =>
  [128, 256].map((keyBits) => ({ algorithm: `aes-${keyBits}-${mode}`, keyBits, keyLength: keyBits / 8 }));
const chacha = [{ algorithm: "chacha20-poly1305", keyBits: 0, keyLength: 32 }];

export const SUITES = [
  [[14, 29], aes("ccm"), aead(8), { saltLength: 3, ivLength: 8, blockLength: 1 }],
  [[20, 30], aes("gcm"), aead(16), { saltLength: 4, ivLength: 8, blockLength: 1 }],
  [[28, 31], chacha, aead(16), { saltLength: 4, ivLength: 8, blockLength: 1 }],
  [[12], aes("cbc"), HMACS, { saltLength: 0, ivLength: 16, blockLength: 16 }],
  [[13], aes("ctr"), HMACS, { saltLength: 4, ivLength: 8, blockLength: 1 }],
  [[11], [{ algorithm: "null", keyBits: 0, keyLength: 0 }], HMACS, { saltLength: 0, ivLength: 0, blockLength: 1 }],
].flatMap(([encryptions, ciphers, integrities, lengths]) =>
  encryptions.flatMap((encryption) =>
    ciphers.flatMap((cipher) =>
      integrities.map((integrity) => {
        const name = `${cipher.algorithm}${integrity.hash ? ` with ${integrity.hash}` : ""} (transform ${encryption})`;
        return { name, encryption, ...cipher, ...integrity, ...lengths };
      }),
    ),
  ),
);

export function hmac(hash, key, ...parts) {
  return createHmac(hash, key).update(Buffer.concat(parts)).digest();
}

/** Random keys and inputs for one message. */
export function messageFor(suite, random, headerLength, textLength) {
  return {
    key: random.bytes(suite.keyLength + suite.saltLength),
    integrityKey: random.bytes(suite.integrityKeyLength),
    header: random.bytes(headerLength),
    iv: random.bytes(suite.ivLength),
    text: random.bytes(textLength - (textLength % suite.blockLength)),
    trailer: random.bytes(suite.hash ? 4 * random.below(2) : 0),
  };
}

export function seal(suite, { key: material, integrityKey, header, iv, text, trailer }) {
  const key = material.subarray(0, suite.keyLength);
  const nonce = Buffer.concat([material.subarray(suite.keyLength), iv]);
  const run = (cipher) => Buffer.concat([cipher.update(Buffer.from(text)), cipher.final()]);
  if (!suite.hash) {
    const cipher = createCipheriv(suite.algorithm, key, nonce, { authTagLength: suite.icvLength });
    cipher.setAAD(header, { plaintextLength: text.length });
    return { ciphertext: run(cipher), icv: cipher.getAuthTag() };
  }
  const firstBlock = Buffer.concat([nonce, Uint8Array.of(0, 0, 0, 1)], 16);
  const ciphertext =
    suite.algorithm === "null"
      ? Buffer.from(text)
      : run(createCipheriv(suite.algorithm, key, firstBlock).setAutoPadding(false));
  return {
    ciphertext,
    icv: hmac(suite.hash, integrityKey, header, iv, ciphertext, trailer).subarray(0, suite.icvLength),
  };
}

/** RFC 7296 section 2.13. */
export function prfPlus(hash, key, seed, length) {
  const blocks = [NONE];
  while (Buffer.concat(blocks).length < length)
    blocks.push(hmac(hash, key, blocks.at(-1), seed, Uint8Array.of(blocks.length)));
  return Buffer.concat(blocks, length);
}

/** NIST SP 800-90A section 10.1.2. */
export class HmacDrbg {
  key = Buffer.alloc(32, 0);
  value = Buffer.alloc(32, 1);

  update(provided) {
    for (const separator of provided.length > 0 ? [0, 1] : [0]) {
      this.key = hmac("sha256", this.key, this.value, Uint8Array.of(separator), provided);
      this.value = hmac("sha256", this.key, this.value);
    }
  }

  generate(length) {
    const blocks = Array.from(
      { length: Math.ceil(length / 32) },
      () => (this.value = hmac("sha256", this.key, this.value)),
    );
    this.update(NONE);
    return Buffer.concat(blocks, length);
  }
}
