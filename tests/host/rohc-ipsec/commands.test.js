import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { needsProgram, root, scratchFolder, thinwire } from "../../support/environment.js";
import { BEST, confText } from "../../support/pair.js";
import { writeFiles } from "../config/support.js";

const example = join(root, "examples", "rohc.conf");

test("derive shows what goes around a ROHC packet, and the rule for the rest", () => {
  const { rohc, not_kept, rules } = JSON.parse(thinwire(["derive", example, "--json"]).stdout);
  assert.deepEqual([rohc, not_kept], [{ icv_bytes: 4 }, []]);
  assert.deepEqual(
    rules.map(({ purpose }) => purpose),
    ["rohc", "fallback"],
  );
  assert.equal(rules[0].overhead_bytes, 1 + 2 + 4 + 8);
  assert.equal(rules[0].fields.findLast(({ field }) => field === "next-header").target, "142");
  assert.match(thinwire(["derive", example]).stdout, /ROHC compresses the inner headers[^]*packets of rule 2 arrive/);
});

test("derive says when x-rohc has no effect", () => {
  const conf = writeFiles({ "ipsec.conf": confText({ ...BEST, "x-rohc": "yes" }) });
  assert.match(thinwire(["derive", conf, "--mode", "off"]).stdout, /x-rohc=yes has no effect/);
});

test("tshark reads ROHC_SUPPORTED in both IKE_AUTH messages", { skip: needsProgram("tshark") }, () => {
  const folder = scratchFolder();
  assert.equal(thinwire(["simulate", example, "--wireshark", folder]).status, 0);
  const capture = join(
    folder,
    readdirSync(folder).find((name) => name.includes(".pcap")),
  );
  const fields = ["max_cid", "profile", "integ", "icv_len"].flatMap((name) => [
    "-e",
    `isakmp.notify.data.rohc.attr.${name}`,
  ]);
  const filter = "isakmp.notify.msgtype == 16416 && !_ws.malformed";
  const output = execFileSync("tshark", ["-r", capture, "-Y", filter, "-T", "fields", ...fields], {
    env: { ...process.env, WIRESHARK_CONFIG_DIR: folder },
    encoding: "utf8",
    stdio: ["ignore", "pipe", "ignore"],
  });
  assert.equal(output, "7\t0,1,2,3,4,6,7,8\t12\t4\n".repeat(2));
});
