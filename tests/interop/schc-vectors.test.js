/** What libschc, OpenSCHC and microschc produce, through the command line and in both rule formats. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { test } from "node:test";
import { groupBy } from "../../dist/host/schc/learn/samples.js";
import { readVectors, schc, vectorPath } from "../host/schc/support.js";
import { needsShared } from "../support/environment.js";

/** The cases that one run can take, once for each format of their rules. */
function* batches(name, keyOf) {
  for (const cases of groupBy(readVectors(name), keyOf)) {
    const { rules, direction } = cases[0];
    for (const path of [rules, rules.replace(".json", ".openschc.json")].map((file) => vectorPath(file))) {
      const run = (command, lines, ...more) => {
        const result = schc(command, path, direction, lines, ...more);
        assert.equal(result.status, 0, `${path}: ${result.stderr}`);
        return result.lines;
      };
      if (existsSync(path)) yield { cases, run };
    }
  }
}

const byRules = ({ rules, direction }) => rules + direction;

test("every compression vector is reproduced and restored", { skip: needsShared() }, () => {
  const passed = new Set();
  for (const { cases, run } of batches("compression.jsonl", byRules)) {
    const packets = cases.map(({ packet }) => packet);
    const messages = cases.map(({ schc }) => schc);
    assert.deepEqual(run("compress", packets), messages);
    assert.deepEqual(run("decompress", messages), packets);
    for (const { name } of cases) passed.add(name);
  }
  assert.equal(passed.size, 120);
});

test("every fragmentation vector is reassembled", { skip: needsShared() }, () => {
  const passed = new Set();
  for (const { cases, run } of batches("fragmentation.jsonl", byRules)) {
    const results = run(
      "reassemble",
      cases.flatMap(({ fragments }) => fragments),
    );
    // The last fragment's padding can reach into one more byte.
    cases.forEach(({ name, packet }, index) => assert.ok([packet, `${packet}00`].includes(results[index]), name));
    for (const { name } of cases) passed.add(name);
  }
  assert.equal(passed.size, 40);
});

test("our fragments of every vector fit the MTU and reassemble", { skip: needsShared() }, () => {
  for (const { cases, run } of batches("fragmentation.jsonl", ({ rules }) => rules)) {
    const packets = cases.map(({ packet }) => packet);
    const mtu = Math.min(...cases.map(({ mtu }) => mtu));
    const fragments = run("fragment", packets, "--mtu", String(mtu));
    assert.ok(fragments.every((fragment) => fragment.length <= 2 * mtu));
    assert.deepEqual(run("reassemble", fragments, "--whole-bytes"), packets);
  }
});
