/** What each rule makes of a packet, and what each bit of a compressed one stands for. */
import { Mismatch } from "../../assembly/schc/vocabulary.js";
import { formatIpv6 } from "../address.js";
import { binaryOf, bytesOf, hexOf, numberOf } from "../bytes.js";
import { type Match, SchcCore, type SchcPacket } from "../core/schc.js";
import { ThinwireError } from "../errors.js";
import { whyUnusable } from "./check.js";
import { DIRECTIONS, encodeRules } from "./encoding.js";
import { factsOf, type FieldName, fieldWithCode, repeats } from "./fields.js";
import {
  appliesTo,
  type CompressionRule,
  type PacketDirection,
  type Rule,
  type RuleEntry,
  ruleOfMessage,
} from "./rules.js";

export interface FieldValue {
  readonly field: FieldName;
  readonly position: number;
  readonly value: Uint8Array;
}

/** Either the bits that the rule would give, or why it does not match. */
export type Verdict = { readonly bits: number } | { readonly reason: string };

export interface ExplainedField {
  readonly field: string;
  readonly action: RuleEntry["action"];
  /** As "0" and "1". */
  readonly residue: string;
  readonly value: string;
}

export interface Anatomy {
  readonly rule: Rule;
  readonly fields: readonly ExplainedField[];
  readonly payloadBytes: number;
  readonly paddingBits: number;
  readonly packet: Uint8Array;
}

const SHOWN_TARGETS = 6;
const HALF_ADDRESS = 8;

const labelOf = (field: FieldName, position: number): string =>
  repeats(field) && position > 1 ? `${field} ${position}` : field;

export function formatValue(field: FieldName, value: Uint8Array): string {
  const { notation } = factsOf(field);
  if (value.length === 0) return "(empty)";
  if (notation === "number") return String(numberOf(value));
  if (notation === "prefix") return `${formatIpv6(bytesOf(numberOf(value) << 64n, 2 * HALF_ADDRESS))}/64`;
  if (notation === "iid") return formatIpv6(bytesOf(numberOf(value), 2 * HALF_ADDRESS));
  const isPrintable = notation === "text" && value.every((byte) => byte >= 0x20 && byte < 0x7f);
  return isPrintable ? JSON.stringify(Buffer.from(value).toString()) : `0x${hexOf(value)}`;
}

function expectation({ field, matching, msbBits, targets, length, action }: RuleEntry): string {
  const listed = targets.slice(0, SHOWN_TARGETS).map((target) => formatValue(field, target));
  const size = typeof length === "number" && !factsOf(field).bits && action !== "not-sent" ? [`${length} bits`] : [];
  const wanted = {
    equal: listed,
    ignore: action.endsWith("iid") ? listed : [],
    msb: [`the first ${msbBits} bits of ${listed[0]}`],
    "match-mapping": [`one of ${listed.join(", ")}${targets.length > SHOWN_TARGETS ? ", ..." : ""}`],
  }[matching];
  return [...wanted, ...size].join(" in ");
}

/** Holds each rule as a set of its own, so that the core judges them one by one. */
export class SchcExplainer {
  private readonly core: SchcCore;
  private readonly compiled = new Map<Rule, { encoded: Uint8Array; ruleSet: number }>();

  /** The rules have been checked. */
  constructor(rules: readonly Rule[]) {
    this.core = new SchcCore(encodeRules(rules).length);
    for (const rule of rules.filter(({ nature }) => nature !== "fragmentation")) {
      const encoded = encodeRules([rule]);
      this.compiled.set(rule, { encoded, ruleSet: this.core.compile(encoded) });
    }
  }

  fieldsOf(packet: Uint8Array, direction: PacketDirection): FieldValue[] {
    return this.core.dissect(packet, DIRECTIONS[direction]).map(({ code, position, value }) => {
      return { field: fieldWithCode(code), position, value };
    });
  }

  /** The core's own answer, with no words. */
  match(rule: CompressionRule, packet: Uint8Array, direction: PacketDirection): Match {
    const { encoded, ruleSet } = this.compiled.get(rule)!;
    return this.core.match(ruleSet, encoded, packet, DIRECTIONS[direction]);
  }

  judge(rule: CompressionRule, packet: Uint8Array, direction: PacketDirection): Verdict {
    const result = this.match(rule, packet, direction);
    if ("bits" in result) return result;
    const { kind, detail } = result;
    if (kind === Mismatch.Unusable)
      return { reason: whyUnusable(rule, direction) ?? `it has no use going ${direction}` };
    if (kind === Mismatch.OtherProtocol) return { reason: "the packet does not have the rule's headers" };
    if (kind === Mismatch.MalformedCoap) return { reason: "UDP's payload is not well-formed CoAP" };
    if (kind === Mismatch.UnknownOption)
      return { reason: `the packet has CoAP option ${detail}, which no rule can name` };

    const field = fieldWithCode(detail & 0xff);
    const position = detail >> 8;
    const entries = rule.entries.filter((entry) => entry.field === field && appliesTo(entry, direction));
    const entry = entries.find((entry) => entry.position === position) ?? entries.find((entry) => entry.position === 0);
    const found = this.fieldsOf(packet, direction).find(
      (value) => value.field === field && value.position === position,
    );
    const value = found ? formatValue(field, found.value) : "something else";
    const problem = {
      [Mismatch.Value]: `is ${value}; the rule wants ${entry && expectation(entry)}`,
      [Mismatch.Absent]: "is not in the packet",
      [Mismatch.Empty]: "is empty, and would come back as absent; describe it with equal or a fixed length",
      [Mismatch.Undescribed]: "is in the packet but not in the rule",
      [Mismatch.NotComputable]: `is ${value}, which is not what would be computed`,
    }[kind];
    return { reason: `${labelOf(field, position)} ${problem}` };
  }

  /** Throws as decompression does. */
  anatomyOf(message: SchcPacket, direction: PacketDirection): Anatomy {
    const rule = ruleOfMessage([...this.compiled.keys()], message.bytes);
    if (!rule) throw new ThinwireError("unknown-rule");
    const { encoded, ruleSet } = this.compiled.get(rule)!;
    const packet = this.core.decompress(ruleSet, message, DIRECTIONS[direction]);
    const lengths = this.core.residueLengths(ruleSet, encoded, DIRECTIONS[direction]);
    const entries = rule.nature === "compression" ? rule.entries : [];
    const values = this.fieldsOf(packet, direction);
    const binary = binaryOf(message.bytes);

    let end = rule.idBits;
    const claimed = new Set<FieldValue | undefined>();
    const fields = entries.flatMap((entry, index) => {
      if (!appliesTo(entry, direction)) return [];
      const residue = binary.slice(end, (end += lengths[index]!));
      const found = values.find((value) => !claimed.has(value) && describes(entry, value, entries));
      claimed.add(found);
      const value = found ? formatValue(entry.field, found.value) : entry.field === "icmpv6-payload" ? "" : "(absent)";
      return [{ field: labelOf(entry.field, entry.position), action: entry.action, residue, value }];
    });
    return { rule, fields, payloadBytes: (message.bits - end) >> 3, paddingBits: (message.bits - end) % 8, packet };
  }
}

/** An entry for any position stands for those that no other entry names. */
function describes(entry: RuleEntry, { field, position }: FieldValue, entries: readonly RuleEntry[]): boolean {
  if (entry.field !== field) return false;
  if (entry.position !== 0) return entry.position === position;
  return !entries.some((other) => other.field === field && other.position === position);
}
