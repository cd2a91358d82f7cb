import type { Command } from "commander";
import { binaryOf, bytesFor } from "../../bytes.js";
import { statedLength } from "../../capture/artifacts.js";
import { FragmentSender, LARGEST_MTU } from "../../core/schc-fragmentation.js";
import type { SchcPacket } from "../../core/schc.js";
import { ThinwireError } from "../../errors.js";
import { asSchcPacket } from "../../schc/codec.js";
import { SchcExplainer } from "../../schc/explain.js";
import { FragmentReplay } from "../../schc/replay.js";
import { type FragmentationRule, type PacketDirection, type Rule, ruleName, ruleOfMessage } from "../../schc/rules.js";
import { examples, integerBetween } from "../options.js";
import { transformPackets } from "../packets.js";
import { loadRules, OUTPUT_ARGUMENT, ruleCommand, type RuleOptions } from "./rule-options.js";

interface Options extends RuleOptions {
  readonly mtu?: number;
  readonly ruleId?: number;
  readonly wholeBytes?: boolean;
}

function fragmentationRules(rules: readonly Rule[], { rules: path, direction, ruleId }: Options): FragmentationRule[] {
  const found = rules
    .filter((rule) => rule.nature === "fragmentation")
    .filter((rule) => rule.direction === direction && rule.id === (ruleId ?? rule.id));
  if (found.length > 0) return found;
  const which = ruleId === undefined ? "" : ` with RuleID ${ruleId}`;
  throw new ThinwireError(
    "no-fragmentation-rule",
    `${path} has no fragmentation rule${which} for the direction ${direction}`,
  );
}

const zerosFrom = ({ bytes }: SchcPacket, bit: number): boolean =>
  !binaryOf(bytes.subarray(bit >> 3)).includes("1", bit % 8);

/** Only the rule that compressed a packet tells where it ends and its padding starts. */
function unpadded(explainer: SchcExplainer, packet: SchcPacket, direction: PacketDirection): SchcPacket | undefined {
  try {
    const bits = packet.bits - explainer.anatomyOf(packet, direction).paddingBits;
    return zerosFrom(packet, bits) ? { bytes: packet.bytes.subarray(0, bytesFor(bits)), bits } : undefined;
  } catch (error) {
    if (error instanceof ThinwireError) return undefined;
    throw error;
  }
}

async function fragment(input: string | undefined, output: string | undefined, options: Options): Promise<void> {
  const rules = loadRules(options);
  const [rule, ...others] = fragmentationRules(rules, options);
  if (others.length > 0) console.error(`thinwire: using ${ruleName(rule!)}; --rule-id picks another`);
  const explainer = new SchcExplainer(rules);
  let dtag = 0;
  await transformPackets({ input, output, reads: "any", writes: "opaque", alsoReads: [options.rules] }, ({ bytes }) => {
    const packet = unpadded(explainer, asSchcPacket(bytes), options.direction) ?? asSchcPacket(bytes);
    return new FragmentSender(rule!, packet, { mtu: options.mtu!, dtag: dtag++ }).withoutLoss();
  });
}

/** Leaves out a last byte that holds only padding. Undefined if that byte could as well be the end of the packet. */
function exactBytes(explainer: SchcExplainer, packet: SchcPacket, options: Options): Uint8Array | undefined {
  const whole = packet.bytes.subarray(0, packet.bits >> 3);
  if (whole.length === packet.bytes.length || !zerosFrom(packet, 8 * whole.length)) return packet.bytes;
  if (options.wholeBytes || statedLength(whole) === whole.length) return whole;
  return unpadded(explainer, packet, options.direction)?.bytes;
}

function reportIncomplete(number: number): void {
  console.error(
    `thinwire: packet ${number}: incomplete: the packet that this fragment is part of lacks another, or fails its integrity check`,
  );
  process.exitCode = 1;
}

async function reassemble(input: string | undefined, output: string | undefined, options: Options): Promise<void> {
  const rules = loadRules(options);
  const candidates = fragmentationRules(rules, options);
  const explainer = new SchcExplainer(rules);
  const replays = new Map<FragmentationRule, FragmentReplay>();
  let uncertain = 0;
  const files = { input, output, reads: "any", writes: "opaque", alsoReads: [options.rules] } as const;
  await transformPackets(files, ({ number, bytes }) => {
    const rule = ruleOfMessage(candidates, bytes);
    if (!rule) throw new ThinwireError("unknown-rule", "no fragmentation rule for this direction has its RuleID");
    if (!replays.has(rule)) replays.set(rule, new FragmentReplay(rule, options.mtu ?? bytes.length, reportIncomplete));
    const packet = replays.get(rule)!.take(number, bytes);
    if (!packet) return [];
    const exact = exactBytes(explainer, packet, options);
    if (!exact) uncertain++;
    return [exact ?? packet.bytes];
  });
  for (const replay of replays.values()) replay.finish();
  if (uncertain === 0) return;
  console.error(
    `thinwire: in ${uncertain} of the packets the last byte, 00, may be only padding; --whole-bytes leaves it out, ` +
      "and a rule file that also has the compression rules settles it",
  );
}

export function registerFragmentation(schc: Command): void {
  const mtu = integerBetween(1, LARGEST_MTU);
  ruleCommand(schc, "fragment", "cut SCHC packets into fragments, as sent when none is lost")
    .argument(...OUTPUT_ARGUMENT)
    .requiredOption("--mtu <bytes>", "the largest fragment, RuleID included", mtu)
    .option("--rule-id <value>", "the fragmentation rule (default: the first)", integerBetween(0, 0xffffffff))
    .addHelpText("after", examples("thinwire schc fragment --rules rules.json --direction up --mtu 52 schc.hex"))
    .action(fragment);

  ruleCommand(schc, "reassemble", "join fragments, and give each packet that passes its integrity check")
    .argument(...OUTPUT_ARGUMENT)
    .option("--mtu <bytes>", "for a rule with no tile size (default: the first fragment's length)", mtu)
    .option("--whole-bytes", "the sender fragmented whole bytes, so zero bits after the last are padding")
    .addHelpText("after", examples("thinwire schc reassemble --rules rules.json --direction up fragments.hex"))
    .action(reassemble);
}
