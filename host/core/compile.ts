import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";

export interface Compilation {
  /** AssemblyScript files whose exports the module exports. */
  readonly entries: readonly string[];
  readonly output: string;
  /** A target of asconfig.json. */
  readonly target: "desktop" | "checked" | "firmware";
  /** Bits of `Feature`; all of them by default. */
  readonly features?: number;
  readonly cortexM4?: boolean;
  readonly moreArguments?: readonly string[];
}

const ALL_FEATURES = 0x7fffffff;

function digest(commandLine: readonly string[], sources: readonly string[]): string {
  const hash = createHash("sha256").update(commandLine.join("\0"));
  for (const path of sources) hash.update(existsSync(path) ? readFileSync(path) : "missing");
  return hash.digest("hex");
}

function isCurrent(stampPath: string, commandLine: readonly string[]): boolean {
  if (!existsSync(stampPath)) return false;
  const [recorded, ...sources] = readFileSync(stampPath, "utf8").split("\n");
  return recorded === digest(commandLine, sources);
}

/** Compiles a module, unless no file that it was last made from has changed. Says whether it did. */
export async function compileModule(job: Compilation): Promise<boolean> {
  const constants = {
    abort: "",
    THINWIRE_FEATURES: job.features ?? ALL_FEATURES,
    THINWIRE_CHECKED: Number(job.target === "checked"),
    THINWIRE_CORTEX_M4: Number(job.cortexM4 ?? false),
  };
  const commandLine = [
    ...job.entries.map((entry) => relative(".", entry)),
    ...["--config", packagePath("asconfig.json"), "--target", job.target, "--outFile", job.output],
    ...Object.entries(constants).flatMap(([name, value]) => ["--use", `${name}=${value}`]),
    ...(job.moreArguments ?? []),
  ];
  const stampPath = `${job.output}.sources`;
  if (existsSync(job.output) && isCurrent(stampPath, commandLine)) return false;

  const sources: string[] = [];
  const { default: asc } = await import("assemblyscript/asc");
  mkdirSync(dirname(job.output), { recursive: true });
  const { error, stderr } = await asc.main(commandLine, {
    readFile(name: string, folder: string): string | null {
      const path = resolve(folder, name);
      if (!existsSync(path)) return null;
      sources.push(path);
      return readFileSync(path, "utf8");
    },
  });
  if (error) throw new ThinwireError("compile-failed", `${stderr.toString()}${error.message}`);
  writeFileSync(stampPath, [digest(commandLine, sources), ...sources].join("\n"));
  return true;
}
