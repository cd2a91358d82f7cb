import { Argument, type Command } from "commander";
import type { Figures } from "../../bench/section.js";
import { SECTIONS } from "../../bench/sections.js";
import { examples } from "../options.js";
import { formatTable } from "../table.js";

async function run(names: string[], options: { json?: boolean }): Promise<void> {
  const results: Record<string, Figures> = {};
  for (const section of SECTIONS.filter(({ name }) => names.length === 0 || names.includes(name))) {
    const figures = await section.measure((step) => console.error(step));
    results[section.name] = figures;
    const rows = Object.entries(figures).map(([name, value]) => [`  ${name}`, value.toLocaleString("en")]);
    if (!options.json) console.log([section.title, ...formatTable(rows), ""].join("\n"));
  }
  if (options.json) console.log(JSON.stringify(results, null, 2));
}

export function register(program: Command): void {
  const names = SECTIONS.map(({ name }) => name);
  program
    .command("bench")
    .description("measure the figures in docs/performance.md")
    .addArgument(new Argument("[sections...]", "what to measure (default: everything)").choices(names))
    .option("--json", "print the figures as JSON")
    .addHelpText("after", examples("thinwire bench", "thinwire bench cortex_m4 --json"))
    .action(run);
}
