/** The options that build, flash and emulate share. */
import { type Command, InvalidArgumentError } from "commander";
import { ThinwireError } from "../errors.js";
import type { FirmwareOptions } from "../firmware/build.js";
import { featureNames, parseFeatures } from "../firmware/features.js";
import { type ConnectionOptions, loadConnection, withConnectionOptions } from "./connection.js";

export interface ImageOptions extends ConnectionOptions {
  readonly features?: string[];
  readonly app?: string;
  /** True for the checkout that RIOTBASE names. */
  readonly riot?: string | true;
}

function featureList(text: string, earlier: string[] = []): string[] {
  const names = text.split(",");
  try {
    parseFeatures(names);
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
  return [...earlier, ...names];
}

export function withImageOptions(command: Command): Command {
  return withConnectionOptions(command.argument("[conf]", "an ipsec.conf whose suites and features the image needs"))
    .option("--features <names>", `more features, with commas: ${featureNames().join(", ")}`, featureList)
    .option("--app <file>", "an application in AssemblyScript to link in")
    .option("--riot [folder]", "build on this RIOT checkout (default: RIOTBASE)");
}

export function firmwareOptions(conf: string | undefined, options: ImageOptions): FirmwareOptions {
  const riot = options.riot === true ? process.env.RIOTBASE || "" : options.riot;
  if (riot === "") throw new ThinwireError("no-riot", "name your RIOT checkout after --riot, or set RIOTBASE");
  return {
    connection: conf === undefined ? undefined : loadConnection(conf, options, { needSecrets: false }),
    features: options.features,
    application: options.app,
    riot,
    progress: (step) => console.error(step),
  };
}
