/** The data model of RFC 9363 and RFC 9441, once JSON or XML has been parsed. */
import { bytesFor, bytesOf, numberOf } from "../../bytes.js";
import { ALL_FIELDS, factsOf } from "../fields.js";
import {
  ACTIONS,
  FRAGMENTATION_MODES,
  type FragmentationRule,
  LIMITS,
  MATCHING_OPERATORS,
  type Rule,
  type RuleEntry,
  type RuleId,
  ruleName,
  TILE_IN_ALL_1,
} from "../rules.js";
import { defined, FileNode, isRecord, shown } from "./node.js";

/** A tick lasts 2 to the power of `ticks-duration` microseconds. */
export const DEFAULT_TICKS_DURATION = 20;
const WRAPPERS = ["rpc-reply", "data", "config"];

/** Names and identities count without their module or XML prefix. */
const localName = (name: string): string => name.slice(name.lastIndexOf(":") + 1);

function identities<Name extends string>(prefix: string, names: readonly Name[]): Record<string, Name> {
  return Object.fromEntries(names.map((name) => [`${prefix}-${name}`, name]));
}

const FIELDS = identities(
  "fid",
  ALL_FIELDS.map(({ name }) => name),
);
const DIRECTIONS = identities("di", ["up", "down", "bidirectional"]);
const LENGTHS = identities("fl", ["variable", "token-length"]);

/** A misspelt member would silently change what is sent, so only JSON's "@" annotations are passed over. */
function finish(node: FileNode): void {
  const unknown = node.unread().find((name) => !name.startsWith("@"));
  if (unknown !== undefined) node.refuse(`${shown(unknown)} is not supported here; check its spelling`, "unsupported");
}

function readValues(entry: FileNode, name: string): Uint8Array[] {
  const values = entry.list(name, LIMITS.targetsPerEntry).map((item) => {
    const node = entry.child(item);
    const value = node.get("value") ?? "";
    const text = typeof value === "string" ? value.replace(/\s/g, "") : "?";
    if (!/^[A-Za-z0-9+/]*={0,2}$/.test(text) || text.length % 4 !== 0)
      node.refuse(`${name} ${shown(value)} is not base64`);
    const index = node.integer("index") ?? node.missing(`the index of ${name}`);
    finish(node);
    return { index, bytes: new Uint8Array(Buffer.from(text, "base64")) };
  });
  values.sort((a, b) => a.index - b.index);
  if (values.length > 1 && values.some(({ index }, place) => index !== place)) {
    entry.refuse(`the indexes of ${name} must count up from 0`);
  }
  return values.map(({ bytes }) => bytes);
}

function readEntry(node: FileNode): RuleEntry {
  const field = node.choice("field-id", FIELDS) ?? node.missing("field-id");
  node.place += ` (${field})`;
  const length = node.integerOrChoice("field-length", LENGTHS) ?? node.missing("field-length");
  const matching =
    node.choice("matching-operator", identities("mo", MATCHING_OPERATORS)) ?? node.missing("matching-operator");
  const [argument] = readValues(node, "matching-operator-value");
  // A number in an option of fixed length is aligned to the right, like any other.
  const width = typeof length === "number" && factsOf(field).notation === "number" ? bytesFor(length) : 0;
  const widen = (target: Uint8Array): Uint8Array =>
    target.length > 0 && target.length < width && width <= LIMITS.targetBytes
      ? bytesOf(numberOf(target), width)
      : target;
  const entry: RuleEntry = {
    field,
    length,
    position: node.integer("field-position") ?? 1,
    direction: node.choice("direction-indicator", DIRECTIONS) ?? "bidirectional",
    matching,
    msbBits: matching === "msb" && argument ? Number(numberOf(argument)) : undefined,
    action: node.choice("comp-decomp-action", identities("cda", ACTIONS)) ?? node.missing("comp-decomp-action"),
    targets: readValues(node, "target-value").map(widen),
  };
  node.get("comp-decomp-action-value");
  finish(node);
  return defined(entry);
}

function readCompression(node: FileNode, ruleId: RuleId): Rule {
  const entries = node
    .list("entry", LIMITS.entriesPerRule)
    .map((item, index) => readEntry(node.child(item, `${node.place}, entry ${index + 1}`)));
  return { ...ruleId, nature: "compression", entries };
}

function readTimer(rule: FileNode, name: string): number | undefined {
  if (!rule.get(name)) return undefined;
  const timer = rule.child(rule.get(name));
  const tickMicroseconds = 2 ** (timer.integer("ticks-duration") ?? DEFAULT_TICKS_DURATION);
  const ticks = timer.integer("ticks-numbers");
  finish(timer);
  return ticks && Math.ceil((ticks * tickMicroseconds) / 1000);
}

function readFragmentation(node: FileNode, ruleId: RuleId): FragmentationRule {
  const mode = node.choice("fragmentation-mode", identities("fragmentation-mode", FRAGMENTATION_MODES));
  node.choice("l2-word-size", { 8: true });
  node.choice("rcs-algorithm", identities("rcs", ["crc32"]));
  const behavior = node.choice("ack-behavior", identities("ack-behavior", ["after-all-0", "after-all-1", "by-layer2"]));
  return defined({
    ...ruleId,
    nature: "fragmentation",
    mode: mode ?? node.missing("fragmentation-mode"),
    direction: node.choice("direction", identities("di", ["up", "down"])) ?? node.missing("direction"),
    dtagBits: node.integer("dtag-size") ?? 0,
    windowBits: node.integer("w-size") ?? (mode === "no-ack" ? 0 : mode === "ack-always" ? 1 : node.missing("w-size")),
    fcnBits: node.integer("fcn-size") ?? node.missing("fcn-size"),
    windowSize: node.integer("window-size"),
    tileBits: node.integer("tile-size") || undefined,
    tileInAll1: node.choice("tile-in-all-1", identities("all-1-data", TILE_IN_ALL_1)),
    ackEveryWindow: behavior === "after-all-0" || undefined,
    compoundAck: node.choice("bitmap-format", { "bitmap-RFC8724": undefined, "bitmap-compound-ack": true }),
    compressLastBitmap: node.boolean("last-bitmap-compression"),
    maxAckRequests: node.integer("max-ack-requests"),
    maxPacketBytes: node.integer("maximum-packet-size"),
    maxInterleaved: node.integer("max-interleaved-frames"),
    retransmissionMs: readTimer(node, "retransmission-timer"),
    inactivityMs: readTimer(node, "inactivity-timer"),
  });
}

function readRule(value: unknown, index: number): Rule {
  const node = new FileNode(value, `rule number ${index + 1}`, localName);
  const ruleId = {
    id: node.integer("rule-id-value") ?? node.missing("rule-id-value"),
    idBits: node.integer("rule-id-length") ?? node.missing("rule-id-length"),
  };
  node.place = ruleName(ruleId);
  const readers = {
    "nature-compression": readCompression,
    "nature-no-compression": (): Rule => ({ ...ruleId, nature: "no-compression" }),
    "nature-fragmentation": readFragmentation,
  };
  const read =
    node.choice<(node: FileNode, ruleId: RuleId) => Rule>("rule-nature", readers) ?? node.missing("rule-nature");
  const rule = read(node, ruleId);
  finish(node);
  return rule;
}

/** The "schc" container, which may lie in the envelope of a NETCONF or RESTCONF reply. */
function findContainer(document: unknown, depth = 0): unknown {
  if (!isRecord(document) || depth > WRAPPERS.length) return undefined;
  for (const [name, value] of Object.entries(document)) {
    const found =
      localName(name) === "schc" ? value || {} : WRAPPERS.includes(localName(name)) && findContainer(value, depth + 1);
    if (found) return found;
  }
  return undefined;
}

/** Undefined if the document is of another kind. */
export function readYangRules(document: unknown): Rule[] | undefined {
  const container = findContainer(document);
  if (container === undefined) return undefined;
  const node = new FileNode(container, "schc", localName);
  const rules = node.list("rule", LIMITS.rules).map(readRule);
  finish(node);
  return rules;
}
