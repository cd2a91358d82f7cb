import type { Command } from "commander";
import { examples } from "../options.js";
import { registerCompression } from "../schc/compression.js";
import { registerExplain } from "../schc/explain.js";
import { registerFragmentation } from "../schc/fragmentation.js";
import { registerLearn } from "../schc/learn.js";

export function register(program: Command): void {
  const schc = program
    .command("schc")
    .description("plain SCHC (RFC 8724): compress, fragment, learn and explain rules")
    .addHelpText("after", examples("thinwire schc learn traffic.pcap --rules-out rules.json"));
  registerCompression(schc);
  registerFragmentation(schc);
  registerLearn(schc);
  registerExplain(schc);
}
