import assert from "node:assert/strict";
import { it } from "node:test";
import { fileURLToPath } from "node:url";
import { parseFeatures } from "../../../dist/host/firmware/features.js";
import { measure } from "../../../dist/host/firmware/measure.js";
import { needsQemu } from "../probe.js";

const skip = needsQemu();

const ALGORITHMS = "aes-ccm aes-gcm aes-cbc aes-ctr chacha20-poly1305 sha1 x25519 p256 modp2048".split(" ");

it("the compiled cryptography works, in a number of instructions that no secret changes", { skip }, async () => {
  const entry = fileURLToPath(new URL("entry.ts", import.meta.url));
  const { zeros, ones, random } = (await measure({ entry, features: parseFeatures(ALGORITHMS) })).operations;
  assert.ok(zeros.instructions > 0);
  assert.deepEqual([ones.instructions, random.instructions], [zeros.instructions, zeros.instructions]);
});
