import type { Command } from "commander";
import { diagnose } from "../../firmware/doctor.js";
import { examples } from "../options.js";
import { formatTable } from "../table.js";

async function run(options: { json?: boolean }): Promise<void> {
  const diagnosis = await diagnose();
  if (!diagnosis.ready) process.exitCode = 1;
  if (options.json) return console.log(JSON.stringify(diagnosis, null, 2));

  const rows = diagnosis.findings.map(({ state, name, detail, packages }) => [
    state,
    name,
    packages ? `${detail} (${packages})` : detail,
  ]);
  console.log(formatTable(rows).join("\n"));
  if (diagnosis.ready) console.log("\nReady to build and emulate.");
  if (diagnosis.install) console.log(`\nOn Debian or Ubuntu, install what is missing with:\n  ${diagnosis.install}`);
}

export function register(program: Command): void {
  program
    .command("doctor")
    .description("check for the tools that building, emulating and flashing need")
    .option("--json", "print the findings as JSON")
    .addHelpText("after", examples("thinwire doctor"))
    .action(run);
}
