/** Links a compiled module with WAMR and a board's C. */
import { writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";
import { compileWamr, WARNINGS } from "./c-compiler.js";
import { cached, keyOf, keyOfFolder } from "./cache.js";
import { readSymbols } from "./elf.js";
import { FLASH_ADDRESS, GUARD_BYTES, roundUp } from "./layout.js";
import { locateFunctions } from "./module.js";
import type { Platform } from "./platforms.js";
import { type Progress, run } from "./tools.js";
import { includeFlags, type Wamr } from "./wamr.js";
import type { Wasm } from "./wasm.js";

export interface LinkJob {
  readonly wamr: Wamr;
  readonly wasm: Wasm;
  /** The folder that holds module.aot and module.data. */
  readonly module: string;
  readonly platform: Platform;
  /** More macros for module_config.h. */
  readonly macros?: Readonly<Record<string, string | number>>;
}

export interface Linked {
  readonly folder: string;
  /** Eight bytes in hex, which change with anything that goes into the image. */
  readonly buildId: string;
  readonly objectFile: string;
}

const BUILD_ID_DIGITS = 16;
/** What WAMR 1.1.2 allocates on a 32-bit target while it loads a module. A test checks that some is left. */
const POOL_BYTES = { fixed: 1200, perImport: 72, perGlobal: 40, perExport: 88, perTableFunction: 48 };

function poolBytes(wasm: Wasm, target: Pick<Platform, "architecture">): number {
  const bytes =
    POOL_BYTES.fixed +
    POOL_BYTES.perImport * wasm.importCount +
    POOL_BYTES.perGlobal * wasm.globalCount +
    POOL_BYTES.perExport * wasm.exports.length +
    (wasm.hasTable ? POOL_BYTES.perTableFunction * wasm.functions.length : 0);
  return roundUp(target.architecture === "x86_64" ? 2 * bytes : bytes, 8);
}

/** The text of module_config.h. */
function moduleConfig(
  wasm: Wasm,
  target: Pick<Platform, "architecture">,
  buildId: string,
  more: LinkJob["macros"] = {},
): string {
  const macros = {
    MODULE_FILE: '"module.aot"',
    MODULE_MEMORY_BYTES: wasm.memoryBytes,
    MODULE_GUARD_BYTES: GUARD_BYTES,
    MODULE_POOL_BYTES: poolBytes(wasm, target),
    MODULE_BUILD_ID: [...Buffer.from(buildId, "hex")].join(", "),
    ...more,
  };
  return Object.entries(macros)
    .map(([name, value]) => `#define ${name} ${value}\n`)
    .join("");
}

/** What the last step of a build has to work with. */
interface Workbench {
  readonly folder: string;
  /** For compiling our C. */
  readonly flags: readonly string[];
  readonly sources: readonly string[];
  /** WAMR's. */
  readonly objects: readonly string[];
}

/** Compiles WAMR, names the build, and has `finish` fill its cache entry unless that exists. */
export async function withObjects(
  kind: "image" | "library",
  { wamr, wasm, module, platform, macros }: LinkJob,
  progress: Progress,
  finish: (workbench: Workbench) => Promise<void>,
): Promise<Linked> {
  const { compiler, flags } = platform;
  const platformFolder = packagePath("boards", "common", "wamr");
  const includes = [...includeFlags(wamr), "-I", platformFolder];
  const library = {
    compiler,
    flags,
    includes,
    sources: platform.wamrSources,
    includesKey: keyOfFolder(platformFolder),
  };
  const objects = await compileWamr(wamr, library, () => progress("building WAMR's runtime, which happens once"));

  const buildId = keyOf(
    keyOfFolder(packagePath("boards")),
    basename(module),
    basename(dirname(objects[0] ?? "")),
    platform.sources,
    platform.ownFlags(wasm.memoryBytes).map((flag) => flag.replace(packagePath(), "")),
    moduleConfig(wasm, platform, "", macros),
  ).slice(0, BUILD_ID_DIGITS);
  const entry = await cached(kind, buildId, async (folder) => {
    progress("linking");
    writeFileSync(join(folder, "module_config.h"), moduleConfig(wasm, platform, buildId, macros));
    const folders = ["-I", ".", "-I", packagePath("boards", "common"), "-Xassembler", `-I${module}`];
    const sources = platform.sources.map((source) => packagePath("boards", source));
    await finish({ folder, flags: [...WARNINGS, ...flags, ...includes, ...folders], sources, objects });
  });
  return { folder: entry, buildId, objectFile: join(module, "module.o") };
}

/** Lets addr2line name the module's function at the address of a trap. */
async function nameModuleFunctions(elfFile: string, module: string): Promise<void> {
  const start = (await readSymbols(elfFile)).find(({ name }) => name === "module_code")?.address ?? 0;
  const functions = await locateFunctions(module, start - FLASH_ADDRESS);
  const symbols = functions.map(
    ({ name, address }) => `--add-symbol=${name.replaceAll("=", "_")}=.text:${address + 1},local,function`,
  );
  await run("arm-none-eabi-objcopy", [...symbols, elfFile]);
}

/** The cache entry that holds firmware.elf, and for the Nucleo firmware.bin. */
export function link(job: LinkJob, progress: Progress): Promise<Linked> {
  const { platform, wasm } = job;
  return withObjects("image", job, progress, async ({ folder, flags, sources, objects }) => {
    const commandLine = [
      ...flags,
      ...sources,
      ...objects,
      ...platform.ownFlags(wasm.memoryBytes),
      "-o",
      "firmware.elf",
    ];
    await run(platform.compiler, commandLine, folder).catch((error: Error) => {
      const [, region, bytes] = /region .(FLASH|RAM). overflowed by (\d+)/.exec(error.message) ?? [];
      if (region === undefined) throw error;
      throw new ThinwireError(
        "too-large",
        `the image needs ${bytes} bytes more ${region} than there is. Leave out some features or data.`,
      );
    });
    if (platform.architecture !== "thumbv7em") return;
    await run("arm-none-eabi-objcopy", ["-O", "binary", "firmware.elf", "firmware.bin"], folder);
    await nameModuleFunctions(join(folder, "firmware.elf"), job.module);
  });
}
