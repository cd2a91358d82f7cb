import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { benchConnection } from "../../../dist/host/bench/workload.js";
import { featureNames, featuresFor, parseFeatures } from "../../../dist/host/firmware/features.js";

const needed = (...lines) => featureNames(featuresFor(benchConnection(...lines)));

describe("an image's features", () => {
  it("are AES-CCM and X25519 for the default connection", () => {
    assert.deepEqual(needed(), ["aes-ccm", "x25519"]);
  });

  it("follow a connection's suites, carriage and compression", () => {
    const lines = ["ike=aes128-sha1-modp2048", "esp=chacha20_poly1305", "x-carriage=standard"];
    const expected = ["aes-ccm", "aes-cbc", "chacha20-poly1305", "sha1", "x25519", "modp2048", "stock-peers"];
    assert.deepEqual(needed(...lines), expected);
    assert.ok(needed("x-rohc=yes").includes("rohc"));
  });

  it("are named in any case, and never include the export of keys", () => {
    assert.deepEqual(featureNames(parseFeatures(["AesGcm", "P-256", " aes_ctr"])), ["aes-gcm", "aes-ctr", "p256"]);
    assert.throws(() => parseFeatures(["tracing"]), { reason: "unknown-feature" });
  });
});
