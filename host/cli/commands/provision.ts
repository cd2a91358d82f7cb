import { type Command, Option } from "commander";
import { Board } from "../../serial/board.js";
import { descriptionAsJson, descriptionRows } from "../../serial/presentation.js";
import { type ConnectionOptions, loadConnection, withConnectionOptions } from "../connection.js";
import { examples } from "../options.js";
import { formatTable } from "../table.js";

interface Options extends ConnectionOptions {
  readonly port?: string;
  readonly role: "device" | "modem";
  readonly erase?: boolean;
  readonly json?: boolean;
}

async function run(conf: string | undefined, options: Options, command: Command): Promise<void> {
  if ((conf === undefined) === !options.erase) command.error("error: give either a configuration or --erase");
  const isDevice = options.role === "device";
  const connection = conf === undefined ? undefined : loadConnection(conf, options, { needSecrets: isDevice });
  const board = await Board.open(options.port);
  try {
    if (!connection) await board.erase();
    else if (isDevice) await board.provisionDevice(connection);
    else await board.provisionModem(connection.radio);
    const description = await board.describe();
    console.error(connection ? `provisioned ${board.name} for conn ${connection.name}` : `erased ${board.name}`);
    if (options.json) console.log(JSON.stringify(descriptionAsJson(description), null, 2));
    else console.log(formatTable(descriptionRows(description)).join("\n"));
  } finally {
    await board.close();
  }
}

export function register(program: Command): void {
  withConnectionOptions(program.command("provision"))
    .description("store a connection, its keys and a random seed on a board")
    .argument("[conf]", "an ipsec.conf")
    .option("--port <path>", "the serial port (default: the one Nucleo that is plugged in)")
    .addOption(new Option("--role <role>", "a modem gets no keys").choices(["device", "modem"]).default("device"))
    .option("--erase", "wipe the stored connection and keys instead")
    .option("--json", "print the board's status as JSON")
    .addHelpText(
      "after",
      examples("thinwire provision ipsec.conf", "thinwire provision ipsec.conf --role modem --port /dev/ttyACM1"),
    )
    .action(run);
}
