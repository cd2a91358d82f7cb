import { clearLine, createInterface, cursorTo, type Interface } from "node:readline";
import type { Command } from "commander";
import { ThinwireError } from "../../errors.js";
import { BoardConsole, commandRows, type Outcome } from "../../serial/console.js";
import { examples } from "../options.js";
import { formatTable } from "../table.js";

interface Options {
  readonly port?: string;
  readonly json?: boolean;
}

const indented = (lines: string[]): string => lines.map((line) => `  ${line}`).join("\n");

function show(outcome: Outcome | void): void {
  if (outcome) console.log(formatTable(outcome.rows).join("\n"));
}

/** A script's failed command sets the exit status. A person's is only shown. */
async function converse(board: BoardConsole, input: Interface): Promise<void> {
  input.on("SIGINT", () => void board.close().then(() => input.close()));
  if (input.terminal) input.prompt();
  for await (const line of input) {
    if (["quit", "exit"].includes(line.trim())) break;
    try {
      show(await board.run(line));
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      console.error(`thinwire: ${error.message}`);
      if (!input.terminal) process.exitCode = 1;
    }
    if (input.terminal) input.prompt(true);
  }
}

async function run(words: string[], { port, json }: Options, command: Command): Promise<void> {
  if (json && (words.length === 0 || words.join(" ") === "watch")) {
    command.error('error: --json needs a command that ends, such as "status" or "watch 30"');
  }
  const events: object[] = [];
  let input: Interface | undefined;
  const aboveThePrompt = (print: () => void): void => {
    if (input?.terminal) cursorTo(process.stdout, 0);
    if (input?.terminal) clearLine(process.stdout, 0);
    print();
    if (input?.terminal) input.prompt(true);
  };
  const board = await BoardConsole.open(port, {
    event(text, event) {
      if (json) events.push(event);
      else aboveThePrompt(() => console.log(`${new Date().toTimeString().split(" ")[0]}  ${text}`));
    },
    note: (text) => aboveThePrompt(() => console.error(`thinwire: ${text}`)),
  });
  try {
    if (words.length > 0) {
      const outcome = await board.run(words.join(" "));
      return json ? console.log(JSON.stringify(outcome ? outcome.json : { events }, null, 2)) : show(outcome);
    }
    const terminal = Boolean(process.stdin.isTTY && process.stdout.isTTY);
    if (terminal) show(await board.run("status"));
    if (terminal) console.error('Type "help" for the commands, and "quit" to leave.');
    input = createInterface({ input: process.stdin, output: terminal ? process.stdout : undefined, terminal });
    await converse(board, input);
  } finally {
    input?.close();
    await board.close();
  }
}

export function register(program: Command): void {
  program
    .command("console")
    .description("talk to a board: status, counters, sending, live events")
    .argument("[command...]", "run this one command (default: read commands from standard input)")
    .option("--port <path>", "the serial port (default: the one Nucleo that is plugged in)")
    .option("--json", "print the command's result as JSON")
    .addHelpText("after", `\nCommands:\n${indented(formatTable(commandRows()))}`)
    .addHelpText("after", examples("thinwire console", "thinwire console --port /dev/ttyACM0 send hello"))
    .action(run);
}
