/** Links a compiled module with WAMR and a board's C. */
import { writeFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { packagePath } from "../paths.js";
import { compileWamr, WARNINGS } from "./c-compiler.js";
import { cached, keyOf, keyOfFolder } from "./cache.js";
import { GUARD_BYTES, roundUp } from "./layout.js";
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
  /** Holds firmware.elf. */
  readonly folder: string;
  /** Eight bytes in hex, which change with anything that goes into the image. */
  readonly buildId: string;
}

const BUILD_ID_DIGITS = 16;
/** What WAMR 1.1.2 allocates on a 32-bit target while it loads a module. A test checks that some is left. */
const POOL_BYTES = { fixed: 1500, perImport: 72, perGlobal: 40, perExport: 88, perTableFunction: 48 };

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
export function moduleConfig(
  wasm: Wasm,
  target: Pick<Platform, "architecture">,
  buildId: string,
  more: LinkJob["macros"] = {},
): string {
  const macros = {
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

export function buildIdOf(...inputs: readonly unknown[]): string {
  return keyOf(keyOfFolder(packagePath("boards")), ...inputs).slice(0, BUILD_ID_DIGITS);
}

export async function link({ wamr, wasm, module, platform, macros }: LinkJob, progress: Progress): Promise<Linked> {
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

  const ownFlags = platform.ownFlags(wasm.memoryBytes);
  const buildId = buildIdOf(
    basename(module),
    basename(dirname(objects[0] ?? "")),
    platform.sources,
    ownFlags.map((flag) => flag.replace(packagePath(), "")),
    moduleConfig(wasm, platform, "", macros),
  );
  const folder = await cached("image", buildId, async (draft) => {
    progress("linking");
    writeFileSync(join(draft, "module_config.h"), moduleConfig(wasm, platform, buildId, macros));
    const folders = ["-I", ".", "-I", packagePath("boards", "common"), "-Xassembler", `-I${module}`];
    const files = [...platform.sources.map((source) => packagePath("boards", source)), ...objects];
    await run(
      compiler,
      [...WARNINGS, ...flags, ...includes, ...folders, ...files, ...ownFlags, "-o", "firmware.elf"],
      draft,
    );
    if (platform.fixedLayout)
      await run("arm-none-eabi-objcopy", ["-O", "binary", "firmware.elf", "firmware.bin"], draft);
  });
  return { folder, buildId };
}
