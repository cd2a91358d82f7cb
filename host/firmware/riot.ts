/** Builds boards/riot with the user's RIOT checkout. Everything that is not RIOT's goes in as one library. */
import { copyFileSync, cpSync, existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";
import type { BoardName } from "./build.js";
import { filesIn } from "./c-compiler.js";
import { entryPath, exclusively, keyOf } from "./cache.js";
import { type Linked, type LinkJob, withObjects } from "./link.js";
import { type Progress, run } from "./tools.js";

export interface RiotBuild {
  readonly file: string;
  readonly elfFile: string;
}

export function checkRiot(folder: string): string {
  const checkout = resolve(folder);
  if (!existsSync(join(checkout, "Makefile.include"))) {
    throw new ThinwireError("no-riot", `${folder} is not a RIOT checkout: it has no Makefile.include`);
  }
  return checkout;
}

/** The cache entry that holds libthinwire.a and hal.h. */
export function archive(job: LinkJob, progress: Progress): Promise<Linked> {
  return withObjects("library", job, progress, async ({ folder, flags, sources, objects }) => {
    await run(job.platform.compiler, [...flags, "-c", ...sources], folder);
    const archiver = job.platform.compiler.replace(/gcc$/, "ar");
    await run(archiver, ["rcs", "libthinwire.a", ...filesIn(folder, ".o"), ...objects], folder);
    copyFileSync(packagePath("boards", "common", "hal.h"), join(folder, "hal.h"));
  });
}

/** Always runs make, which knows whether the checkout has changed. */
export async function makeRiot(
  checkout: string,
  board: BoardName,
  library: Linked,
  progress: Progress,
): Promise<RiotBuild> {
  const application = entryPath("riot", keyOf(checkout, library.buildId));
  const output = join(application, "bin", "thinwire");
  await exclusively(application, async () => {
    // RIOT writes beside the application, and the package may be read-only.
    if (!existsSync(join(application, "Makefile")))
      cpSync(packagePath("boards", "riot"), application, { recursive: true });
    progress(`building on RIOT for ${board}`);
    const variables = {
      BOARD: board,
      RIOTBASE: checkout,
      THINWIRE_LIBRARY: library.folder,
      BINDIR: join(application, "bin"),
    };
    await run("make", [...Object.entries(variables).map(([name, value]) => `${name}=${value}`), "all"], application);
    if (board !== "native") await run("arm-none-eabi-objcopy", ["-O", "binary", `${output}.elf`, `${output}.bin`]);
  });
  return { file: `${output}.${board === "native" ? "elf" : "bin"}`, elfFile: `${output}.elf` };
}
