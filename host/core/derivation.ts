/** The rules that a connection's SA yields, with both phases in one list as the thesis shows them. */
import { Status } from "../../assembly/base/status.js";
import { RuleId } from "../../assembly/ipsec/rule-id.js";
import { ROHC_ICV_LENGTH } from "../../assembly/ipsec/vocabulary.js";
import { bitLength, bytesFor, bytesOf } from "../bytes.js";
import type { Connection } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import { decodeRules } from "../schc/encoding.js";
import { factsOf, type FieldName } from "../schc/fields.js";
import type { CompressionRule, RuleEntry } from "../schc/rules.js";
import { encodeConnection } from "./connection.js";
import { CoreInstance } from "./instance.js";
import { reasonName, unwrap } from "./reasons.js";

interface DeriveExports {
  open(start: number, length: number): Status;
  encodeRules(fallback: boolean): number;
  rulesStart(): number;
  spiBits(): number;
  sequenceBits(): number;
  ivLength(): number;
  icvLength(): number;
  blockLength(): number;
}

export interface DerivedField {
  readonly header: "outer-ipv6" | "esp" | "inner-ipv6" | "udp" | "coap";
  readonly entry: RuleEntry;
  /** For a field of variable length, without its value. */
  readonly residueBits: number;
  /** False if the field arrives as the entry's target, whatever it was. */
  readonly kept: boolean;
}

export interface DerivedRule {
  /**
   * "tunnel-ends" is a self-encapsulated tunnel; "rohc" is what goes around a ROHC packet; "fallback"
   * takes what the SA admits and no other rule does.
   */
  readonly purpose: "selectors" | "tunnel-ends" | "rohc" | "fallback";
  /** The RuleID in the frame, and the one inside the encryption. */
  readonly ruleId: { readonly value: number; readonly bits: number };
  readonly innerRuleId: { readonly value: number; readonly bits: number };
  readonly fields: readonly DerivedField[];
  /** What a frame adds to all that follows the rule's last header, link address included and padding not. */
  readonly overheadBytes: number;
  /** The ciphertext is padded to a multiple of this. */
  readonly blockBytes: number;
}

const ARENA_BYTES = 4 << 20;
const PROTOCOL = { ipv6: 41, esp: 50, rohc: 142 };
const OUTER_HOP_LIMIT = 64;
const ONE_BYTE_ADDRESSES = 127;

function entryOf(
  field: FieldName,
  matching: RuleEntry["matching"],
  action: RuleEntry["action"],
  target?: number | Uint8Array,
  length = factsOf(field).bits!,
): RuleEntry {
  const targets = target === undefined ? [] : [typeof target === "number" ? bytesOf(target, bytesFor(length)) : target];
  return { field, length, position: 1, direction: "bidirectional", matching, action, targets };
}

const elided = (field: FieldName, target: number | Uint8Array): RuleEntry =>
  entryOf(field, "equal", "not-sent", target);
const sent = (field: FieldName, bits?: number): RuleEntry => entryOf(field, "ignore", "value-sent", undefined, bits);

/** The targets of these two are set by each SA and each packet. */
function lowBitsOf(field: FieldName, bits: number): RuleEntry {
  if (bits === 32) return sent(field);
  return bits === 0 ? elided(field, 0) : { ...entryOf(field, "msb", "lsb", 0), msbBits: 32 - bits };
}

function fieldOf(header: DerivedField["header"], entry: RuleEntry): DerivedField {
  const bits = typeof entry.length === "number" ? entry.length : 0;
  const residues: Partial<Record<RuleEntry["action"], number>> = {
    "value-sent": bits,
    lsb: Math.max(bits - (entry.msbBits ?? 0), 0),
    "mapping-sent": bitLength(Math.max(entry.targets.length - 1, 0)),
  };
  return {
    header,
    entry,
    residueBits: residues[entry.action] ?? 0,
    kept: entry.matching !== "ignore" || entry.action !== "not-sent",
  };
}

/** We make a tunnel's outer header ourselves, so all of it is known. */
function tunnelHeader({ device, gateway }: Connection): RuleEntry[] {
  return [
    elided("ipv6-version", 6),
    elided("ipv6-trafficclass", 0),
    elided("ipv6-flowlabel", 0),
    entryOf("ipv6-payload-length", "ignore", "compute"),
    elided("ipv6-nextheader", PROTOCOL.esp),
    elided("ipv6-hoplimit", OUTER_HOP_LIMIT),
    elided("ipv6-devprefix", device.address.subarray(0, 8)),
    elided("ipv6-deviid", device.address.subarray(8)),
    elided("ipv6-appprefix", gateway.address.subarray(0, 8)),
    elided("ipv6-appiid", gateway.address.subarray(8)),
  ];
}

function espEntries(core: DeriveExports, nextHeader: RuleEntry): RuleEntry[] {
  return [
    lowBitsOf("esp-spi", core.spiBits()),
    lowBitsOf("esp-sequence-number", core.sequenceBits()),
    core.ivLength() > 0 ? sent("esp-iv", 8 * core.ivLength()) : entryOf("esp-iv", "ignore", "compute", undefined, 0),
    core.blockLength() > 1 ? sent("esp-pad-length") : elided("esp-pad-length", 0),
    { ...nextHeader, field: "esp-next-header" },
    sent("esp-icv", 8 * core.icvLength()),
  ];
}

/** In transport mode the packet's own header is the outer one, and its Next Header moves into ESP. */
function fieldsOf(core: DeriveExports, connection: Connection, rule: CompressionRule): DerivedField[] {
  const ipv6 = rule.entries.filter(({ field }) => field.startsWith("ipv6"));
  const upper = rule.entries
    .slice(ipv6.length)
    .map((entry) => fieldOf(entry.field.startsWith("udp") ? "udp" : "coap", entry));
  const nextHeader = ipv6.find(({ field }) => field === "ipv6-nextheader")!;
  const tunnel = connection.type === "tunnel";
  const outer = tunnel
    ? tunnelHeader(connection)
    : ipv6.map((entry) => (entry === nextHeader ? elided(entry.field, PROTOCOL.esp) : entry));
  return [
    ...outer.map((entry) => fieldOf("outer-ipv6", entry)),
    ...espEntries(core, tunnel ? elided("esp-next-header", PROTOCOL.ipv6) : nextHeader).map((entry) =>
      fieldOf("esp", entry),
    ),
    ...(tunnel ? ipv6.map((entry) => fieldOf("inner-ipv6", { ...entry, position: 2 })) : []),
    ...upper,
  ];
}

/** ROHC takes the whole packet, in transport mode too, and leaves only the headers around it. */
function fieldsAroundRohc(core: DeriveExports, connection: Connection): DerivedField[] {
  return [
    ...(connection.type === "tunnel" ? tunnelHeader(connection) : []).map((entry) => fieldOf("outer-ipv6", entry)),
    ...espEntries(core, elided("esp-next-header", PROTOCOL.rohc)).map((entry) => fieldOf("esp", entry)),
  ];
}

function describe(
  core: DeriveExports,
  connection: Connection,
  rule: CompressionRule,
  purpose: DerivedRule["purpose"],
): DerivedRule {
  const usual = connection.compression.mode === "sync" ? { value: 1, bits: 1 } : { value: RuleId.Esp, bits: 8 };
  const ruleId = purpose === "fallback" ? { value: RuleId.Esp | RuleId.Fallback, bits: 8 } : usual;
  const fields = purpose === "rohc" ? fieldsAroundRohc(core, connection) : fieldsOf(core, connection, rule);
  const clearBits = core.spiBits() + core.sequenceBits();
  const otherBits = fields.reduce((sum, { residueBits }) => sum + residueBits, 0) - clearBits;
  const addressBytes = connection.linkAddress > ONE_BYTE_ADDRESSES ? 2 : 1;
  const overheadBytes = addressBytes + bytesFor(ruleId.bits + clearBits) + bytesFor(rule.idBits + otherBits);
  return {
    purpose,
    ruleId,
    innerRuleId: { value: rule.id, bits: rule.idBits },
    fields,
    overheadBytes: overheadBytes + (purpose === "rohc" ? ROHC_ICV_LENGTH : 0),
    blockBytes: core.blockLength(),
  };
}

/** The rule that a matching UDP datagram takes comes first. With compression off there is none. */
export function deriveRules(connection: Connection): DerivedRule[] {
  if (connection.compression.mode === "off" || connection.keying.method === "none") return [];
  const instance = new CoreInstance<DeriveExports>("derive", ARENA_BYTES);
  const core = instance.exports;
  const status = instance.lend(encodeConnection(connection, "device"), core.open);
  if (status !== Status.Ok)
    throw new ThinwireError(reasonName(status), `connection ${connection.name} yields no rules: ${reasonName(status)}`);

  const [rules, fallback] = [false, true].map((which) => {
    const length = unwrap(core.encodeRules(which));
    return decodeRules(instance.read(core.rulesStart(), length)) as CompressionRule[];
  });
  if (connection.compression.rohc)
    return (["rohc", "fallback"] as const).map((purpose) => describe(core, connection, fallback![0]!, purpose));
  // Where a tunnel has two sets of rules, each starts with one that has no application entries.
  const secondSet = rules!.findLastIndex(({ entries }) => entries.length === rules![0]!.entries.length);
  return [
    ...rules!.map((rule, index) => describe(core, connection, rule, index < secondSet ? "tunnel-ends" : "selectors")),
    describe(core, connection, fallback![0]!, "fallback"),
  ];
}

/** A derived rule as one SCHC rule, whose RuleID is the frame's followed by the inner one. */
export function asSchcRule({ ruleId, innerRuleId, fields }: DerivedRule): CompressionRule {
  const id = ruleId.value * 2 ** innerRuleId.bits + innerRuleId.value;
  return {
    nature: "compression",
    id,
    idBits: ruleId.bits + innerRuleId.bits,
    entries: fields.map(({ entry }) => entry),
  };
}
