import type { Command } from "commander";
import { ROHC_ICV_LENGTH } from "../../../assembly/ipsec/vocabulary.js";
import type { Connection } from "../../config/connection.js";
import { asSchcRule, type DerivedRule, deriveRules } from "../../core/derivation.js";
import { describeSuite } from "../../core/suites.js";
import { OutputFile } from "../../output-file.js";
import { formatRules } from "../../schc/files/yang-write.js";
import { type ConnectionOptions, loadConnection, withConnectionOptions } from "../connection.js";
import { adviceFor, nameOf, targetOf } from "../derived-fields.js";
import { examples } from "../options.js";
import { formatTable } from "../table.js";

interface Options extends ConnectionOptions {
  readonly json?: boolean;
  readonly rulesOut?: string;
}

const PURPOSES: Record<DerivedRule["purpose"], string> = {
  selectors: "packets within the selectors",
  "tunnel-ends": "packets between the tunnel's own ends",
  rohc: "packets that ROHC compresses",
  fallback: "anything else that the SA admits",
};

const notKept = ({ fields }: DerivedRule): string[] => fields.filter(({ kept }) => !kept).map(nameOf);

const offersRohc = ({ type, compression, keying }: Connection): boolean =>
  compression.rohc === true && keying.method !== "none" && (type === "tunnel" || compression.mode !== "off");

function rohcAsText(connection: Connection): string[] {
  if (!connection.compression.rohc || connection.keying.method === "none") return [];
  if (!offersRohc(connection)) return ["", "x-rohc=yes has no effect: standard ESP takes ROHC only with type=tunnel."];
  const otherwise = connection.compression.mode === "off" ? "they stay whole" : "the rules are those of x-rohc=no";
  return [
    "",
    `ROHC compresses the inner headers, keeps every field, and adds a ${ROHC_ICV_LENGTH}-byte ICV of its own.`,
    "Its header's length follows the traffic; measure it with `thinwire simulate --input CAPTURE`.",
    `If the peer declines ROHC, ${otherwise}.`,
  ];
}

function asJson(rules: readonly DerivedRule[], connection: Connection): object {
  return {
    connection: connection.name,
    mode: connection.compression.mode,
    rohc: offersRohc(connection) ? { icv_bytes: ROHC_ICV_LENGTH } : undefined,
    not_kept: rules[0] ? notKept(rules[0]) : [],
    rules: rules.map((rule) => ({
      purpose: rule.purpose,
      rule_id_bits: rule.ruleId.bits,
      inner_rule_id_bits: rule.innerRuleId.bits,
      overhead_bytes: rule.overheadBytes,
      block_bytes: rule.blockBytes,
      fields: rule.fields.map((field) => ({
        header: field.header,
        field: nameOf(field),
        mo: field.entry.matching,
        cda: field.entry.action,
        residue_bits: field.residueBits,
        target: targetOf(field) || undefined,
        kept: field.kept,
        shrinks_with: (field.residueBits > 0 && adviceFor(field, connection)) || undefined,
      })),
    })),
  };
}

function ruleAsText(rule: DerivedRule, index: number, connection: Connection): string[] {
  const padding = rule.blockBytes > 1 ? `, and padding to ${rule.blockBytes}-byte blocks` : "";
  const title = `Rule ${index + 1}, for ${PURPOSES[rule.purpose]}: adds ${rule.overheadBytes} bytes to`;
  if (rule.purpose === "fallback") return ["", `${title} what follows the IPv6 header${padding}.`];
  const rows = rule.fields.map((field, at) => {
    const { matching, msbBits, action } = field.entry;
    const header = rule.fields[at - 1]?.header === field.header ? "" : field.header;
    return [
      header,
      nameOf(field),
      targetOf(field),
      msbBits ? `msb(${msbBits})` : matching,
      action,
      field.residueBits,
      adviceFor(field, connection),
    ];
  });
  const carried = rule.purpose === "rohc" ? "the ROHC header and the payload" : "the payload";
  const table = formatTable([["header", "field", "target", "match", "action", "bits", "shrinks with"], ...rows]);
  return ["", `${title} ${carried}${padding}.`, "", ...table.map((line) => `  ${line}`)];
}

function asText(rules: readonly DerivedRule[], connection: Connection): string {
  const { name, type, compression, esp } = connection;
  const title = `Connection ${name}: ${type} mode, ESP ${describeSuite(esp[0]!)}, compression ${compression.mode}`;
  const heading = [title, ...rohcAsText(connection)].join("\n");
  if (!rules[0]) return `${heading}\n\nThere are no rules: packets travel as standard ESP.`;
  const [lossy, which] = compression.rohc ? [rules.at(-1)!, `packets of rule ${rules.length}`] : [rules[0], "packets"];
  const reset = lossy.fields.filter(({ kept }) => !kept).map((field) => `${nameOf(field)} as ${targetOf(field)}`);
  const loss =
    reset.length > 0
      ? `Not kept: ${which} arrive with ${reset.join(", ")}. x-schc-mode=strict keeps them.`
      : "Every field is kept.";
  return [heading, ...rules.flatMap((rule, index) => ruleAsText(rule, index, connection)), "", loss].join("\n");
}

function run(conf: string, options: Options): void {
  const connection = loadConnection(conf, options, { needSecrets: false });
  const rules = deriveRules(connection);
  if (options.rulesOut !== undefined) {
    const file = new OutputFile(options.rulesOut, { inputs: [conf, connection.compression.applicationRules] });
    file.write(formatRules(rules.map(asSchcRule)));
    file.commit();
  }
  console.log(options.json ? JSON.stringify(asJson(rules, connection), null, 2) : asText(rules, connection));
}

export function register(program: Command): void {
  withConnectionOptions(program.command("derive"))
    .description("show the rules that a connection's SA yields, and what each field costs")
    .argument("<conf>", "an ipsec.conf")
    .option("--json", "print the rules as JSON")
    .option("--rules-out <file>", "write the rules as an RFC 9363 file")
    .addHelpText("after", examples("thinwire derive examples/sensor.conf --mode sync"))
    .action(run);
}
