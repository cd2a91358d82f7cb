import { type Command, Option } from "commander";
import { buildFirmware } from "../../firmware/build.js";
import { FLASH_METHODS, flashImage, type FlashOptions } from "../../firmware/flash.js";
import { findPort } from "../../serial/port.js";
import { firmwareOptions, type ImageOptions, withImageOptions } from "../firmware.js";
import { examples } from "../options.js";

type Options = ImageOptions & Pick<FlashOptions, "port" | "method" | "drive">;

async function run(conf: string | undefined, options: Options): Promise<void> {
  const wanted = firmwareOptions(conf, options);
  const port = options.port ?? (await findPort());
  const firmware = await buildFirmware(wanted);
  await flashImage(firmware, { port, method: options.method, drive: options.drive, progress: wanted.progress });
  console.log(`${port} runs build ${firmware.buildId}`);
}

export function register(program: Command): void {
  withImageOptions(program.command("flash"))
    .description("build the firmware, put it on a Nucleo and confirm that it runs")
    .option("--port <path>", "the serial port (default: the one Nucleo that is plugged in)")
    .addOption(
      new Option("--method <method>", "how to program it (default: the first available)").choices(FLASH_METHODS),
    )
    .option("--drive <folder>", "where the ST-LINK's drive is mounted")
    .addHelpText("after", examples("thinwire flash", "thinwire flash ipsec.conf --app sensor.ts --port /dev/ttyACM1"))
    .action(run);
}
