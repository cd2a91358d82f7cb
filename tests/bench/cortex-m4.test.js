import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, it } from "node:test";
import { endpointWorkload } from "../../dist/host/bench/endpoint-workload.js";
import { schcWorkload } from "../../dist/host/bench/schc-workload.js";
import { FLASH_BUDGET_BYTES, RAM_BUDGET_BYTES } from "../../dist/host/firmware/layout.js";
import { measure } from "../../dist/host/firmware/measure.js";
import { needsQemu } from "../firmware/probe.js";
import { root, scratchFolder, thinwire } from "../support/environment.js";

const TOLERANCE = 1.05;
const baseline = JSON.parse(readFileSync(new URL("baseline.json", import.meta.url), "utf8")).cortex_m4;

/** What we promise: each is at or below the best native C peer. */
const LIMITS = {
  schc_compress: 1200,
  schc_decompress: 1500,
  schc_compress_8_rules: 2400,
  protect_16: 7300,
  unprotect_16: 8000,
  protect_200: 31_000,
  x25519: 1_200_000,
  flash_bytes: FLASH_BUDGET_BYTES,
  ram_bytes: RAM_BUDGET_BYTES,
};

describe("the Cortex-M4 figures", { skip: needsQemu() }, () => {
  let figures;
  before(() => {
    const { status, stdout, stderr } = thinwire(["bench", "cortex_m4", "--json"]);
    assert.equal(status, 0, stderr);
    figures = JSON.parse(stdout).cortex_m4;
  });

  const above = (limits, factor) =>
    Object.entries(limits)
      .filter(([name, limit]) => !(figures[name] <= limit * factor))
      .map(([name, limit]) => `${name} is ${figures[name]}, against ${limit}`);

  it("are within their limits", () => {
    assert.deepEqual(above(LIMITS, 1), []);
  });

  it("are no more than 5 % above the baseline", () => {
    assert.deepEqual(Object.keys(figures), Object.keys(baseline));
    assert.deepEqual(above(baseline, TOLERANCE), []);
  });

  it("bound the stack above what is measured and below what is reserved", async () => {
    const { operations, sparePoolBytes } = await measure(endpointWorkload());
    assert.ok(operations.handshake.stackBytes < figures.worst_stack_bytes);
    assert.ok(figures.worst_stack_bytes <= figures.reserved_stack_bytes);
    assert.ok(sparePoolBytes >= 128, `only ${sparePoolBytes} bytes of WAMR's pool are spare`);
  });

  it("agree with a count of the instructions in QEMU's trace", async () => {
    const { instructions, profile } = (await measure({ ...schcWorkload(), profile: true })).operations.schc_compress;
    const traced = Object.values(profile).reduce((sum, count) => sum + count);
    // The timer's figure leaves out the one instruction of the empty export.
    assert.equal(instructions + 1, traced);
  });

  it("are not given for a wrong result", async () => {
    const workload = schcWorkload();
    workload.inputs.cases[workload.inputs.cases.length - 1] ^= 1;
    await assert.rejects(measure(workload), { reason: "wrong-result", message: /schc_compress_8_rules/ });
  });
});

it("docs/performance.md gives every figure of the baseline", () => {
  const numbers = readFileSync(join(root, "docs", "performance.md"), "utf8").match(/\d[\d,]*\d/g);
  assert.deepEqual(
    Object.keys(baseline).filter((name) => !numbers.includes(baseline[name].toLocaleString("en"))),
    [],
  );
});

it("the chart of airtime is what the simulator gives today", () => {
  const chart = join(scratchFolder(), "airtime.svg");
  execFileSync(process.execPath, [join(root, "dist", "scripts", "airtime-chart.js"), chart]);
  const message = "run node dist/scripts/airtime-chart.js";
  assert.ok(readFileSync(chart).equals(readFileSync(join(root, "docs", "airtime.svg"))), message);
});
