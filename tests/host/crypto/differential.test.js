import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { toHex } from "../../support/environment.js";
import { GROUPS, littleEndian, numberOf, P25519 } from "./groups.js";
import { build, instantiate, keyPair, VARIANTS, withCipher } from "./module.js";
import { hmac, HmacDrbg, messageFor, NONE, prfPlus, PRFS, seal, SUITES } from "./reference.js";

const EXTREME_WORDS = [
  0, 0, 1, 19, 38, 0x7fffffff, 0x80000000, 0xffffffda, 0xffffffec, 0xffffffed, 0xffffffff, 0xffffffff,
];

const same = (actual, expected, message) => assert.equal(toHex(actual), toHex(expected), message);

function checkMessage(core, suite, message) {
  const { header, iv, text, trailer } = message;
  const expected = seal(suite, message);
  withCipher(core, suite, message, (cipher) => {
    const [buffer, icv, apart] = [text.slice(), new Uint8Array(suite.icvLength), new Uint8Array(text.length)];
    core.seal(cipher, header, iv, buffer, icv, trailer);
    same(buffer, expected.ciphertext);
    same(icv, expected.icv);
    assert.ok(core.open(cipher, header, iv, buffer, icv, apart, trailer));
    same(apart, text);
    same(buffer, expected.ciphertext);
    assert.ok(core.open(cipher, header, iv, buffer, icv, buffer, trailer));
    same(buffer, text);
  });
}

for (const variant of Object.keys(VARIANTS)) {
  const binary = await build(variant);
  const core = instantiate(binary);

  describe(`ciphers, ${variant} build`, () => {
    for (const suite of SUITES) {
      it(`${suite.name} agrees with node:crypto at every length`, () => {
        const random = new SeededRandom(suite.encryption);
        for (let length = 0; length <= 140; length++)
          checkMessage(core, suite, messageFor(suite, random, random.below(70), length));
        checkMessage(core, suite, messageFor(suite, random, 8, 4200));
      });

      it(`${suite.name} refuses a change to any byte and reveals no plaintext`, () => {
        const random = new SeededRandom(1);
        const message = messageFor(suite, random, 12, 37);
        const { header, iv, trailer } = message;
        const { ciphertext, icv } = seal(suite, message);
        withCipher(core, suite, message, (cipher) => {
          for (const bytes of [header, iv, ciphertext, icv, trailer]) {
            for (let i = 0; i < bytes.length; i++) {
              const [bit, out] = [1 << random.below(8), new Uint8Array(ciphertext.length)];
              bytes[i] ^= bit;
              assert.ok(!core.open(cipher, header, iv, ciphertext, icv, out, trailer));
              assert.ok(out.every((byte) => byte === 0));
              bytes[i] ^= bit;
            }
          }
        });
      });
    }

    it("CCM encodes the length of associated data on both sides of 65,280 bytes", () => {
      for (const length of [0xfeff, 0xff00])
        checkMessage(core, SUITES[0], messageFor(SUITES[0], new SeededRandom(1), length, 20));
    });
  });

  describe(`hashes, ${variant} build`, () => {
    for (const [hash, prf] of Object.entries(PRFS)) {
      const random = new SeededRandom(prf);

      it(`${hash} agrees with node:crypto at every length`, () => {
        for (let length = 0; length <= 260; length++) {
          const bytes = random.bytes(length);
          const expected = createHash(hash).update(bytes).digest();
          const digest = new Uint8Array(expected.length);
          core[hash](bytes, digest);
          same(digest, expected);
        }
      });

      it(`HMAC with ${hash} agrees for any key length, split of the input and length of output`, () => {
        for (let keyLength = 0; keyLength <= 200; keyLength++) {
          const key = random.bytes(keyLength);
          const parts = Array.from({ length: random.below(4) }, () => random.bytes(random.below(150)));
          const out = new Uint8Array(1 + random.below(40));
          core.prfBegin(prf, key);
          for (const part of parts) {
            core.prfUpdate(part);
            core.randomU32();
          }
          core.prfFinish(out);
          same(out, Buffer.concat([hmac(hash, key, ...parts)], out.length));
        }
      });

      it(`prf+ with ${hash} follows RFC 7296, also when it overwrites its key`, () => {
        for (let length = 1; length < 300; length += 7) {
          const [key, seed] = [random.bytes(length), random.bytes(random.below(100))];
          const expected = prfPlus(hash, key, seed, length);
          core.prfPlus(prf, key, seed, key);
          same(key, expected);
        }
      });
    }

    it("the generator follows SP 800-90A through reseeding, and noise does not count as a seed", () => {
      const [fresh, model, random] = [instantiate(binary), new HmacDrbg(), new SeededRandom(1)];
      for (let step = 0; step < 40; step++) {
        const input = random.bytes(1 + random.below(80));
        fresh[step % 3 === 2 ? "seedRandom" : "mixRandom"](input);
        model.update(input);
        assert.equal(fresh.isSeeded(), Number(step >= 2));
        const out = new Uint8Array(1 + random.below(100));
        fresh.fillRandom(out);
        same(out, model.generate(out.length));
        assert.equal(fresh.randomU32(), model.generate(4).readInt32BE());
      }
    });
  });

  describe(`key exchange, ${variant} build`, () => {
    core.seedRandom(new SeededRandom(1).bytes(48));

    for (const { name, group, rounds, publicOf, agree, edges, invalid } of GROUPS) {
      it(`${name} makes the same public values and secrets as node:crypto`, () => {
        const random = new SeededRandom(group);
        for (let round = 0; round < rounds; round++) {
          const { privateKey, publicValue } = keyPair(core, group);
          same(publicValue, publicOf(privateKey));
          const [peer, secret] = [publicOf(random.bytes(32)), new Uint8Array(core.secretLength(group))];
          assert.ok(core.agree(group, privateKey, peer, secret));
          same(secret, agree(privateKey, peer));
        }
      });

      it(`${name} agrees on extreme values, where carries run furthest`, () => {
        const [{ privateKey }, secret] = [keyPair(core, group), new Uint8Array(core.secretLength(group))];
        for (const peer of edges) {
          assert.ok(core.agree(group, privateKey, peer, secret), toHex(peer));
          same(secret, agree(privateKey, peer));
        }
      });

      it(`${name} refuses invalid values and wrong lengths, and works afterwards`, () => {
        const { privateKey, publicValue } = keyPair(core, group);
        const secret = new Uint8Array(core.secretLength(group));
        for (const peer of [...invalid, NONE, publicValue.subarray(1), Uint8Array.of(...publicValue, 0)]) {
          assert.ok(!core.agree(group, privateKey, peer, secret), toHex(peer));
        }
        assert.ok(core.agree(group, privateKey, publicValue, secret));
        same(secret, agree(privateKey, publicValue));
      });
    }

    it("arithmetic modulo 2^255 - 19 agrees with BigInt on words that random values never hit", () => {
      const random = new SeededRandom(1);
      const word = () => BigInt(EXTREME_WORDS[random.below(EXTREME_WORDS.length)]);
      const extreme = () => {
        const [top, middle, bottom] = [word(), word(), word()];
        const words = [top, ...Array.from({ length: 6 }, () => (random.chance(0.1) ? word() : middle)), bottom];
        return words.reduce((number, next) => (number << 32n) | next);
      };
      const check = (expected, name, ...operands) => {
        const out = new Uint8Array(64);
        core[name](out, ...operands);
        core.normalize25519(out, new Uint8Array(32));
        assert.equal(numberOf(out.subarray(0, 32).reverse()), expected % P25519, name);
      };
      for (let round = 0; round < 3000; round++) {
        const [a, b] = [extreme(), extreme()];
        const [x, y] = [a, b].map(littleEndian);
        check(a * b, "multiply25519", x, y);
        check(a + 4n * P25519 - b, "subtract25519", x, y);
        for (const factor of [0, 1, 121665]) check(a + BigInt(factor) * b, "addMultiple25519", x, factor, y);
      }
    });

    it("no key is made before the generator is seeded", () => {
      assert.throws(() => keyPair(instantiate(binary), GROUPS[0].group), WebAssembly.RuntimeError);
    });
  });
}
