import type { Command } from "commander";
import { binaryOf, bytesFor, hexOf } from "../../bytes.js";
import { statedLength } from "../../capture/artifacts.js";
import { readPackets } from "../../capture/read.js";
import type { SchcPacket } from "../../core/schc.js";
import { ThinwireError } from "../../errors.js";
import { asSchcPacket, SchcCodec } from "../../schc/codec.js";
import { type Anatomy, SchcExplainer } from "../../schc/explain.js";
import { type Rule, ruleName } from "../../schc/rules.js";
import { examples } from "../options.js";
import { PacketReport } from "../packets.js";
import { formatTable } from "../table.js";
import { loadRules, ruleCommand, type RuleOptions } from "./rule-options.js";

interface Options extends RuleOptions {
  readonly compressed?: boolean;
}

const SHOWN_BITS = 32;

const print = (lines: readonly string[]): void => console.log(lines.map((line) => `  ${line}`).join("\n"));
const shortened = (bits: string): string => (bits.length > SHOWN_BITS ? `${bits.slice(0, SHOWN_BITS)}...` : bits);

function anatomyLines(message: SchcPacket, { rule, fields, payloadBytes, paddingBits }: Anatomy): string[] {
  return formatTable([
    ["field", "action", "bits", "sent", "value"],
    [
      "RuleID",
      "",
      rule.idBits,
      `${binaryOf(message.bytes).slice(0, rule.idBits)} `,
      `${ruleName(rule)}, ${rule.nature}`,
    ],
    // The space keeps bits and values to the left, although they look like numbers.
    ...fields.map(({ field, action, residue, value }) => [
      field,
      action,
      residue.length,
      `${shortened(residue)} `,
      `${value} `,
    ]),
    ["payload", "", 8 * payloadBytes, "", `${payloadBytes} bytes`],
    ["padding", "", paddingBits, "", ""],
  ]);
}

class Explanation {
  private readonly rules: Rule[];
  private readonly codec: SchcCodec;
  private readonly explainer: SchcExplainer;

  constructor(private readonly options: Options) {
    this.rules = loadRules(options);
    this.codec = new SchcCodec(this.rules);
    this.explainer = new SchcExplainer(this.rules);
  }

  show(number: number, bytes: Uint8Array): void {
    const { compressed, direction } = this.options;
    const isPacket = !compressed && statedLength(bytes) === bytes.length;
    console.log(`packet ${number}: ${bytes.length} bytes, ${isPacket ? "IP" : "compressed"}, going ${direction}`);
    if (isPacket) print(this.verdictLines(bytes));
    const message = asSchcPacket(isPacket ? this.codec.compress(bytes, direction).bytes : bytes);
    const anatomy = this.explainer.anatomyOf(message, direction);
    const result = isPacket ? `compressed: ${hexOf(message.bytes)}` : `restored: ${hexOf(anatomy.packet)}`;
    print([...anatomyLines(message, anatomy), `${result}\n`]);
  }

  private verdictLines(packet: Uint8Array): string[] {
    return this.rules
      .filter((rule) => rule.nature === "compression")
      .map((rule) => {
        const verdict = this.explainer.judge(rule, packet, this.options.direction);
        return `${ruleName(rule)} ${"bits" in verdict ? `matches: ${bytesFor(verdict.bits)} bytes` : `does not match: ${verdict.reason}`}`;
      });
  }
}

export function registerExplain(schc: Command): void {
  ruleCommand(
    schc,
    "explain",
    "show a compressed packet field by field; for an IP packet, also why each rule matches or not",
  )
    .option("--compressed", "take the input as compressed even if it looks like IP")
    .addHelpText("after", examples("thinwire schc explain --rules rules.json --direction up traffic.pcap"))
    .action(async (input: string | undefined, options: Options) => {
      const explanation = new Explanation(options);
      const report = new PacketReport();
      for await (const packet of readPackets(input, { content: "any" })) {
        try {
          if (report.admit(packet)) explanation.show(packet.number, packet.bytes);
        } catch (error) {
          if (!(error instanceof ThinwireError)) throw error;
          report.refuse(packet.number, error.reason, error.message);
        }
      }
      report.finish();
    });
}
