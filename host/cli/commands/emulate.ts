import { type Command, Option } from "commander";
import { ThinwireError } from "../../errors.js";
import { type EmulatorOptions, startEmulator } from "../../firmware/emulator.js";
import { firmwareOptions, type ImageOptions, withImageOptions } from "../firmware.js";
import { examples } from "../options.js";

type Options = ImageOptions & Pick<EmulatorOptions, "storage"> & Partial<Pick<EmulatorOptions, "device">>;

async function run(conf: string | undefined, options: Options): Promise<void> {
  const device = options.device ?? (options.riot === undefined && options.storage === undefined ? "qemu" : "native");
  const emulator = await startEmulator({ ...firmwareOptions(conf, options), device, storage: options.storage });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void emulator.stop());
  console.log(emulator.port);
  console.error(`build ${emulator.firmware.buildId} runs until Ctrl-C. In another terminal:`);
  console.error(`  thinwire provision ${conf ?? "ipsec.conf"} --port ${emulator.port}`);
  console.error(`  thinwire console --port ${emulator.port}`);
  const why = await emulator.ended;
  if (why !== undefined) throw new ThinwireError("emulator-failed", `the emulator stopped: ${why}`);
}

export function register(program: Command): void {
  withImageOptions(program.command("emulate"))
    .description("run the firmware without a board, and print the path of its serial port")
    .addOption(
      new Option("--device <device>", "the Nucleo's image in QEMU (default), or a Linux process").choices([
        "qemu",
        "native",
      ]),
    )
    .option("--storage <file>", "keep the native firmware's configuration in this file")
    .addHelpText("after", examples("thinwire emulate", "thinwire emulate --device native --storage board.flash"))
    .action(run);
}
