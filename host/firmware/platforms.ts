/** How C is compiled for each place that the firmware runs. */
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";
import { DROP_UNUSED, filesIn } from "./c-compiler.js";
import { GUARD_BYTES, instanceAddress, RAM_ADDRESS, STACK_BYTES } from "./layout.js";
import type { CodeTarget } from "./module.js";
import type { Tool } from "./tools.js";
import { COMMON_SOURCES } from "./wamr.js";

export interface Platform extends CodeTarget {
  readonly compiler: Tool;
  /** For WAMR and for our C. */
  readonly flags: readonly string[];
  /** Relative to WAMR's `core` folder. */
  readonly wamrSources: readonly string[];
  /** Our C, relative to boards/. */
  readonly sources: readonly string[];
  /** For our C and the linker, given the size of linear memory. */
  ownFlags(memoryBytes: number): string[];
}

const AOT_SOURCES = [...COMMON_SOURCES, "iwasm/aot/aot_loader.c", "iwasm/aot/aot_runtime.c"];
const AOT_FLAG = "-DWASM_ENABLE_AOT=1";
const WAMR_FLAGS = ["-DBH_MALLOC=wasm_runtime_malloc", "-DBH_FREE=wasm_runtime_free", AOT_FLAG];
const INTERPRETER_SOURCES = ["wasm_interp_fast.c", "wasm_loader.c", "wasm_runtime.c"].map(
  (name) => `iwasm/interpreter/${name}`,
);
const INTERPRETER_FLAGS = ["INTERP", "FAST_INTERP", "BULK_MEMORY"].map((name) => `-DWASM_ENABLE_${name}=1`);

function sourcesIn(...folders: string[]): string[] {
  const root = `${packagePath("boards")}/`;
  return folders.flatMap((folder) => filesIn(root + folder, ".c")).map((path) => path.slice(root.length));
}

export function nucleo(): Platform {
  return {
    architecture: "thumbv7em",
    fixedLayout: true,
    compiler: "arm-none-eabi-gcc",
    flags: [
      ...["-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=soft", "--specs=nano.specs", "-Os", "-g", ...DROP_UNUSED],
      ...[...WAMR_FLAGS, "-DBUILD_TARGET_THUMB", '-DBUILD_TARGET="THUMBV7EM"'],
    ],
    wamrSources: [...AOT_SOURCES, "iwasm/common/arch/invokeNative_thumb.s"],
    sources: sourcesIn("common", "common/wamr", "nucleo-f411re"),
    ownFlags(memoryBytes) {
      const symbols = {
        STACK_BYTES,
        GUARD_BYTES,
        MEMORY_ADDRESS: RAM_ADDRESS,
        INSTANCE_ADDRESS: instanceAddress(memoryBytes),
      };
      const definitions = Object.entries(symbols).map(([name, value]) => `-Wl,--defsym=${name}=${value}`);
      return ["-nostartfiles", ...definitions, "-T", packagePath("boards", "nucleo-f411re", "link.ld")];
    },
  };
}

/** The firmware as a Linux process, with AddressSanitizer and UBSan on our C if asked. */
export function native(sanitize = false): Platform {
  if (process.platform !== "linux" || process.arch !== "x64") {
    throw new ThinwireError("unsupported-host", "the native target needs Linux on x86-64; use QEMU here");
  }
  return {
    architecture: "x86_64",
    fixedLayout: false,
    compiler: "gcc",
    flags: ["-O1", "-g", "-fno-pie", "-Wa,--noexecstack", ...DROP_UNUSED, ...WAMR_FLAGS, "-DBUILD_TARGET_X86_64"],
    wamrSources: [...AOT_SOURCES, "iwasm/common/arch/invokeNative_em64.s"],
    sources: sourcesIn("common", "common/wamr", "native"),
    ownFlags: () => [
      "-no-pie",
      "-lm",
      "-D_GNU_SOURCE",
      ...(sanitize ? ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] : []),
    ],
  };
}

/** The part of a platform that goes into another system's build, which brings hal.h's functions and places RAM itself. */
export function asLibrary(platform: Platform): Platform {
  return {
    ...platform,
    fixedLayout: false,
    flags: platform.flags.filter((flag) => flag !== "-fno-pie"),
    sources: sourcesIn("common", "common/wamr").filter((path) => path !== "common/no_application.c"),
    ownFlags: () => [],
  };
}

function replaceSource(platform: Platform, usual: string, replacement: string): Platform {
  return { ...platform, sources: platform.sources.map((path) => (path === usual ? replacement : path)) };
}

/** The Nucleo's image with a main function that counts instructions. */
export function nucleoBench(engine: "aot" | "interpreter"): Platform {
  const platform = replaceSource(nucleo(), "nucleo-f411re/main.c", "nucleo-f411re/bench/measure.c");
  if (engine === "aot") return platform;
  return {
    ...replaceSource(platform, "common/loader.c", "nucleo-f411re/bench/interpreter.c"),
    flags: [...platform.flags.filter((flag) => flag !== AOT_FLAG), "-O2", ...INTERPRETER_FLAGS],
    wamrSources: [...platform.wamrSources.filter((path) => !path.startsWith("iwasm/aot/")), ...INTERPRETER_SOURCES],
    ownFlags: (memoryBytes) => [...platform.ownFlags(memoryBytes), "-lm"],
  };
}
