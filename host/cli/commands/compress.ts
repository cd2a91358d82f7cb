import type { Command } from "commander";
import { arrivalMs } from "../../capture/clock.js";
import { createCompressor, type Scheme } from "../../core/schemes.js";
import { examples } from "../options.js";
import { transformPackets } from "../packets.js";
import { packetKindOf, repetitionsOption, schemeOption } from "../scheme-options.js";

interface Options {
  scheme: Scheme;
  largeCid?: boolean;
  repetitions: number;
  headerChecksum: boolean;
}

export function register(program: Command): void {
  program
    .command("compress")
    .description("compress IP headers with ROHC, IPHC, CRTP, enhanced CRTP or Van Jacobson, as one channel")
    .argument("[in]", "a capture, or packets in hex, one a line (default: standard input)")
    .argument("[out]", "a capture to write (default: hex on standard output)")
    .addOption(schemeOption())
    .option("--large-cid", "use ROHC's large CIDs, or 16-bit CIDs in IPHC and CRTP")
    .addOption(repetitionsOption())
    .option("--no-header-checksum", "enhanced CRTP: add no checksum to streams that have none")
    .addHelpText("after", examples("thinwire compress --scheme crtp call.pcap call-crtp.pcap"))
    .action(
      async (input: string | undefined, output: string | undefined, { scheme, largeCid, ...options }: Options) => {
        const compressor = createCompressor(scheme, { largeCids: largeCid, ...options });
        await transformPackets({ input, output, reads: "datagram", writes: packetKindOf(scheme) }, (packet) => [
          compressor.compress(packet.bytes, arrivalMs(packet)),
        ]);
      },
    );
}
