/** From AssemblyScript to the WebAssembly that the AOT compiler takes. */
import type Binaryen from "binaryen";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { compileModule } from "../core/compile.js";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";
import { cached, entryPath, exclusively, keyOf } from "./cache.js";
import { GUARD_BYTES } from "./layout.js";
import { INITIALIZER, snapshot } from "./snapshot.js";
import type { Progress } from "./tools.js";

export interface Source {
  /** AssemblyScript files whose exports the module exports. */
  readonly entries: readonly string[];
  /** Bits of `Feature`. */
  readonly features: number;
  readonly moreArguments?: readonly string[];
}

export interface WasmFacts {
  /** The size of linear memory. All of it is static data. */
  readonly memoryBytes: number;
  /** The functions that the module defines, in its order. */
  readonly functions: readonly string[];
  readonly exports: readonly string[];
  readonly importCount: number;
  readonly globalCount: number;
  readonly hasTable: boolean;
}

/** A cache entry that holds module.wasm and module.data. */
export interface Wasm extends WasmFacts {
  readonly folder: string;
}

/** asc neither optimises nor inlines, so that functions keep their names until LLVM decides about them. */
const ASC_ARGUMENTS = [
  ...["--optimizeLevel", "0", "--shrinkLevel", "0", "--debug"],
  ...["--memoryBase", String(GUARD_BYTES), "--exportStart", INITIALIZER],
];
const WORD_BYTES = 4;
/** A shorter run of zeros costs less than the header of another segment. */
const LONGEST_ZERO_RUN = 12;

/** The parts of `memory` that are not zero, as boards/common/module.h describes them. */
function packSegments(memory: Buffer): Buffer {
  const header = (address: number, length: number): Buffer => Buffer.from(Uint32Array.of(address, length).buffer);
  const isZero = (from: number, length: number): boolean =>
    memory.subarray(from, from + length).every((byte) => byte === 0);
  const parts: Buffer[] = [];
  for (let start = 0; start < memory.length; start += WORD_BYTES) {
    if (isZero(start, WORD_BYTES)) continue;
    let end = start + WORD_BYTES;
    while (!isZero(end, LONGEST_ZERO_RUN)) end += WORD_BYTES;
    parts.push(header(start, end - start), memory.subarray(start, end));
    start = end;
  }
  return Buffer.concat([...parts, header(0, 0)]);
}

function optimise(binaryen: typeof Binaryen, module: Binaryen.Module): void {
  binaryen.setOptimizeLevel(2);
  binaryen.setShrinkLevel(1);
  binaryen.setDebugInfo(true);
  binaryen.setLowMemoryUnused(false);
  binaryen.setOneCallerInlineMaxSize(0);
  binaryen.setFlexibleInlineMaxSize(0);
  module.optimize();
}

/** asc names a function by its path from the current folder. Make that the path inside the package. */
function portableName(name: string): string {
  return name.replace(/\\[0-9a-f]{2}|\s/g, "|").replace(/[^<>,|]*\bassembly\//g, "assembly/");
}

function refuseUnsupported(module: Binaryen.Module, imports: readonly Binaryen.FunctionInfo[]): void {
  const foreign = imports.find((imported) => imported.module !== "hal");
  if (foreign) {
    throw new ThinwireError(
      "unsupported-code",
      `the code imports ${foreign.module}.${foreign.base}, which a board does not have`,
    );
  }
  const text = module.emitText();
  const floating = text.split(/^ \(func \$/m).find((body, index) => index > 0 && /\(f(32|64)\./.test(body));
  if (floating !== undefined) {
    const name = portableName(floating.slice(0, floating.search(/\s/)));
    throw new ThinwireError(
      "unsupported-code",
      `${name} uses floating point, which a board does not have. Use whole numbers.`,
    );
  }
  if (text.includes("(memory.grow")) {
    const advice = "Use static data and unmanaged classes in place of `new`, strings and arrays.";
    throw new ThinwireError("unsupported-code", `the code allocates, and a board's memory cannot grow. ${advice}`);
  }
}

async function prepare(compiled: Uint8Array, folder: string): Promise<void> {
  const { default: binaryen } = await import("binaryen");
  const module = binaryen.readBinary(compiled);
  try {
    const { MutableGlobals, SignExt, BulkMemory, NontrappingFPToInt } = binaryen.Features;
    module.setFeatures(MutableGlobals | SignExt | BulkMemory | NontrappingFPToInt);
    const memory = snapshot(binaryen, module);
    optimise(binaryen, module);

    const list = <T>(length: number, item: (index: number) => T): T[] => Array.from({ length }, (_, i) => item(i));
    const functions = list(module.getNumFunctions(), (i) => binaryen.getFunctionInfo(module.getFunctionByIndex(i)));
    const exports = list(module.getNumExports(), (i) => binaryen.getExportInfo(module.getExportByIndex(i)));
    const imports = functions.filter((info) => info.module);
    refuseUnsupported(module, imports);
    const facts: WasmFacts = {
      memoryBytes: memory.length,
      functions: functions.filter((info) => !info.module).map((info) => portableName(info.name)),
      exports: exports.filter((info) => info.kind === binaryen.ExternalFunction).map((info) => info.name),
      importCount: imports.length,
      globalCount: module.getNumGlobals(),
      hasTable: module.getNumElementSegments() > 0,
    };
    binaryen.setDebugInfo(false);
    writeFileSync(join(folder, "module.wasm"), module.emitBinary());
    writeFileSync(join(folder, "module.data"), packSegments(memory));
    writeFileSync(join(folder, "facts.json"), JSON.stringify(facts));
  } finally {
    module.dispose();
  }
}

export async function buildWasm(source: Source, progress: Progress): Promise<Wasm> {
  // This entry is named after the job, not its result: compileModule itself notices changed files.
  const workplace = entryPath("asc", keyOf(source, process.cwd(), packagePath()));
  const compiled = await exclusively(workplace, async () => {
    const output = join(workplace, "module.wasm");
    const moreArguments = [...ASC_ARGUMENTS, ...(source.moreArguments ?? [])];
    if (await compileModule({ ...source, output, target: "firmware", cortexM4: true, moreArguments })) {
      progress("compiled the AssemblyScript");
    }
    return readFileSync(output);
  });
  const key = keyOf(
    compiled,
    ...["wasm.js", "snapshot.js"].map((name) => readFileSync(new URL(name, import.meta.url))),
  );
  const folder = await cached("wasm", key, (draft) => prepare(compiled, draft));
  return { folder, ...(JSON.parse(readFileSync(join(folder, "facts.json"), "utf8")) as WasmFacts) };
}
