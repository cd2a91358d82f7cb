import assert from "node:assert/strict";
import { it } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { toHex } from "../../support/environment.js";
import { fuzz } from "../../support/fuzz.js";
import { GROUPS } from "./groups.js";
import { build, instantiate, withCipher } from "./module.js";
import { messageFor, seal, SUITES } from "./reference.js";

const core = instantiate(await build("checked", { target: "checked" }));
const random = new SeededRandom(1);

it("no cipher traps on an altered message, or accepts it", async () => {
  const messages = SUITES.map((suite) => messageFor(suite, random, 8, 48));
  const samples = SUITES.map((suite, index) => Buffer.concat(Object.values(seal(suite, messages[index]))));
  await fuzz(
    samples,
    (input, index) => {
      const [suite, message] = [SUITES[index], messages[index]];
      if (input.length < suite.icvLength) return;
      const [text, icv] = [input.slice(0, -suite.icvLength), input.slice(-suite.icvLength)];
      withCipher(core, suite, message, (cipher) => {
        const accepted = core.open(cipher, message.header, message.iv, text, icv, text, message.trailer);
        assert.equal(accepted, Number(samples[index].equals(input)));
      });
    },
    2000,
  );
});

function orUndefined(compute) {
  try {
    return toHex(compute());
  } catch {
    return undefined;
  }
}

it("every group accepts the same altered public values as node:crypto, with the same secret", async () => {
  const privateKey = random.bytes(32);
  const cases = GROUPS.flatMap((group) => [...group.edges, ...group.invalid].map((sample) => ({ ...group, sample })));
  await fuzz(
    cases.map(({ sample }) => sample),
    (input, index) => {
      const { group, agree, sample } = cases[index];
      const secret = new Uint8Array(core.secretLength(group));
      const expected = input.length === sample.length ? orUndefined(() => agree(privateKey, input)) : undefined;
      assert.equal(core.agree(group, privateKey, input, secret) ? toHex(secret) : undefined, expected);
    },
    60,
  );
});
