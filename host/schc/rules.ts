/** SCHC rules as plain data, after the model of RFC 9363. */
import type { FieldName } from "./fields.js";

export type PacketDirection = "up" | "down";

export const MATCHING_OPERATORS = ["equal", "ignore", "msb", "match-mapping"] as const;
export const ACTIONS = ["not-sent", "value-sent", "mapping-sent", "lsb", "compute", "deviid", "appiid"] as const;
export const FRAGMENTATION_MODES = ["no-ack", "ack-always", "ack-on-error"] as const;
export const TILE_IN_ALL_1 = ["no", "yes", "sender-choice"] as const;

/** A field descriptor (RFC 8724 section 7.1). */
export interface RuleEntry {
  readonly field: FieldName;
  /** In bits. */
  readonly length: number | "variable" | "token-length";
  /** From 1; 0 stands for any occurrence. */
  readonly position: number;
  readonly direction: PacketDirection | "bidirectional";
  readonly matching: (typeof MATCHING_OPERATORS)[number];
  /** For "msb". */
  readonly msbBits?: number;
  readonly action: (typeof ACTIONS)[number];
  /** One value, none, or the list of a mapping. Numbers are big-endian and aligned to the right. */
  readonly targets: readonly Uint8Array[];
}

export interface RuleId {
  readonly id: number;
  readonly idBits: number;
}

export interface CompressionRule extends RuleId {
  readonly nature: "compression";
  readonly entries: readonly RuleEntry[];
}

export interface NoCompressionRule extends RuleId {
  readonly nature: "no-compression";
}

/** docs/rule-files.md gives the defaults of what is optional. */
export interface FragmentationRule extends RuleId {
  readonly nature: "fragmentation";
  readonly mode: (typeof FRAGMENTATION_MODES)[number];
  readonly direction: PacketDirection;
  readonly dtagBits: number;
  readonly windowBits: number;
  readonly fcnBits: number;
  readonly windowSize?: number;
  /** If absent, a tile fills a fragment. */
  readonly tileBits?: number;
  readonly tileInAll1?: (typeof TILE_IN_ALL_1)[number];
  readonly ackEveryWindow?: boolean;
  readonly compoundAck?: boolean;
  readonly compressLastBitmap?: boolean;
  readonly maxAckRequests?: number;
  readonly maxPacketBytes?: number;
  readonly maxInterleaved?: number;
  readonly retransmissionMs?: number;
  /** Zero turns the timer off. */
  readonly inactivityMs?: number;
}

export type Rule = CompressionRule | NoCompressionRule | FragmentationRule;

export const LIMITS = {
  fileBytes: 16 << 20,
  rules: 2048,
  entriesPerRule: 128,
  targetsPerEntry: 4096,
  targetBytes: 255,
  idBits: 32,
  headerFieldBits: 16,
  windowSize: 4095,
  interleaved: 255,
  ackRequests: 255,
} as const;

/** As in "rule 5/3": the value, then the length in bits. */
export const ruleName = ({ id, idBits }: RuleId): string => `rule ${id}/${idBits}`;

export const appliesTo = (entry: RuleEntry, direction: PacketDirection): boolean =>
  entry.direction === direction || entry.direction === "bidirectional";

/** The rule whose RuleID starts `message`. */
export function ruleOfMessage<R extends RuleId>(rules: readonly R[], message: Uint8Array): R | undefined {
  const start = [0, 1, 2, 3].reduce((value, index) => value * 256 + (message[index] ?? 0), 0);
  return rules.find(({ id, idBits }) => idBits <= 8 * message.length && Math.floor(start / 2 ** (32 - idBits)) === id);
}
