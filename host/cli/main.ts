#!/usr/bin/env node
import { readdirSync, readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";

const EXIT_FAILED = 1;
const EXIT_USAGE = 2;

const manifest = JSON.parse(readFileSync(packagePath("package.json"), "utf8")) as {
  version: string;
  description: string;
};
const program = new Command("thinwire")
  .description(manifest.description)
  .version(manifest.version)
  .showHelpAfterError("(add --help for usage)")
  .addHelpText("after", "\nExample:\n  thinwire demo")
  .exitOverride();

const commands = new URL("commands/", import.meta.url);
for (const file of readdirSync(commands).filter((name) => name.endsWith(".js"))) {
  const { register } = (await import(new URL(file, commands).href)) as { register: (program: Command) => void };
  register(program);
}

// A reader such as `head` may leave early.
process.stdout.on("error", (error: NodeJS.ErrnoException) => {
  if (error.code !== "EPIPE") throw error;
  process.exit();
});

try {
  await program.parseAsync();
} catch (error) {
  if (error instanceof CommanderError) {
    process.exitCode = error.exitCode === 0 ? 0 : EXIT_USAGE;
  } else if (error instanceof ThinwireError || (error instanceof Error && "syscall" in error)) {
    console.error(`thinwire: ${error.message}`);
    process.exitCode = EXIT_FAILED;
  } else {
    throw error;
  }
}
