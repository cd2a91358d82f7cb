/** Counts the Cortex-M4 instructions of AssemblyScript code, built as the firmware is and run in QEMU. */
import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { promisify } from "node:util";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";
import { cached, keyOf } from "./cache.js";
import { type ElfSymbol, functionAt, readSymbols } from "./elf.js";
import { DEFAULT_FEATURES } from "./features.js";
import { link } from "./link.js";
import { compileAheadOfTime, locateFunctions } from "./module.js";
import { nucleoBench } from "./platforms.js";
import { type Trace, traceBetweenCalls } from "./profile.js";
import { QEMU, qemuArguments } from "./qemu.js";
import { type Progress, requireTools } from "./tools.js";
import { obtainWamr } from "./wamr.js";
import { buildWasm, type Source } from "./wasm.js";

export interface MeasureOptions {
  /**
   * An AssemblyScript file. Its export `setup` runs first. Each other export NAME is an operation,
   * with `NAME_prepare` before it and `NAME_check` after it, neither counted. A check must return true.
   */
  readonly entry: string;
  /** Bits of `Feature`; those of the default image if absent. */
  readonly features?: number;
  /** Bytes that the entry imports from "inputs", as slices. */
  readonly inputs?: Readonly<Record<string, Uint8Array>>;
  /** The operations to run, in order, each under a label. By default every one, once, under its own name. */
  readonly schedule?: Readonly<Record<string, string>>;
  readonly engine?: "aot" | "interpreter";
  readonly profile?: boolean;
  readonly progress?: Progress;
}

export interface Operation {
  /** Without those of a call from C to an empty export. */
  readonly instructions: number;
  /** The stack's depth, C's frames included. */
  readonly stackBytes: number;
  /** Instructions by function of the module, most first. A function includes what was inlined into it. */
  readonly profile?: Readonly<Record<string, number>>;
  /** Runs by offset in the object file. */
  readonly trace?: Trace;
}

export interface Measurement {
  readonly operations: Readonly<Record<string, Operation>>;
  /** What a call from C to an empty export costs. */
  readonly callInstructions: number;
  readonly callStackBytes: number;
  /** Machine code by function, largest first. */
  readonly codeBytes: Readonly<Record<string, number>>;
  readonly memoryBytes: number;
  readonly sparePoolBytes: number;
  /** The machine code with its symbols, for a disassembler. */
  readonly objectFile: string;
}

const EMPTY_OPERATION = "nothing";
const NOT_OPERATIONS = /^(setup|initialize|nothing)$|_(prepare|check)$/;
const TIME_LIMIT_MS = 300_000;
/** hal_fault_kind_t and hal_trap_t of boards/common/hal.h. */
const FAULT_TRAP = 2;
const TRAPS = ["", "an access out of bounds", "a trap", "a bad argument to an import", "a failure inside WAMR"];

function largestFirst(entries: Iterable<readonly [string, number]>): Record<string, number> {
  return Object.fromEntries([...entries].sort(([, a], [, b]) => b - a));
}

/** The lines that boards/nucleo-f411re/measure.c prints. */
async function runInQemu(image: string): Promise<Map<string, number[]>> {
  const commandLine = [...qemuArguments(image, "stdio"), "-semihosting", "-icount", "shift=0"];
  const { stdout } = await promisify(execFile)(QEMU, commandLine, { timeout: TIME_LIMIT_MS }).catch((error: Error) => {
    throw new ThinwireError("measurement-failed", `QEMU failed: ${error.message}`);
  });
  const lines = stdout.split("\n").map((line) => line.split(" "));
  return new Map(lines.map(([name = "", ...numbers]) => [name, numbers.map((digits) => parseInt(digits, 16))]));
}

function refuseFailure(
  report: ReadonlyMap<string, number[]>,
  names: readonly string[],
  functions: readonly ElfSymbol[],
): void {
  const [kind, pc = 0, detail = 0] = report.get("!fault") ?? [];
  if (kind !== undefined) {
    const what = kind === FAULT_TRAP ? TRAPS[detail] : `a fault with status 0x${detail.toString(16)}`;
    const during = report.has(EMPTY_OPERATION) ? names.find((name) => !report.has(name)) : "setup";
    const place = functionAt(functions, pc)?.name ?? `the code at 0x${pc.toString(16)}`;
    throw new ThinwireError("trapped", `${during} ended with ${what} in ${place}`);
  }
  if (!report.has("!done"))
    throw new ThinwireError("measurement-failed", "the operations did not finish in five minutes");
  const wrong = names.filter((name) => !report.get(name)?.[2]);
  if (wrong.length > 0) throw new ThinwireError("wrong-result", `the check of ${wrong.join(", ")} failed`);
}

function attribute(trace: Trace, functions: readonly ElfSymbol[]): Pick<Operation, "profile" | "trace"> {
  const start = Math.min(...functions.map(({ address }) => address));
  const totals = new Map<string, number>();
  for (const [address, count] of trace) {
    const name = functionAt(functions, address)?.name;
    if (name !== undefined) totals.set(name, (totals.get(name) ?? 0) + count);
  }
  return {
    profile: largestFirst(totals),
    trace: new Map([...trace].map(([address, count]) => [address - start, count])),
  };
}

async function sourceOf({ entry, features = DEFAULT_FEATURES, inputs = {} }: MeasureOptions): Promise<Source> {
  const lines = Object.entries(inputs).map(
    ([name, bytes]) =>
      `@lazy export const ${name} = (u64(${bytes.length}) << 32) | memory.data<u8>([${bytes.join()}], 4);\n`,
  );
  const packages = await cached("inputs", keyOf(lines), async (folder) => {
    mkdirSync(join(folder, "inputs"));
    writeFileSync(join(folder, "inputs", "index.ts"), lines.join(""));
  });
  const entries = [resolve(entry), packagePath("assembly", "entry", "bench", "nothing.ts")];
  return { entries, features, moreArguments: ["--path", packages] };
}

/** The image, the folder of its module, and the labels of the operations that it runs after the empty one. */
async function buildBench(
  options: MeasureOptions,
): Promise<{ image: string; module: string; labels: string[]; memoryBytes: number }> {
  const { engine = "aot", progress = () => {} } = options;
  requireTools("gcc", "llvm-config-14", "arm-none-eabi-gcc", QEMU);
  const platform = nucleoBench(engine);
  const wamr = await obtainWamr(progress);
  const wasm = await buildWasm(await sourceOf(options), progress);
  const module = await compileAheadOfTime(wamr, wasm, platform, progress);
  const schedule = options.schedule
    ? Object.entries(options.schedule)
    : wasm.exports.filter((name) => !NOT_OPERATIONS.test(name)).map((name) => [name, name] as const);
  const rows = [[EMPTY_OPERATION, EMPTY_OPERATION], ...schedule].map(
    ([label, name]) => `{"${label}", "${name}", "${name}_prepare", "${name}_check"}`,
  );
  const macros = {
    MODULE_OPERATIONS: rows.join(", "),
    ...(engine === "interpreter" && { MODULE_FILE: '"module.wasm"' }),
  };
  const { folder } = await link({ wamr, wasm, module, platform, macros }, progress);
  const labels = schedule.map(([label]) => label);
  return { image: join(folder, "firmware.elf"), module, labels, memoryBytes: wasm.memoryBytes };
}

export async function measure(options: MeasureOptions): Promise<Measurement> {
  const { image, module, labels, memoryBytes } = await buildBench(options);
  const symbols = await readSymbols(image);
  const addressOf = (wanted: string): number => symbols.find(({ name }) => name === wanted)?.address ?? 0;
  const functions = await locateFunctions(module, addressOf("module_code"));
  const report = await runInQemu(image);
  refuseFailure(report, labels, functions);
  const [, ...traces] = options.profile ? await traceBetweenCalls(image, addressOf("read_instruction_counter")) : [];

  const [callInstructions = 0, callStackBytes = 0] = report.get(EMPTY_OPERATION) ?? [];
  const operations = labels.map((name, index): [string, Operation] => {
    const [instructions = 0, stackBytes = 0] = report.get(name) ?? [];
    const trace = traces[index];
    return [
      name,
      { instructions: instructions - callInstructions, stackBytes, ...(trace && attribute(trace, functions)) },
    ];
  });
  return {
    operations: Object.fromEntries(operations),
    callInstructions,
    callStackBytes,
    codeBytes: largestFirst(functions.map(({ name, bytes }) => [name, bytes] as const)),
    memoryBytes,
    sparePoolBytes: report.get("!done")?.[0] ?? 0,
    objectFile: join(module, "module.o"),
  };
}
