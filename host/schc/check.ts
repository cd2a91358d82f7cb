/** Says what is wrong with rules in words. The core refuses the same rules, but only with a status. */
import { bitLength, numberOf } from "../bytes.js";
import { ThinwireError } from "../errors.js";
import { ALL_FIELDS, COMPUTABLE, factsOf, type FieldName, isPart, PARTS, repeats } from "./fields.js";
import {
  appliesTo,
  type CompressionRule,
  type FragmentationRule,
  LIMITS,
  type PacketDirection,
  type Rule,
  type RuleEntry,
  type RuleId,
  ruleName,
} from "./rules.js";

const BOTH_WAYS = ["up", "down"] as const;
const LONGEST_FIELD_BITS = 0xfff8;
const LONGEST_TIMER_MS = 0xffffffff;

/** The first problem, if any. */
type Problem = string | false | undefined;

function outside(what: string, value: number | undefined, lowest: number, highest: number): Problem {
  const fits = value === undefined || (Number.isInteger(value) && value >= lowest && value <= highest);
  return !fits && `${what} is ${value}; it must be ${lowest === highest ? lowest : `from ${lowest} to ${highest}`}`;
}

function operatorProblem({ field, matching, action, targets }: RuleEntry): Problem {
  if (matching !== "ignore" && targets.length === 0) return `${matching} needs a target value`;
  if (matching !== "match-mapping" && targets.length > 1) return "only match-mapping takes a list of target values";
  if (action === "mapping-sent") return matching !== "match-mapping" && "mapping-sent goes with match-mapping";
  if (action === "value-sent") return false;
  if (matching === "match-mapping") return `match-mapping goes with mapping-sent or value-sent, not ${action}`;
  if (action === "lsb") return matching !== "msb" && "lsb goes with msb";
  if (action === "compute") return !COMPUTABLE.includes(field) && "this field cannot be computed";
  if (action === "not-sent") return targets.length === 0 && !factsOf(field).bits && "not-sent needs a target value";
  return field !== `ipv6-${action}` && `${action} is for ipv6-${action} only`;
}

function lengthProblem({ field, length, matching, msbBits, targets }: RuleEntry): Problem {
  const { bits } = factsOf(field);
  if (matching === "msb" && msbBits === undefined) return "msb needs its number of bits";
  if (bits !== undefined) {
    const tooLarge = targets.map(numberOf).find((target) => bitLength(target) > bits);
    if (length !== bits) return `the field length is ${length}, but this field has ${bits} bits`;
    if (tooLarge !== undefined) return `the target value ${tooLarge} does not fit in ${bits} bits`;
    return outside("the number of bits for msb", msbBits, 0, bits);
  }
  if (length === "token-length" && field !== "coap-token") return "only the token can take its length from TKL";
  if (typeof length === "number" && length % 8 !== 0) return `the field length ${length} is not whole bytes`;
  const numeric = typeof length === "number" ? length : undefined;
  if (matching === "msb" && length === "variable" && msbBits! % 8 !== 0) {
    return "msb on a field of variable length must cover whole bytes; give the field a length";
  }
  const known = Math.min(8 * (targets[0]?.length ?? 0), numeric ?? Infinity);
  return (
    outside("the field length", numeric, 0, LONGEST_FIELD_BITS) ||
    (matching === "msb" && outside("the number of bits for msb", msbBits, 0, known))
  );
}

function clashes(entry: RuleEntry, other: RuleEntry): boolean {
  if (!BOTH_WAYS.some((direction) => appliesTo(entry, direction) && appliesTo(other, direction))) return false;
  if (PARTS[entry.field]?.includes(other.field) || PARTS[other.field]?.includes(entry.field)) return true;
  if (entry.field === other.field) {
    return !repeats(entry.field) || (entry.position === other.position && entry.position !== 0);
  }
  const protocols = [entry, other].map(({ field }) => factsOf(field).protocol);
  const tokenFirst = entry.field === "coap-tkl" && other.field === "coap-token" && entry.action !== "not-sent";
  return tokenFirst || (protocols.includes("icmpv6") && (protocols.includes("udp") || protocols.includes("coap")));
}

function entryProblem(entry: RuleEntry, index: number, entries: readonly RuleEntry[]): Problem {
  if (factsOf(entry.field).code === undefined) return "ESP fields are only written; the SA gives their rules";
  const clash = entries.slice(0, index).findIndex((other) => clashes(entry, other));
  return (
    outside("the number of target values", entry.targets.length, 0, LIMITS.targetsPerEntry) ||
    outside(
      "the length of a target value",
      Math.max(0, ...entry.targets.map((t) => t.length)),
      0,
      LIMITS.targetBytes,
    ) ||
    outside("the field position", entry.position, 0, repeats(entry.field) ? 255 : 1) ||
    operatorProblem(entry) ||
    lengthProblem(entry) ||
    (clash >= 0 && `it cannot follow entry ${clash + 1} (${entries[clash]!.field}) in the same direction`)
  );
}

function fragmentationProblem(rule: FragmentationRule): Problem {
  const widest = LIMITS.headerFieldBits;
  const [fewestW, mostW] = { "no-ack": [0, 0], "ack-always": [1, 1], "ack-on-error": [0, widest] }[rule.mode];
  return (
    outside("the DTag size", rule.dtagBits, 0, widest) ||
    outside(`the W size of ${rule.mode}`, rule.windowBits, fewestW!, mostW!) ||
    outside("the FCN size", rule.fcnBits, 1, widest) ||
    (rule.mode !== "no-ack" &&
      outside(
        "the window size",
        rule.windowSize ?? 2 ** rule.fcnBits - 1,
        1,
        Math.min(2 ** rule.fcnBits - 1, LIMITS.windowSize),
      )) ||
    outside("the tile size in bits", rule.tileBits, 8, LONGEST_FIELD_BITS) ||
    outside("the number of ACK requests", rule.maxAckRequests, 1, LIMITS.ackRequests) ||
    outside("the maximum packet size", rule.maxPacketBytes, 1, 0xffff) ||
    outside("the number of interleaved packets", rule.maxInterleaved, 1, LIMITS.interleaved) ||
    outside("the retransmission timer in ms", rule.retransmissionMs, 1, LONGEST_TIMER_MS) ||
    outside("the inactivity timer in ms", rule.inactivityMs, 0, LONGEST_TIMER_MS)
  );
}

function idsCollide(a: RuleId, b: RuleId): boolean {
  const shared = Math.min(a.idBits, b.idBits);
  return shared === 0 || a.id >>> (a.idBits - shared) === b.id >>> (b.idBits - shared);
}

/** Throws for the first problem, naming the rule and the entry. */
export function checkRules(rules: readonly Rule[]): void {
  const refuse = (where: string, problem: Problem, reason = "bad-rule"): void => {
    if (problem) throw new ThinwireError(reason, `${where}: ${problem}`);
  };
  refuse("too many rules", outside("their number", rules.length, 0, LIMITS.rules));
  for (const rule of rules) {
    const name = ruleName(rule);
    refuse(name, outside("the RuleID length", rule.idBits, 0, LIMITS.idBits));
    refuse(name, outside("the RuleID", rule.id, 0, 2 ** rule.idBits - 1));
    if (rule.nature === "fragmentation") refuse(name, fragmentationProblem(rule));
    if (rule.nature !== "compression") continue;
    refuse(name, outside("the number of entries", rule.entries.length, 1, LIMITS.entriesPerRule));
    rule.entries.forEach((entry, index, entries) => {
      refuse(`${name}, entry ${index + 1} (${entry.field})`, entryProblem(entry, index, entries));
    });
  }
  rules.forEach((rule, index) => {
    const other = rules.slice(0, index).find((earlier) => idsCollide(rule, earlier));
    const problem = other && `its RuleID and that of ${ruleName(other)} are equal, or one is a prefix of the other`;
    refuse(ruleName(rule), problem, "ambiguous-rule-id");
  });
}

/** The fixed fields that a rule would have to describe before a packet could match it in a direction. */
export function missingFields(rule: CompressionRule, direction: PacketDirection): FieldName[] {
  const described = rule.entries.filter((entry) => appliesTo(entry, direction)).map((entry) => entry.field);
  const protocols = new Set(["ipv6", ...described.map((field) => factsOf(field).protocol)]);
  if (protocols.has("coap")) protocols.add("udp");
  const echo: FieldName[] = ["icmpv6-identifier", "icmpv6-sequence"];
  return ALL_FIELDS.filter(({ name, bits, protocol }) => bits && protocols.has(protocol) && !isPart(name))
    .map(({ name }) => name)
    .filter((name) => !echo.includes(name) || echo.some((field) => described.includes(field)))
    .filter((name) => !described.includes(name) && !PARTS[name]?.every((part) => described.includes(part)));
}

/** Why no packet can match a sound rule in a direction, if that is so. */
export function whyUnusable(rule: CompressionRule, direction: PacketDirection): string | undefined {
  const missing = missingFields(rule, direction);
  if (missing.length > 0) return `it does not describe ${missing.join(", ")} going ${direction}`;
  const lacksIid = (entry: RuleEntry): boolean => entry.action.endsWith("iid") && entry.targets.length === 0;
  const entry = rule.entries.find((entry) => appliesTo(entry, direction) && lacksIid(entry));
  return entry && `it takes ${entry.field} from the link layer; give --${entry.action.replace("iid", "-iid")}`;
}
