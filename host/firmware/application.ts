/** Joins a user's AssemblyScript to the firmware (docs/applications.md). */
import { existsSync, mkdirSync, realpathSync, rmSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { join, relative, resolve, sep } from "node:path";
import type { Compilation } from "../core/compile.js";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";

function entrySource(importPath: string): string {
  return `import { receive, start as begin, timer } from ${JSON.stringify(importPath)};
import { Slice } from "thinwire/assembly/application";
export * from "thinwire/assembly/entry/firmware";

@global function onApplicationStart(): void { begin(); }
@global function onApplicationTimer(): void { timer(); }
@global function onApplicationReceive(payload: Slice): void { receive(payload); }
`;
}

/**
 * What to give `compileModule` for the firmware, with or without an application.
 *
 * The compiler treats a file that it reaches both by package name and by path as two files, each with
 * its own state. So with an application, the firmware too is imported by package name.
 *
 * @param workFolder Gets a generated entry file and a link to this package's sources.
 */
export function firmwareSources(
  workFolder: string,
  application?: string,
): Required<Pick<Compilation, "entries" | "moreArguments">> {
  if (application === undefined) {
    return { entries: [packagePath("assembly", "entry", "firmware.ts")], moreArguments: [] };
  }
  if (!existsSync(application) || !statSync(application).isFile() || !application.endsWith(".ts")) {
    throw new ThinwireError("no-application", `${application} is not an AssemblyScript (.ts) file`);
  }
  const packages = resolve(workFolder, "packages");
  const link = join(packages, "thinwire", "assembly");
  mkdirSync(join(packages, "thinwire"), { recursive: true });
  if (!existsSync(link) || realpathSync(link) !== realpathSync(packagePath("assembly"))) {
    rmSync(link, { force: true });
    symlinkSync(packagePath("assembly"), link, "junction");
  }
  const entry = resolve(workFolder, "application-entry.ts");
  const importPath = relative(workFolder, application).slice(0, -".ts".length).replaceAll(sep, "/");
  writeFileSync(entry, entrySource(`./${importPath}`));
  return { entries: [entry], moreArguments: ["--path", packages] };
}
