/**
 * Counts Cortex-M4 instructions: `measure.js WHAT [--features A,B] [--profile] [--sizes] [--listing OPERATION]`.
 * WHAT is an AssemblyScript file, or the name of one of the benchmark's workloads.
 */
import { parseArgs } from "node:util";
import { WORKLOADS } from "../host/bench/cortex-m4.js";
import { formatTable } from "../host/cli/table.js";
import { ThinwireError } from "../host/errors.js";
import { DEFAULT_FEATURES, parseFeatures } from "../host/firmware/features.js";
import { measure, type Measurement, type MeasureOptions } from "../host/firmware/measure.js";
import { run } from "../host/firmware/tools.js";

const COUNT_WIDTH = 8;

function printShares(title: string, shares: Readonly<Record<string, number>>): void {
  console.log(["", title, ...formatTable(Object.entries(shares).map(([name, count]) => [count, name]))].join("\n"));
}

/** The disassembly of the functions that an operation ran, with a count beside each instruction. */
async function printListing({ objectFile, operations }: Measurement, name: string): Promise<void> {
  const trace = operations[name]?.trace;
  const listing = await run("arm-none-eabi-objdump", ["--disassemble", "--no-show-raw-insn", objectFile]);
  for (const body of listing.split("\n\n")) {
    const lines = body.split("\n").map((line) => ({ line, count: trace?.get(parseInt(line, 16)) }));
    if (lines.every(({ count }) => count === undefined)) continue;
    for (const { line, count } of lines)
      console.log(String(count ?? "").padStart(COUNT_WIDTH), line.replace(/ <.*\+0x\w+>$/, ""));
  }
}

const { values, positionals } = parseArgs({
  options: {
    features: { type: "string" },
    profile: { type: "boolean" },
    sizes: { type: "boolean" },
    listing: { type: "string" },
  },
  allowPositionals: true,
});
try {
  const [what = ""] = positionals;
  const subject: MeasureOptions = what in WORKLOADS ? WORKLOADS[what as keyof typeof WORKLOADS]() : { entry: what };
  const result = await measure({
    ...subject,
    features: (subject.features ?? DEFAULT_FEATURES) | parseFeatures(values.features?.split(",") ?? []),
    profile: values.profile || values.listing !== undefined,
    progress: console.error,
  });
  const operations = Object.entries(result.operations);
  const rows = operations.map(([name, { instructions, stackBytes }]) => [name, instructions, stackBytes]);
  console.log(formatTable([["operation", "instructions", "stack"], ...rows]).join("\n"));
  const codeBytes = Object.values(result.codeBytes).reduce((sum, bytes) => sum + bytes, 0);
  console.log(`\n${codeBytes} bytes of code and ${result.memoryBytes} of linear memory; ${result.objectFile}`);
  if (values.sizes) printShares("bytes of code", result.codeBytes);
  if (values.profile) for (const [name, { profile = {} }] of operations) printShares(name, profile);
  if (values.listing !== undefined) await printListing(result, values.listing);
} catch (error) {
  if (!(error instanceof ThinwireError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
