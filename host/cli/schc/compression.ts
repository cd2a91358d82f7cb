import type { Command } from "commander";
import { ThinwireError } from "../../errors.js";
import { SchcCodec } from "../../schc/codec.js";
import { examples } from "../options.js";
import { transformPackets } from "../packets.js";
import { loadRules, OUTPUT_ARGUMENT, ruleCommand, type RuleOptions } from "./rule-options.js";

const ADVICE: Readonly<Record<string, string>> = {
  "no-matching-rule": "`thinwire schc explain` says why; a no-compression rule would carry it",
  "unknown-rule": "no compression rule for this direction has its RuleID",
  truncated: "it ends inside its residue",
  "bad-residue": "its rule could not have made it",
};

function withAdvice(transform: () => Uint8Array): Uint8Array[] {
  try {
    return [transform()];
  } catch (error) {
    throw error instanceof ThinwireError
      ? new ThinwireError(error.reason, ADVICE[error.reason] ?? error.message)
      : error;
  }
}

export function registerCompression(schc: Command): void {
  ruleCommand(schc, "compress", "compress IPv6 packets; each result is padded to a byte with zeros")
    .argument(...OUTPUT_ARGUMENT)
    .addHelpText("after", examples("thinwire schc compress --rules rules.json --direction up traffic.pcap"))
    .action(async (input: string | undefined, output: string | undefined, options: RuleOptions) => {
      const codec = new SchcCodec(loadRules(options));
      await transformPackets({ input, output, writes: "opaque", alsoReads: [options.rules] }, ({ bytes }) =>
        withAdvice(() => codec.compress(bytes, options.direction).bytes),
      );
    });

  ruleCommand(schc, "decompress", "restore IPv6 packets")
    .argument(...OUTPUT_ARGUMENT)
    .addHelpText("after", examples("thinwire schc decompress --rules rules.json --direction up schc.hex out.pcap"))
    .action(async (input: string | undefined, output: string | undefined, options: RuleOptions) => {
      const codec = new SchcCodec(loadRules(options));
      await transformPackets({ input, output, reads: "any", alsoReads: [options.rules] }, ({ bytes }) =>
        withAdvice(() => codec.decompress(bytes, options.direction)),
      );
    });
}
