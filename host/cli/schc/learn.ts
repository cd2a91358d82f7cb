import type { Command } from "commander";
import { readPackets } from "../../capture/read.js";
import { ThinwireError } from "../../errors.js";
import { OutputFile } from "../../output-file.js";
import { formatRules } from "../../schc/files/yang-write.js";
import {
  type LearnedRules,
  learnRules,
  measureRules,
  MOST_LEARNING_PACKETS,
  type Savings,
} from "../../schc/learn/learn.js";
import { LIMITS, type PacketDirection, ruleName } from "../../schc/rules.js";
import { examples, integerBetween } from "../options.js";
import { PacketReport } from "../packets.js";
import { formatTable } from "../table.js";
import { directionOption, ipv6Address } from "./rule-options.js";

interface Options {
  readonly rulesOut?: string;
  readonly device?: Uint8Array;
  readonly direction?: PacketDirection;
  readonly ruleIdBits?: number;
  readonly all?: boolean;
  readonly json?: boolean;
}

const MOST_BYTES = 64 << 20;
const SHOWN_DEVICES = 4;

async function readStart(path: string, mostPackets: number): Promise<Uint8Array[]> {
  const packets: Uint8Array[] = [];
  const report = new PacketReport();
  let bytes = 0;
  for await (const packet of readPackets(path)) {
    if (packets.length === mostPackets || bytes > MOST_BYTES) {
      console.error(`thinwire: only the first ${packets.length} packets are used`);
      break;
    }
    // Frames of other kinds are part of any capture, and no failure here.
    if (packet.problem === "not-ip" || !report.admit(packet)) continue;
    packets.push(packet.bytes);
    bytes += packet.bytes.length;
  }
  report.finish();
  return packets;
}

function reportLines(
  { rules, devices }: LearnedRules,
  learnedFrom: number,
  savings: Savings,
  heldOut: boolean,
): string[] {
  const { packets, originalBytes, compressedBytes, restored, uses } = savings;
  const used = rules
    .map((rule, index) => [ruleName(rule), rule.nature, uses[index]!] as const)
    .filter(([, , count]) => count > 0);
  const more = devices.length > SHOWN_DEVICES ? ` and ${devices.length - SHOWN_DEVICES} more` : "";
  return [
    `Learned ${rules.length} rules from ${learnedFrom} packets.`,
    ...(devices.length > 0 ? [`Device: ${devices.slice(0, SHOWN_DEVICES).join(", ")}${more}`] : []),
    heldOut ? `Tried on the ${packets} packets that follow:` : "Tried on the same packets:",
    ...formatTable([["", "", "packets"], ...used.sort((a, b) => b[2] - a[2])]).map((line) => `  ${line}`),
    `${originalBytes} bytes became ${compressedBytes}: ${(100 * (1 - compressedBytes / originalBytes)).toFixed(1)} % saved, ` +
      `${((originalBytes - compressedBytes) / packets).toFixed(1)} bytes a packet.`,
    `${restored} of ${packets} packets came back bit for bit.`,
  ];
}

async function learn(capture: string, options: Options): Promise<void> {
  const packets = await readStart(capture, (options.all ? 1 : 2) * MOST_LEARNING_PACKETS);
  const heldOut = !options.all && packets.length > 1;
  const training = heldOut ? packets.slice(0, Math.ceil(packets.length / 2)) : packets;
  const learned = learnRules(training, { ...options, idBits: options.ruleIdBits });
  const savings = measureRules(learned, heldOut ? packets.slice(training.length) : packets);
  if (savings.restored < savings.packets)
    throw new ThinwireError("lossy-rules", "the rules lose bits; please report this");
  const text = formatRules(learned.rules);
  if (options.rulesOut !== undefined) {
    const file = new OutputFile(options.rulesOut, { inputs: [capture] });
    file.write(text);
    file.commit();
  }
  const report = reportLines(learned, training.length, savings, heldOut).join("\n");
  if (options.json) {
    const { packets, originalBytes, compressedBytes, restored } = savings;
    const sizes = { original_bytes: originalBytes, compressed_bytes: compressedBytes };
    const summary = { devices: learned.devices, learned_from: training.length, tried_on: packets, ...sizes, restored };
    console.log(JSON.stringify({ ...summary, rules: JSON.parse(text) as unknown }, null, 2));
  } else if (options.rulesOut === undefined) {
    process.stdout.write(text);
    console.error(report);
  } else {
    console.log(report);
  }
}

export function registerLearn(schc: Command): void {
  schc
    .command("learn")
    .description("propose rules from the first half of a capture, and report what they save on the second")
    .argument("<capture>", "a capture, or one packet per line in hex")
    .option("--rules-out <file>", "where to write the rules, as RFC 9363 JSON (default: standard output)")
    .option("--device <address>", "the device's address (default: the end without a server's port)", ipv6Address)
    .addOption(directionOption("take every packet as going this way").conflicts("device"))
    .option(
      "--rule-id-bits <bits>",
      "RuleIDs of one length (default: short ones for busy rules)",
      integerBetween(1, LIMITS.idBits),
    )
    .option("--all", "learn from the whole capture")
    .option("--json", "print the report and the rules as one JSON document")
    .addHelpText("after", examples("thinwire schc learn traffic.pcap --rules-out rules.json"))
    .action(learn);
}
