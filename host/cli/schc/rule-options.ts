/** What the `schc` commands share: a rule file, a direction, and packets in and out. */
import { type Command, InvalidArgumentError, Option } from "commander";
import { parseIpv6 } from "../../address.js";
import { whyUnusable } from "../../schc/check.js";
import { withIdentifiers } from "../../schc/codec.js";
import { readRuleFile } from "../../schc/files/read.js";
import { type PacketDirection, type Rule, ruleName } from "../../schc/rules.js";

const IID_BYTES = 8;

export interface RuleOptions {
  readonly rules: string;
  readonly direction: PacketDirection;
  readonly devIid?: Uint8Array;
  readonly appIid?: Uint8Array;
}

export function ipv6Address(text: string): Uint8Array {
  const address = parseIpv6(text);
  if (address) return address;
  throw new InvalidArgumentError("Give an IPv6 address.");
}

function interfaceIdentifier(text: string): Uint8Array {
  const iid = /^[\da-f]{16}$/i.test(text) ? Buffer.from(text, "hex") : parseIpv6(text)?.slice(IID_BYTES);
  if (iid) return iid;
  throw new InvalidArgumentError("Give 16 hex digits, or an IPv6 address such as ::102.");
}

export const directionOption = (description: string): Option =>
  new Option("--direction <way>", description).choices(["up", "down"]);

export function ruleCommand(parent: Command, name: string, description: string): Command {
  return parent
    .command(name)
    .description(description)
    .argument("[in]", "a capture, or one packet per line in hex (default: standard input)")
    .requiredOption("--rules <file>", "RFC 9363 JSON or XML, or OpenSCHC JSON")
    .addOption(directionOption("up if the device sends, down if it receives").makeOptionMandatory())
    .option("--dev-iid <iid>", "the device's interface identifier, for the DevIID action", interfaceIdentifier)
    .option("--app-iid <iid>", "the application's, for the AppIID action", interfaceIdentifier);
}

export const OUTPUT_ARGUMENT = ["[out]", "a capture to write (default: lines of hex on standard output)"] as const;

/** Also tells the user what the file has that will be of no use. */
export function loadRules({ rules: path, devIid, appIid }: RuleOptions): Rule[] {
  const file = readRuleFile(path);
  const rules = withIdentifiers(file.rules, { deviid: devIid, appiid: appIid });
  for (const note of file.notes) console.error(`thinwire: ${note}`);
  for (const rule of rules) {
    const reason = rule.nature === "compression" && whyUnusable(rule, "down") && whyUnusable(rule, "up");
    if (reason) console.error(`thinwire: ${path}: ${ruleName(rule)} can match no packet: ${reason}`);
  }
  return rules;
}
