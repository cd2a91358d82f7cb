/** From WebAssembly to machine code that WAMR runs in place. */
import { copyFileSync, readFileSync, writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ThinwireError } from "../errors.js";
import { obtainAotCompiler, SUPPORT_PATH } from "./aot-compiler.js";
import { cached, keyOf } from "./cache.js";
import { type ElfSymbol, functionAt, readCodeRelocations, readSymbols } from "./elf.js";
import { instanceAddress, RAM_ADDRESS } from "./layout.js";
import { type Progress, run } from "./tools.js";
import { goalOf } from "./tuning.js";
import type { Wamr } from "./wamr.js";
import type { Wasm } from "./wasm.js";

export interface CodeTarget {
  readonly architecture: "thumbv7em" | "x86_64";
  /** Whether RAM is laid out as layout.ts says, so that the code may use constant addresses. */
  readonly fixedLayout: boolean;
}

const INPUTS = ["module.wasm", "module.data"];
const FILE_HEADER_BYTES = 8;
const SECTION_HEADER_BYTES = 8;
const TEXT_SECTION = 2;
const LITERAL_SIZE_BYTES = 4;

/** Where the machine code starts in an AOT file. */
function codeOffset(file: Buffer): number {
  let offset = FILE_HEADER_BYTES;
  while (file.readUInt32LE(offset) !== TEXT_SECTION) {
    offset = (offset + SECTION_HEADER_BYTES + file.readUInt32LE(offset + 4) + 3) & ~3;
  }
  return offset + SECTION_HEADER_BYTES + LITERAL_SIZE_BYTES;
}

async function functionsOf(folder: string): Promise<ElfSymbol[]> {
  const symbols = await readSymbols(join(folder, "module.o"));
  return symbols.filter(({ isFunction, name }) => isFunction && !name.startsWith("aot_func#"));
}

/** The module's functions, given the address of its AOT file in the image. */
export async function locateFunctions(folder: string, fileAddress: number): Promise<ElfSymbol[]> {
  const start = fileAddress + codeOffset(readFileSync(join(folder, "module.aot")));
  return (await functionsOf(folder)).map((symbol) => ({ ...symbol, address: start + symbol.address }));
}

async function refuseRelocations(folder: string): Promise<void> {
  const [relocation] = await readCodeRelocations(join(folder, "module.o"));
  if (!relocation) return;
  const culprit = functionAt(await functionsOf(folder), relocation.offset)?.name ?? "the module";
  throw new ThinwireError(
    "unsupported-code",
    `${culprit}, or a function inlined into it, needs ${relocation.target}, which code that runs from flash cannot reach. ` +
      "Avoid 64-bit division.",
  );
}

/** The cache entry that holds module.aot, module.o and module.data. */
export async function compileAheadOfTime(
  wamr: Wamr,
  wasm: Wasm,
  target: CodeTarget,
  progress: Progress,
): Promise<string> {
  const compiler = await obtainAotCompiler(wamr, progress);
  const plan = wasm.functions.map((name) => `${goalOf(name)} ${name}\n`).join("");
  const addresses = target.fixedLayout ? [RAM_ADDRESS, instanceAddress(wasm.memoryBytes)] : [0, 0];
  const numbers = [wasm.memoryBytes, ...addresses].map(String);

  const key = keyOf(
    basename(dirname(compiler)),
    ...INPUTS.map((name) => readFileSync(join(wasm.folder, name))),
    target.architecture,
    plan,
    numbers,
  );
  return cached("module", key, async (folder) => {
    progress(`compiling ahead of time for ${target.architecture}`);
    for (const name of INPUTS) copyFileSync(join(wasm.folder, name), join(folder, name));
    writeFileSync(join(folder, "module.plan"), plan);
    await run(compiler, [target.architecture, SUPPORT_PATH, ...numbers], folder);
    await refuseRelocations(folder);
  });
}
