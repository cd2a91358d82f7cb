import assert from "node:assert/strict";
import { createCipheriv, createHmac } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { parseIpv6 } from "../../../dist/host/address.js";
import { compileModule } from "../../../dist/host/core/compile.js";
import { CoreInstance } from "../../../dist/host/core/instance.js";
import { fromHex, needsShared, root, sharedPath, toHex } from "../../support/environment.js";
import { udp } from "../../support/pair.js";

const folder = join(root, "build", "test-modules");
await compileModule({
  entries: [join(root, "tests/host/endpoint/esp-entry.ts")],
  output: join(folder, "esp.wasm"),
  target: "checked",
});
process.env.THINWIRE_WASM_DIR = folder;

function open(vector) {
  const core = new CoreInstance("esp", 1 << 16);
  const sliceOf = (buffer) => (BigInt(buffer.length) << 32n) | BigInt(buffer.byteOffset);
  const put = (bytes) => {
    if (!bytes?.length) return 0n;
    const buffer = core.allocate(bytes.length);
    buffer.set(bytes);
    return sliceOf(buffer);
  };
  const out = core.allocate(1600);
  const result = (length) => (length < 0 ? length : toHex(out.subarray(0, length)));
  const sequence = (BigInt(vector.seq_hi) << 32n) | BigInt(vector.seq);
  const [source, destination] = [vector.tunnel_src, vector.tunnel_dst].map((text) => put(text && parseIpv6(text)));
  const keys = [vector.enc_key + vector.salt, vector.auth_key].map((key) => put(fromHex(key)));
  core.exports.open(
    vector.encr_id,
    vector.suite.startsWith("aes") ? 128 : 0,
    vector.integ_id,
    ...keys,
    parseInt(vector.spi, 16),
    vector.esn,
  );
  return {
    protect: () =>
      result(
        core.exports.protect(
          sequence,
          source,
          destination,
          put(fromHex(vector.plain)),
          put(fromHex(vector.iv)),
          sliceOf(out),
        ),
      ),
    unprotect: (esp) => result(core.exports.unprotect(sequence - 1n, source, put(fromHex(esp)), sliceOf(out))),
  };
}

test("all 146 of scapy's ESP packets are reproduced and recovered", { skip: needsShared() }, () => {
  const vectors = readFileSync(sharedPath("vectors/esp/scapy.jsonl"), "utf8").trim().split("\n").map(JSON.parse);
  assert.equal(vectors.length, 146);
  for (const vector of vectors) {
    const sa = open(vector);
    assert.equal(sa.protect(), vector.esp, vector.id);
    assert.equal(sa.unprotect(vector.esp), vector.plain, vector.id);
  }
});

test("with ESN, HMAC covers the high half of the sequence number last (RFC 4303 section 2.2.1)", () => {
  const plain = udp({ payload: "ab" });
  const [key, integrityKey, iv] = [Buffer.alloc(16, 1), Buffer.alloc(32, 2), Buffer.alloc(16, 3)];
  const text = Buffer.concat([plain.subarray(40), fromHex("01020304 04 11")]);
  const ciphertext = createCipheriv("aes-128-cbc", key, iv).update(text);
  const covered = Buffer.concat([fromHex("00001234 00000009"), iv, ciphertext]);
  const icv = createHmac("sha256", integrityKey).update(covered).update(fromHex("00000007")).digest().subarray(0, 16);
  const sa = open({
    ...{ suite: "aes", encr_id: 12, integ_id: 12, spi: "1234", esn: true, seq_hi: 7, seq: 9, salt: "" },
    ...{ enc_key: toHex(key), auth_key: toHex(integrityKey), iv: toHex(iv), plain: toHex(plain) },
  });
  assert.equal(sa.protect().slice(80), toHex(covered) + toHex(icv));
  assert.equal(sa.unprotect(sa.protect()), toHex(plain));
});
