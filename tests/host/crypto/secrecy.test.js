/** Runs each operation with different secrets and the same public inputs, and looks for any other difference. */
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { GROUPS } from "./groups.js";
import { build, instantiate, keyPair, VARIANTS, withCipher } from "./module.js";
import { messageFor, PRFS, seal, SUITES } from "./reference.js";
import { withTracing } from "./trace.js";

const filled = (byte) => (length) => new Uint8Array(length).fill(byte);
const seeded = (seed) => (length) => new SeededRandom(seed).bytes(length);
/** Each gives secret bytes of a length. */
const secretSources = [seeded(1), seeded(2), filled(0x01), filled(0xfe)];

/** The plaintext is chosen so that a stream cipher's ciphertext, which is public, is the same for every key. */
function secretMessage(suite, secret) {
  const open = messageFor(suite, new SeededRandom(1), 12, 75);
  const message = { ...open, key: secret(open.key.length), integrityKey: secret(open.integrityKey.length) };
  return { ...message, text: suite.hash ? secret(open.text.length) : Uint8Array.from(seal(suite, message).ciphertext) };
}

const sealAndOpen = (suite) => (core, secret) => {
  const message = secretMessage(suite, secret);
  const { header, iv, text, trailer } = message;
  withCipher(core, suite, message, (cipher) => {
    const icv = new Uint8Array(suite.icvLength);
    core.seal(cipher, header, iv, text, icv, trailer);
    const forged = icv.slice();
    forged[secret(1)[0] % icv.length] ^= 1;
    assert.ok(core.open(cipher, header, iv, text, icv, text.slice(), trailer));
    assert.ok(!core.open(cipher, header, iv, text, forged, text.slice(), trailer));
  });
};

const derive = (prf) => (core, secret) => {
  core.prfPlus(prf, secret(32), secret(70), new Uint8Array(100));
  core.prfBegin(prf, secret(100));
  core.prfUpdate(secret(60));
  core.prfFinish(new Uint8Array(12));
};

const agree = (group, peer) => (core, secret) => {
  assert.ok(core.agree(group, secret(32), peer, new Uint8Array(core.secretLength(group))));
};

function generate(core, secret) {
  core.seedRandom(secret(48));
  for (const { group } of GROUPS) keyPair(core, group);
}

const OPERATIONS = [
  ...SUITES.map((suite) => [suite.name, sealAndOpen(suite)]),
  ...Object.entries(PRFS).map(([hash, prf]) => [`the PRF with ${hash}`, derive(prf)]),
  ...GROUPS.map(({ name, group, publicOf }) => [name, agree(group, publicOf(seeded(3)(32)))]),
];

function distinctTraces(binary, operation) {
  const traces = secretSources.map((secret) => {
    const core = instantiate(binary);
    operation(core, secret);
    return core.takeTrace();
  });
  return new Set(traces).size;
}

for (const [variant, { cortexM4 }] of Object.entries(VARIANTS)) {
  const binary = await build(variant);

  describe(`secrets, ${variant} build`, () => {
    it(`decide no branch${cortexM4 ? "" : " and no address"}`, () => {
      const traced = withTracing(binary, { withAddresses: !cortexM4 });
      for (const [name, operation] of [...OPERATIONS, ["key generation", generate]]) {
        assert.equal(distinctTraces(traced, operation), 1, name);
      }
    });

    it("are gone from memory after use", () => {
      for (const [name, operation] of OPERATIONS) {
        const [first, second] = secretSources.slice(0, 2).map((secret) => {
          const core = instantiate(binary);
          operation(core, secret);
          return core.ownMemory();
        });
        assert.equal(
          first.findIndex((byte, address) => byte !== second[address]),
          -1,
          name,
        );
      }
    });
  });
}

it("the trace shows the table lookups of AES, and no others, in the Cortex-M4 build", async () => {
  const traced = withTracing(await build("cortex-m4"), { withAddresses: true });
  for (const [name, operation] of OPERATIONS) {
    assert.equal(distinctTraces(traced, operation), name.startsWith("aes") ? secretSources.length : 1, name);
  }
});
