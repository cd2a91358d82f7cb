import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deriveRules } from "../../../dist/host/core/derivation.js";
import { needsProgram, needsShared, root, scratchFolder, sharedPath, thinwire } from "../../support/environment.js";
import { BEST, confText, connectionOf, SITES } from "../../support/pair.js";

const folder = scratchFolder();
const conf = join(folder, "ipsec.conf");

function derive(settings, ...options) {
  writeFileSync(conf, confText(settings));
  return thinwire(["derive", conf, ...options]);
}

/** The thesis counts no IV and an ICV of 32 bits. */
function thesisBits(rule, ...headers) {
  const bitsOf = ({ entry, residueBits }) => ({ "esp-iv": 0, "esp-icv": 32 })[entry.field] ?? residueBits;
  return rule.fields.filter(({ header }) => headers.includes(header)).reduce((sum, field) => sum + bitsOf(field), 0);
}

const WORST = { ...SITES, leftsubnet: "cafe:1::/64", rightsubnet: "cafe:2::/64" };
for (const [tables, mode, settings, [ipv6, esp, udp, tunnel], ours] of [
  ["6.3 and 6.7", "strict", BEST, [36, 104, 0, 176], 140],
  ["6.4 and 6.7", "strict", WORST, [164, 112, 32, 472], 300],
  ["6.5 and 6.7", "preset", BEST, [0, 48, 0, 48], 48],
  ["6.6 and 6.7", "preset", WORST, [128, 56, 32, 344], 208],
]) {
  test(`residues in ${mode} mode are at or under tables ${tables} of the thesis`, () => {
    const base = connectionOf({ ...settings, esp: "aes128-sha1", "x-schc-mode": mode });
    const [inTransport, inTunnel] = ["transport", "tunnel"].map((type) => deriveRules({ ...base, type })[0]);
    assert.ok(
      thesisBits(inTransport, "outer-ipv6") <= ipv6 &&
        thesisBits(inTransport, "esp") <= esp &&
        thesisBits(inTransport, "udp") <= udp,
    );
    const total = thesisBits(inTunnel, "outer-ipv6", "esp", "inner-ipv6", "udp");
    assert.ok(total <= tunnel);
    assert.equal(total, ours);
  });
}

test("--json lists both phases under the agreed names, and needs no secrets", () => {
  const { rules, not_kept } = JSON.parse(derive({ ...BEST, type: "tunnel" }, "--json").stdout);
  const { fields } = rules[0];
  assert.deepEqual([...new Set(fields.map(({ header }) => header))], ["outer-ipv6", "esp", "inner-ipv6", "udp"]);
  assert.deepEqual(
    fields
      .filter(({ header }) => header === "esp")
      .map(({ field, mo, cda, residue_bits }) => `${field} ${mo} ${cda} ${residue_bits}`),
    [
      "spi msb lsb 4",
      "sequence-number msb lsb 4",
      "iv ignore compute 0",
      "pad-length equal not-sent 0",
      "next-header equal not-sent 0",
      "icv ignore value-sent 64",
    ],
  );
  assert.deepEqual(not_kept, ["traffic-class", "flow-label", "hop-limit"]);
});

test("the table says which setting would shrink a field, and what is not kept", () => {
  const { stdout } = derive(SITES);
  assert.match(stdout, /dev-iid .* 64 {2}a narrower leftsubnet=/);
  assert.match(stdout, /Not kept: .*hop-limit as 255/);
  assert.match(derive(SITES, "--mode", "strict").stdout, /Every field is kept/);
});

test("a bad line is named with its file and number", () => {
  const { status, stderr } = derive({ ...BEST, leftprotoport: "udp/99999" });
  assert.equal(status, 1);
  assert.match(stderr, /ipsec\.conf:7\b.*leftprotoport/);
});

test(
  "yanglint accepts the file of --rules-out",
  { skip: needsShared() || needsProgram("yanglint", "libyang2-tools") },
  () => {
    const output = join(folder, "rules.json");
    for (const settings of [BEST, { ...SITES, rightsubnet: "cafe::/64", esp: "aes128-sha1", "x-schc-mode": "sync" }]) {
      assert.equal(derive(settings, "--rules-out", output).status, 0);
      const modules = [sharedPath("specs/ietf-schc@2023-03-01.yang"), join(root, "docs/thinwire-schc.yang")];
      const { status, stderr } = spawnSync("yanglint", [...modules, output], { encoding: "utf8" });
      assert.equal(status, 0, stderr);
    }
  },
);

test("the demo fits one screen, and shows a real frame of 11 bytes more than its payload", () => {
  const { status, stdout } = thinwire(["demo"]);
  const lines = stdout.split("\n");
  assert.equal(status, 0);
  assert.ok(lines.length <= 35 && lines.every((line) => line.length <= 100));
  assert.match(stdout, /17 bytes, 11 more than its payload[^]*reads "21.5 C"; the device reads its answer, "ok"/);
});
