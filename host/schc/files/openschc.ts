/** The JSON rule files of OpenSCHC. */
import { parseIpv6 } from "../../address.js";
import { bytesFor, bytesOf, numberOf } from "../../bytes.js";
import { ALL_FIELDS, factsOf, type FieldName } from "../fields.js";
import { type FragmentationRule, LIMITS, type Rule, type RuleEntry, type RuleId, ruleName } from "../rules.js";
import { defined, FileNode, isRecord, shown } from "./node.js";

const FIELDS = Object.fromEntries(ALL_FIELDS.flatMap(({ name, openSchc }) => openSchc.map((fid) => [fid, name])));
const OPERATORS = { equal: "equal", ignore: "ignore", MSB: "msb", "match-mapping": "match-mapping" } as const;
const ACTIONS = {
  "not-sent": "not-sent",
  "value-sent": "value-sent",
  "mapping-sent": "mapping-sent",
  LSB: "lsb",
  "compute-length": "compute",
  "compute-checksum": "compute",
  compute: "compute",
  DEVIID: "deviid",
  APPIID: "appiid",
  "compute-deviid": "deviid",
} as const;
const MODES = { NoAck: "no-ack", AckAlways: "ack-always", AckOnError: "ack-on-error" } as const;
const HALF_ADDRESS = 8;

const ignoreCase = (name: string): string => name.toUpperCase();

/** Members that people add as remarks. "SB" restates the size of a residue. */
const isRemark = (name: string): boolean => /^(SB|_.*|comments?|desc(ription)?|name)$/i.test(name);

/** `width` is the least number of bytes that a number takes. */
function readTarget(node: FileNode, field: FieldName, value: unknown, width: number): Uint8Array {
  const { notation, bits } = factsOf(field);
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= 0) return bytesOf(value, width);
  if (typeof value === "string") {
    const address = parseIpv6(value.replace(/\/\d+$/, ""));
    if (address && notation === "prefix") return address.slice(0, HALF_ADDRESS);
    if (address && notation === "iid") return address.slice(HALF_ADDRESS);
    if (notation !== "text" && /^0x[\da-f]+$/i.test(value) && value.length <= 2 * LIMITS.targetBytes) {
      return bytesOf(BigInt(value), bits ? width : Math.ceil(value.length / 2) - 1);
    }
    if (bits === undefined) return new TextEncoder().encode(value);
  }
  const advice =
    notation === "prefix" || notation === "iid" ? "an IPv6 address" : 'a whole number, or "0x..." if it is large';
  return node.refuse(`TV ${shown(value)} is not supported; give ${advice}`);
}

function readLength(node: FileNode, field: FieldName): RuleEntry["length"] {
  const written = node.integerOrChoice("FL", { var: "variable", tkl: "token-length" } as const);
  return written ?? factsOf(field).bits ?? (field === "coap-token" ? "token-length" : "variable");
}

/** A token that is written as a number has lost its leading zeros. A fixed TKL tells how many. */
function tokenWidth(earlier: readonly RuleEntry[], direction: RuleEntry["direction"]): number {
  const tkl = earlier.find(
    (entry) => entry.field === "coap-tkl" && [direction, "bidirectional"].includes(entry.direction),
  );
  return tkl?.matching === "equal" && tkl.targets[0] ? Number(numberOf(tkl.targets[0]) & 0xfn) : 1;
}

function readEntry(node: FileNode, earlier: readonly RuleEntry[]): RuleEntry {
  const field = node.choice("FID", FIELDS) ?? node.missing("FID");
  node.place += ` (${field})`;
  const length = readLength(node, field);
  const direction = node.choice("DI", { BI: "bidirectional", UP: "up", DW: "down" } as const) ?? "bidirectional";
  const matching = node.choice("MO", OPERATORS) ?? node.missing("MO");
  const msbBits = node.integer("MO.VAL");
  const fixedWidth = typeof length === "number" ? Math.min(bytesFor(length), LIMITS.targetBytes) : 0;
  const width = length === "token-length" ? tokenWidth(earlier, direction) : fixedWidth;
  return defined({
    field,
    length,
    position: node.integer("FP") ?? 1,
    direction,
    matching,
    msbBits: matching === "msb" ? msbBits : undefined,
    action: node.choice("CDA", ACTIONS) ?? node.missing("CDA"),
    targets: node.list("TV", LIMITS.targetsPerEntry).map((value) => readTarget(node, field, value, width)),
  });
}

/** Sizes that are left out are those that OpenSCHC assumes. */
function readFragmentation(node: FileNode, profile: FileNode, ruleId: RuleId): FragmentationRule {
  const mode = node.choice("FRMode", MODES) ?? node.missing("FRMode");
  const timeoutSeconds = profile.integer("timeout");
  profile.choice("L2WordSize", { 8: true });
  profile.choice("MICWordSize", { 8: true });
  profile.choice("MICAlgorithm", { crc32: true, RCS_RFC8724: true });
  const tileInAll1 = profile.choice("lastTileInAll1", { true: "yes", false: "no" } as const);
  return defined({
    ...ruleId,
    nature: "fragmentation",
    mode,
    direction: node.choice("FRDirection", { UP: "up", DW: "down" } as const) ?? node.missing("FRDirection"),
    dtagBits: profile.integer("dtagSize") ?? (mode === "no-ack" ? 2 : 0),
    windowBits: mode === "no-ack" ? 0 : (profile.integer("WSize") ?? 1),
    fcnBits: profile.integer("FCNSize") ?? (mode === "no-ack" ? 1 : node.missing("FCNSize")),
    windowSize: profile.integer("windowSize"),
    tileBits: profile.integer("tileSize") || undefined,
    tileInAll1,
    ackEveryWindow: profile.choice("ackBehavior", { afterAll1: undefined, afterAll0: true }),
    maxAckRequests: profile.integer("maxRetry"),
    retransmissionMs: timeoutSeconds && timeoutSeconds * 1000,
  });
}

/** Adds each object that it reads to `nodes`. */
function readRule(node: FileNode, nodes: FileNode[]): Rule {
  const open = (value: unknown, place?: string): FileNode => nodes[nodes.push(node.child(value, place)) - 1]!;
  const ruleId = {
    id: node.integer("RuleID") ?? node.integer("RuleIDValue") ?? node.missing("RuleID"),
    idBits: node.integer("RuleIDLength") ?? node.integer("RuleLength") ?? node.missing("RuleIDLength"),
  };
  node.place = ruleName(ruleId);
  if (node.get("Fragmentation") !== undefined) {
    const fragmentation = open(node.get("Fragmentation"));
    return readFragmentation(fragmentation, open(fragmentation.get("FRModeProfile") ?? {}), ruleId);
  }
  if (node.get("NoCompression") === undefined && node.get("Compression") === undefined) {
    const found = node.unread().map(shown).slice(0, 3).join(", ") || "nothing else";
    node.refuse(`it needs Compression, NoCompression or Fragmentation, and has ${found}`, "unsupported");
  }
  const entries: RuleEntry[] = [];
  for (const item of node.list("Compression", LIMITS.entriesPerRule)) {
    // OpenSCHC's name for the payload marker, which is never sent.
    if (isRecord(item) && typeof item.FID === "string" && ignoreCase(item.FID) === "COAP.OPTION-END") continue;
    entries.push(readEntry(open(item, `${node.place}, entry ${entries.length + 1}`), entries));
  }
  return entries.length > 0 ? { ...ruleId, nature: "compression", entries } : { ...ruleId, nature: "no-compression" };
}

/** A file holds a list of rules, one rule, or a device with its set of rules. Undefined if it is none of these. */
export function readOpenSchcRules(document: unknown, notes: string[]): Rule[] | undefined {
  const items: unknown[] = Array.isArray(document) ? document : [document];
  const has = (item: unknown, pattern: RegExp): boolean =>
    isRecord(item) && Object.keys(item).some((key) => pattern.test(key));
  if (!items.some((item) => has(item, /^(SoR$|RuleID)/i))) return undefined;
  const isDevice = has(items[0], /^SoR$/i);
  const top = new FileNode(isDevice ? items[0] : { SoR: items }, "the set of rules", ignoreCase);
  if (isDevice && items.length > 1)
    top.refuse("several devices in one file are not supported; split it", "unsupported");

  const nodes: FileNode[] = [];
  const rules = top.list("SoR", LIMITS.rules).map((item, index) => {
    const node = top.child(item, `rule number ${index + 1}`);
    nodes.push(node);
    return readRule(node, nodes);
  });
  for (const node of nodes) {
    for (const name of node.unread()) if (!isRemark(name)) notes.push(`${node.place}: ${shown(name)} is ignored`);
  }
  return rules;
}
