/** Options that `compress`, `decompress`, `ppp` and `compare` have in common. */
import { Option } from "commander";
import { DEFAULT_REPETITIONS, MOST_REPETITIONS } from "../../assembly/iphc/rtp-compression.js";
import type { PacketKind } from "../capture/write.js";
import { type Scheme, SCHEMES } from "../core/schemes.js";
import { integerBetween } from "./options.js";

export function schemeOption(): Option {
  return new Option("--scheme <name>", "the header compression scheme").choices(SCHEMES).makeOptionMandatory();
}

export function repetitionsOption(): Option {
  return new Option("--repetitions <n>", "enhanced CRTP's N: the longest burst of losses that costs no further packet")
    .argParser(integerBetween(0, MOST_REPETITIONS))
    .default(DEFAULT_REPETITIONS);
}

export function packetKindOf(scheme: Scheme): PacketKind {
  return scheme === "rohc" ? "rohc" : "ppp";
}
