/** Rules as RFC 9363 JSON. ICMPv6 and ESP fields take their identities from docs/thinwire-schc.yang. */
import { bytesFor, bytesOf } from "../../bytes.js";
import { ThinwireError } from "../../errors.js";
import { factsOf } from "../fields.js";
import { type FragmentationRule, type Rule, type RuleEntry, ruleName } from "../rules.js";
import { DEFAULT_TICKS_DURATION } from "./yang-read.js";

const STANDARD = "ietf-schc";
const COMPOUND_ACK = "ietf-schc-compound-ack";
const OURS = "thinwire-schc";
const LARGEST_UINT8 = 0xff;
const MOST_TICKS = 0xffff;

function uint8(value: number | undefined, what: string, rule: Rule): number | undefined {
  if (value === undefined || value <= LARGEST_UINT8) return value;
  throw new ThinwireError("unsupported", `${ruleName(rule)}: RFC 9363 has no room for a ${what} of ${value} bits`);
}

function valueList(values: readonly Uint8Array[]): object[] | undefined {
  if (values.length === 0) return undefined;
  return values.map((value, index) => ({ index, value: Buffer.from(value).toString("base64") }));
}

function entryObject(entry: RuleEntry, rule: Rule): object {
  const { protocol, bits } = factsOf(entry.field);
  // The model wants a target wherever the engine would assume zero.
  const assumesZero = entry.targets.length === 0 && entry.action === "not-sent";
  return {
    "field-id": `${protocol === "esp" || protocol === "icmpv6" ? OURS : STANDARD}:fid-${entry.field}`,
    "field-length":
      typeof entry.length === "number" ? uint8(entry.length, "field length", rule) : `${STANDARD}:fl-${entry.length}`,
    "field-position": entry.position,
    "direction-indicator": `${STANDARD}:di-${entry.direction}`,
    "target-value": valueList(assumesZero ? [bytesOf(0, bytesFor(bits ?? 0))] : entry.targets),
    "matching-operator": `${STANDARD}:mo-${entry.matching}`,
    "matching-operator-value": valueList(entry.matching === "msb" ? [bytesOf(entry.msbBits ?? 0, 1)] : []),
    "comp-decomp-action": `${STANDARD}:cda-${entry.action}`,
  };
}

/** The finest ticks that reach. */
function timerObject(milliseconds: number | undefined): object | undefined {
  if (milliseconds === undefined) return undefined;
  const duration =
    milliseconds === 0 ? DEFAULT_TICKS_DURATION : Math.max(0, Math.ceil(Math.log2((milliseconds * 1000) / MOST_TICKS)));
  return { "ticks-duration": duration, "ticks-numbers": Math.floor((milliseconds * 1000) / 2 ** duration) };
}

function fragmentationMembers(rule: FragmentationRule): object {
  return {
    "fragmentation-mode": `${STANDARD}:fragmentation-mode-${rule.mode}`,
    direction: `${STANDARD}:di-${rule.direction}`,
    "dtag-size": rule.dtagBits,
    "fcn-size": rule.fcnBits,
    "window-size": rule.windowSize,
    "maximum-packet-size": rule.maxPacketBytes,
    "max-interleaved-frames": rule.maxInterleaved,
    "inactivity-timer": timerObject(rule.inactivityMs),
    ...(rule.mode !== "no-ack" && {
      "w-size": rule.windowBits,
      "max-ack-requests": rule.maxAckRequests,
      "retransmission-timer": timerObject(rule.retransmissionMs),
    }),
    ...(rule.mode === "ack-on-error" && {
      "tile-size": uint8(rule.tileBits, "tile size", rule),
      "tile-in-all-1": rule.tileInAll1 && `${STANDARD}:all-1-data-${rule.tileInAll1}`,
      "ack-behavior": `${STANDARD}:ack-behavior-after-all-${rule.ackEveryWindow ? 0 : 1}`,
      [`${COMPOUND_ACK}:bitmap-format`]: rule.compoundAck ? `${COMPOUND_ACK}:bitmap-compound-ack` : undefined,
      [`${COMPOUND_ACK}:last-bitmap-compression`]: rule.compressLastBitmap,
    }),
  };
}

/** The text of an RFC 9363 JSON file. */
export function formatRules(rules: readonly Rule[]): string {
  const objects = rules.map((rule) => ({
    "rule-id-value": rule.id,
    "rule-id-length": rule.idBits,
    "rule-nature": `${STANDARD}:nature-${rule.nature}`,
    ...(rule.nature === "compression" && { entry: rule.entries.map((entry) => entryObject(entry, rule)) }),
    ...(rule.nature === "fragmentation" && fragmentationMembers(rule)),
  }));
  return `${JSON.stringify({ [`${STANDARD}:schc`]: { rule: objects } }, null, 2)}\n`;
}
