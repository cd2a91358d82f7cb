import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { basename, join } from "node:path";
import { cached, keyOf } from "./cache.js";
import { run, type Tool } from "./tools.js";
import type { Wamr } from "./wamr.js";

/** For our C. WAMR's is compiled as it comes. */
export const WARNINGS = ["-std=gnu11", "-Wall", "-Wextra", "-Wshadow", "-Werror"];
export const DROP_UNUSED = ["-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections"];

export function filesIn(folder: string, extension: string): string[] {
  const names = readdirSync(folder).filter((name) => name.endsWith(extension));
  return names.sort().map((name) => join(folder, name));
}

export async function versionOf(compiler: Tool): Promise<string> {
  return (await run(compiler, ["--version"])).split("\n")[0] ?? "";
}

export interface Library {
  readonly compiler: Tool;
  /** Relative to WAMR's `core` folder. */
  readonly sources: readonly string[];
  readonly flags: readonly string[];
  /** Flags that hold paths, and a key for what is at those paths. */
  readonly includes: readonly string[];
  readonly includesKey?: string;
}

/** Compiles part of WAMR, once for each set of flags, and gives the object files. */
export async function compileWamr(wamr: Wamr, library: Library, announce: () => void): Promise<string[]> {
  const { compiler, sources, flags, includes, includesKey } = library;
  const key = keyOf(wamr.key, await versionOf(compiler), sources, flags, includesKey);
  const objects = await cached("objects", key, async (folder) => {
    announce();
    const waiting = [...sources];
    const work = async (): Promise<void> => {
      for (let source = waiting.shift(); source !== undefined; source = waiting.shift()) {
        const files = ["-c", join(wamr.core, source), "-o", `${basename(source)}.o`];
        await run(compiler, ["-w", ...flags, ...includes, ...files], folder);
      }
    };
    await Promise.all(Array.from({ length: availableParallelism() }, work));
  });
  return filesIn(objects, ".o");
}
