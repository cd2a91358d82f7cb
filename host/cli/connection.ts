/** The options that every command with a CONF shares. */
import { type Command, Option } from "commander";
import type { Connection } from "../config/connection.js";
import { COMPRESSION_MODES } from "../config/keywords.js";
import { type ConfigurationOptions, readConnection } from "../config/read.js";

export type ConnectionOptions = Pick<ConfigurationOptions, "conn" | "secrets" | "mode">;

/** Adds --conn, --secrets and --mode. */
export function withConnectionOptions(command: Command): Command {
  return command
    .option("--conn <name>", "the connection, if the file has several")
    .option("--secrets <file>", "the keys (default: ipsec.secrets beside the configuration)")
    .addOption(new Option("--mode <mode>", "takes the place of x-schc-mode").choices(COMPRESSION_MODES));
}

/** Reads the connection that the options name, and prints the notes on standard error. */
export function loadConnection(
  path: string,
  { conn, secrets, mode }: ConnectionOptions,
  { needSecrets = true } = {},
): Connection {
  const { connection, notes } = readConnection(path, { conn, secrets, mode, needSecrets });
  for (const note of notes) console.error(`thinwire: note: ${note}`);
  return connection;
}
