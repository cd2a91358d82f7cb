/** Chooses the entry for one field from the values that it took. */
import { bitLength } from "../../bytes.js";
import { factsOf, type FieldName } from "../fields.js";
import { LIMITS, type RuleEntry } from "../rules.js";

type Operation = Pick<RuleEntry, "matching" | "action" | "targets" | "msbBits"> & Partial<Pick<RuleEntry, "length">>;

/** A way to send a field, fitted to some of its values, which are in hex. */
interface Fit {
  readonly operation: Operation;
  readonly bits: number;
  admits(value: string): boolean;
}

type Fitter = (values: readonly string[], field: FieldName) => Fit | undefined;

export interface Choice {
  readonly entry: RuleEntry;
  /** The bits that a packet is expected to cost, the risk of a miss included. */
  readonly cost: number;
}

/** These run through all their values sooner or later, whatever a short capture shows. */
const COUNTERS: readonly FieldName[] = ["coap-mid", "icmpv6-sequence", "udp-checksum", "icmpv6-checksum"];
const LONGEST_MAPPING = 32;
const LONGEST_FIXED_LENGTH = 31;
const SIZE_BITS = 4;
/** About what a packet loses when it falls back on a more general rule. */
const MISS_BITS = 96;

const bytesOfHex = (value: string): Uint8Array => new Uint8Array(Buffer.from(value, "hex"));
const bitsOf = (value: string, field: FieldName): number => factsOf(field).bits ?? 4 * value.length;
const SENT = { matching: "ignore", action: "value-sent", targets: [] } as const;

const sendWhole: Fitter = (values, field) => {
  // A size of zero would mean "absent".
  if (values[0] === "") return undefined;
  const hasSize = !factsOf(field).bits && field !== "coap-token";
  const meanBits = values.reduce((sum, value) => sum + bitsOf(value, field), 0) / values.length;
  return { operation: SENT, bits: meanBits + (hasSize ? SIZE_BITS : 0), admits: () => true };
};

const sendWithoutSize: Fitter = (values, field) => {
  const digits = values[0]!.length;
  const admits = (value: string): boolean => value.length === digits;
  // Observe is a counter too, and grows longer.
  if (factsOf(field).bits || field === "coap-token" || field === "coap-option-observe") return undefined;
  if (digits > 2 * LONGEST_FIXED_LENGTH || !values.every(admits)) return undefined;
  return { operation: { ...SENT, length: 4 * digits }, bits: 4 * digits, admits };
};

const sendIndex: Fitter = (values) => {
  const known = new Set(values);
  if (known.size > LONGEST_MAPPING || values.some((value) => value.length > 2 * LIMITS.targetBytes)) return undefined;
  const targets = [...known].map(bytesOfHex);
  const operation: Operation =
    known.size === 1
      ? { matching: "equal", action: "not-sent", targets }
      : { matching: "match-mapping", action: "mapping-sent", targets };
  return { operation, bits: bitLength(known.size - 1), admits: (value) => known.has(value) };
};

const sendLowBits: Fitter = (values, field) => {
  const { bits } = factsOf(field);
  if (bits === undefined) return undefined;
  const difference = (value: string): bigint => BigInt(`0x${value}`) ^ BigInt(`0x${values[0]}`);
  const varying = bitLength([...new Set(values)].reduce((all, value) => all | difference(value), 0n));
  if (varying === 0 || varying === bits) return undefined;
  return {
    operation: { matching: "msb", msbBits: bits - varying, action: "lsb", targets: [bytesOfHex(values[0]!)] },
    bits: varying,
    admits: (value) => difference(value) >> BigInt(varying) === 0n,
  };
};

/** How often a new value would miss: fitted to the earlier half of the values, how often the later half does. */
function missRate(fitter: Fitter, values: readonly string[], field: FieldName): number {
  if (fitter === sendWhole) return 0;
  const half = Math.ceil(values.length / 2);
  const fit = fitter(values.slice(0, half), field) ?? sendIndex(values.slice(0, half), field);
  const later = values.slice(half);
  const missed = new Set([...new Set(later)].filter((value) => !fit?.admits(value)));
  return later.filter((value) => missed.has(value)).length / (later.length + 1);
}

/** With `sendAll`, no guess is made, so that the entry takes any value. */
export function chooseEntry(field: FieldName, position: number, values: readonly string[], sendAll: boolean): Choice {
  const guesses = sendAll || COUNTERS.includes(field) ? [] : [sendIndex, sendLowBits, sendWithoutSize];
  const length = factsOf(field).bits ?? (field === "coap-token" ? "token-length" : "variable");
  const choices = (values[0] === "" ? [sendIndex] : [...guesses, sendWhole]).flatMap((fitter): Choice[] => {
    const fit = fitter(values, field);
    if (!fit) return [];
    const entry: RuleEntry = { field, length, position, direction: "bidirectional", ...fit.operation };
    return [{ entry, cost: fit.bits + MISS_BITS * missRate(fitter, values, field) }];
  });
  return choices.reduce((best, choice) => (choice.cost < best.cost ? choice : best));
}
