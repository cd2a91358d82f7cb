import { readFileSync } from "node:fs";
import { type Command, Option } from "commander";
import { type BoardName, BOARDS, buildFirmware, type Firmware } from "../../firmware/build.js";
import { OutputFile } from "../../output-file.js";
import { firmwareOptions, type ImageOptions, withImageOptions } from "../firmware.js";
import { examples } from "../options.js";

interface Options extends ImageOptions {
  readonly board: BoardName;
  readonly output?: string;
  readonly json?: boolean;
}

const CHIP_FLASH_KB = 512;
const CHIP_RAM_KB = 128;
const EXECUTABLE = 0o755;

function usage(bytes: number | undefined, chipKilobytes: number): string | undefined {
  if (bytes === undefined) return undefined;
  return `${bytes.toLocaleString("en")} bytes, ${(bytes / 1024).toFixed(1)} of the chip's ${chipKilobytes} KB`;
}

function print({ board, buildId, features, flashBytes, ramBytes, file, library }: Firmware, json = false): void {
  if (json) {
    const summary = { board, build_id: buildId, features, flash_bytes: flashBytes, ram_bytes: ramBytes, file, library };
    return console.log(JSON.stringify(summary, null, 2));
  }
  const flash = usage(flashBytes, CHIP_FLASH_KB);
  const rows = {
    board,
    build: buildId,
    features: features.join(", "),
    flash,
    RAM: usage(ramBytes, CHIP_RAM_KB),
    file,
    library,
  };
  for (const [name, value] of Object.entries(rows)) if (value !== undefined) console.log(name.padEnd(9), value);
}

async function run(conf: string | undefined, options: Options): Promise<void> {
  const firmware = await buildFirmware({ ...firmwareOptions(conf, options), board: options.board });
  if (options.output !== undefined) {
    const mode = options.board === "native" ? EXECUTABLE : undefined;
    const output = new OutputFile(options.output, { inputs: [conf, options.app], mode });
    output.write(readFileSync(firmware.file));
    output.commit();
  }
  print({ ...firmware, file: options.output ?? firmware.file }, options.json);
}

export function register(program: Command): void {
  withImageOptions(program.command("build"))
    .description("build the firmware, and show its flash and RAM use")
    .addOption(new Option("--board <board>", "what to build for").choices(BOARDS).default(BOARDS[0]))
    .option("-o, --output <file>", "copy the image here from the cache")
    .option("--json", "print the result as JSON")
    .addHelpText("after", examples("thinwire build", "thinwire build ipsec.conf --app sensor.ts -o sensor.bin"))
    .action(run);
}
