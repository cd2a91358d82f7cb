/** Compiles the desktop modules: `build-core.js [--checked] [NAME...]`, all of them by default. */
import { chmodSync, readdirSync, readFileSync } from "node:fs";
import { basename } from "node:path";
import { parseArgs } from "node:util";
import { compileModule } from "../host/core/compile.js";
import { ThinwireError } from "../host/errors.js";
import { packagePath } from "../host/paths.js";

const entryPath = (name: string): string => packagePath("assembly", "entry", `${name}.ts`);

/** A desktop module is an entry that lets the host manage its memory. */
function desktopModules(): string[] {
  return readdirSync(packagePath("assembly", "entry"))
    .filter((file) => file.endsWith(".ts"))
    .map((file) => basename(file, ".ts"))
    .filter((name) => readFileSync(entryPath(name), "utf8").includes('from "./memory"'));
}

const { values, positionals } = parseArgs({ options: { checked: { type: "boolean" } }, allowPositionals: true });
const folder = values.checked ? packagePath("build", "checked") : packagePath("dist", "wasm");

chmodSync(packagePath("dist", "host", "cli", "main.js"), 0o755);
for (const name of positionals.length > 0 ? positionals : desktopModules()) {
  try {
    const target = values.checked ? "checked" : "desktop";
    const compiled = await compileModule({ entries: [entryPath(name)], output: `${folder}/${name}.wasm`, target });
    if (compiled) console.error(`compiled ${name}.wasm (${target})`);
  } catch (error) {
    if (!(error instanceof ThinwireError)) throw error;
    console.error(error.message);
    process.exitCode = 1;
  }
}
