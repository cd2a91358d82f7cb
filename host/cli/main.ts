#!/usr/bin/env node
import { readFileSync } from "node:fs";
import { Command, CommanderError } from "commander";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";

const EXIT_FAILED = 1;
const EXIT_USAGE = 2;

/** The files of commands/, in the order of the help. */
const COMMANDS = [
  ...["demo", "derive", "simulate", "gateway"],
  ...["doctor", "build", "flash", "provision", "console", "emulate"],
  ...["schc", "compress", "decompress", "compare", "ppp", "bench"],
];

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

// Loading only the command that is named keeps the start short.
const named = COMMANDS.filter((name) => name === process.argv[2]);
for (const name of named.length > 0 ? named : COMMANDS) {
  const { register } = (await import(`./commands/${name}.js`)) as { register: (program: Command) => void };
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
