import { type Command, Option } from "commander";
import type { SocketAddress } from "../../config/connection.js";
import { readConnection } from "../../config/read.js";
import { ThinwireError } from "../../errors.js";
import { type EmulatorOptions, startEmulator } from "../../firmware/emulator.js";
import { CHANNEL_PORT } from "../../gateway/radio/channel.js";
import { firmwareOptions, type ImageOptions, withImageOptions } from "../firmware.js";
import { socketAddress } from "../gateway-options.js";
import { joinBoard } from "../join.js";
import { examples } from "../options.js";

type Options = ImageOptions &
  Pick<EmulatorOptions, "storage"> &
  Partial<Pick<EmulatorOptions, "device">> & { readonly join?: SocketAddress };

async function run(conf: string | undefined, options: Options, command: Command): Promise<void> {
  if (options.join && conf === undefined) command.error("error: --join needs a configuration");
  const connection = options.join && readConnection(conf!, options).connection;
  const device = options.device ?? (options.riot === undefined && options.storage === undefined ? "qemu" : "native");
  const emulator = await startEmulator({ ...firmwareOptions(conf, options), device, storage: options.storage });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void emulator.stop());
  if (connection) {
    await joinBoard(emulator.port, connection, options.join!).catch(async (error: unknown) => {
      await emulator.stop();
      throw error;
    });
  } else {
    console.log(emulator.port);
    console.error(`build ${emulator.firmware.buildId} runs until Ctrl-C. In another terminal:`);
    console.error(`  thinwire provision ${conf ?? "ipsec.conf"} --port ${emulator.port}`);
    console.error(`  thinwire console --port ${emulator.port}`);
  }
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
    .addOption(
      new Option("--join [address]", "provision it, and put it on a gateway's local channel")
        .argParser(socketAddress(CHANNEL_PORT))
        .preset(String(CHANNEL_PORT)),
    )
    .addHelpText(
      "after",
      examples(
        "thinwire emulate",
        "thinwire emulate examples/sensor.conf --join",
        "thinwire emulate --device native --storage board.flash",
      ),
    )
    .action(run);
}
