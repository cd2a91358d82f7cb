import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { describe, it } from "node:test";
import { Feature } from "../../../dist/assembly/base/feature.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fromHex, toHex } from "../../support/environment.js";
import { GROUPS } from "./groups.js";
import { build, instantiate, VARIANTS } from "./module.js";
import { PRFS, SUITES } from "./reference.js";

const binary = await build("smallest", { ...VARIANTS["cortex-m4"], features: Feature.AesCcm | Feature.X25519 });
const core = instantiate(binary);

describe("a build with only AES-CCM and X25519", () => {
  it("offers nothing else", () => {
    for (const { name, encryption, keyBits, integrity } of SUITES) {
      assert.equal(core.supportsCipher(encryption, keyBits, integrity), Number(name.includes("ccm")), name);
    }
    for (const { name, group } of GROUPS) assert.equal(core.supportsGroup(group), Number(name === "X25519"), name);
    assert.deepEqual([core.supportsPrf(PRFS.sha1), core.supportsPrf(PRFS.sha256)], [0, 1]);
  });

  it("holds no constants of the other algorithms", async () => {
    const whole = await build("cortex-m4");
    const constants = {
      ChaCha20: Buffer.from("expand 32-byte k"),
      "P-256": fromHex("5ac635d8").reverse(),
      "MODP-2048": fromHex("c90fdaa2").reverse(),
    };
    for (const [name, bytes] of Object.entries(constants)) {
      assert.deepEqual([whole.includes(bytes), binary.includes(bytes)], [true, false], name);
    }
  });

  it("still has SHA-1 for a caller that names it, as NAT detection does", () => {
    const [bytes, digest] = [new SeededRandom(1).bytes(70), new Uint8Array(20)];
    core.sha1(bytes, digest);
    assert.equal(toHex(digest), createHash("sha1").update(bytes).digest("hex"));
  });
});
