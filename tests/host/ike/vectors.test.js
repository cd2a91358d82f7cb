/** Exchanges that were recorded between two strongSwans, with the keys from their log. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { describe, test } from "node:test";
import { Status } from "../../../dist/assembly/base/status.js";
import { readPackets } from "../../../dist/host/capture/read.js";
import { compileModule } from "../../../dist/host/core/compile.js";
import { encodeSuite } from "../../../dist/host/core/suites.js";
import { fromHex, needsShared, root, sharedPath, toHex } from "../../support/environment.js";
import { connectionOf, SITES } from "../../support/pair.js";
import { instantiate } from "../crypto/module.js";
import { deleteIke, HEADER_LENGTH, join, Message, Type } from "./messages.js";

const UDP_DATA_OFFSET = 48;
const ID_FQDN = 2;

async function load(name) {
  const output = joinPath(root, "build", "ike", "keys.wasm");
  await compileModule({ entries: [joinPath(root, "tests", "host", "ike", "entry.ts")], output, target: "checked" });
  const core = instantiate(readFileSync(output));
  const call = (operation, ...parameters) => {
    const out = new Uint8Array(1024);
    const length = core[operation](...parameters, out);
    return length < 0 ? Status[-length] : join(out.subarray(0, length));
  };
  const datagrams = [];
  for await (const { bytes } of readPackets(sharedPath("vectors", "ike", `${name}.pcap`))) {
    datagrams.push(join(bytes.subarray(UDP_DATA_OFFSET)));
  }
  const known = JSON.parse(readFileSync(sharedPath("vectors", "ike", `${name}.json`), "utf8"));
  const { ike, esp } = connectionOf({ ...SITES, ike: known.ike_proposal, esp: known.esp_proposal });
  const [ikeSuite, espSuite] = [ike, esp].map(([suite]) => Uint8Array.from(encodeSuite(suite)));
  const sa = core.createSa(ikeSuite, datagrams[0], datagrams[1]);
  const encrypted = datagrams.filter((data) => data.readUInt32BE(0) === 0).map((data) => data.subarray(4));
  return { call, known, sa, espSuite, encrypted };
}

describe("strongSwan's recorded exchanges", { skip: needsShared() }, () => {
  for (const name of ["ccm8", "gcm16", "cbc-sha1"]) {
    test(`${name}: the keys and both AUTH values are the same, and the messages decrypt`, async () => {
      const { call, known, sa, espSuite, encrypted } = await load(name);
      const nonces = [fromHex(known.nonce_i), fromHex(known.nonce_r)];
      const ikeKeys = ["d", "ai", "ar", "ei", "er", "pi", "pr"].map((key) => known[`sk_${key}`]);
      assert.equal(toHex(call("ikeKeys", sa, fromHex(known.dh_shared), ...nonces)), ikeKeys.join(""));
      const childKeys = [known.esp_i_to_r, known.esp_r_to_i].map((keys) => keys.enc_key + keys.auth_key);
      assert.equal(toHex(call("childKeys", sa, espSuite, ...nonces)), childKeys.join(""));

      const [authRequest, authResponse, deletion, deleted] = encrypted.map(
        (bytes, index) =>
          new Message(bytes, () => ({
            first: bytes[HEADER_LENGTH],
            bytes: call("decrypt", sa, index % 2 === 0, bytes),
          })),
      );
      for (const [initiator, message, type, id, expected] of [
        [true, authRequest, Type.IdI, known.id_i, known.auth_i],
        [false, authResponse, Type.IdR, known.id_r, known.auth_r],
      ]) {
        const identity = join([ID_FQDN, 0, 0, 0], id);
        assert.equal(
          toHex(call("authentication", sa, initiator, join(known.psk), identity, nonces[Number(initiator)])),
          expected,
        );
        assert.deepEqual([message.find(type), toHex(message.find(Type.Auth).subarray(4))], [identity, expected]);
      }
      assert.deepEqual([deletion.payloads, deleted.payloads], [[deleteIke()], []]);
      assert.equal(call("decrypt", sa, false, encrypted[0]), "IntegrityCheckFailed");
    });
  }
});
