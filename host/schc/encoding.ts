/** Rules to and from the bytes that the core compiles; assembly/schc/encoding.ts has the layout. */
import { Direction, TOKEN_LENGTH, VARIABLE_LENGTH } from "../../assembly/schc/vocabulary.js";
import { bytesFor, bytesOf, numberOf } from "../bytes.js";
import { ThinwireError } from "../errors.js";
import { factsOf, fieldWithCode } from "./fields.js";
import {
  ACTIONS,
  type CompressionRule,
  MATCHING_OPERATORS,
  type NoCompressionRule,
  type Rule,
  type RuleEntry,
  ruleName,
} from "./rules.js";

const RULE_HEADER_LENGTH = 7;
const ENTRY_HEADER_LENGTH = 9;
const DIRECTION_SHIFT = 5;
const MATCHING_SHIFT = 3;
const LONGEST_BODY = 0xffff;

export const DIRECTIONS = { up: Direction.Up, down: Direction.Down, bidirectional: Direction.Both } as const;
const LENGTHS = { variable: VARIABLE_LENGTH, "token-length": TOKEN_LENGTH } as const;

function keyOf<Key extends string>(table: Record<Key, number>, value: number): Key | undefined {
  return (Object.keys(table) as Key[]).find((key) => table[key] === value);
}

/** A rule and an entry are both a header that ends in the length of a body. */
function item(header: Buffer, parts: readonly Uint8Array[], rule: Rule): Buffer {
  const body = Buffer.concat(parts);
  if (body.length > LONGEST_BODY) {
    throw new ThinwireError("bad-rule", `${ruleName(rule)}: its entries are over the limit of 65,535 bytes`);
  }
  header.writeUInt16BE(body.length, header.length - 2);
  return Buffer.concat([header, body]);
}

function encodeEntry(entry: RuleEntry, rule: Rule): Buffer {
  const { code, bits } = factsOf(entry.field);
  if (code === undefined) throw new ThinwireError("unsupported", `${ruleName(rule)}: plain SCHC has no ${entry.field}`);
  const header = Buffer.alloc(ENTRY_HEADER_LENGTH);
  header[0] = code;
  header[1] =
    (DIRECTIONS[entry.direction] << DIRECTION_SHIFT) |
    (MATCHING_OPERATORS.indexOf(entry.matching) << MATCHING_SHIFT) |
    ACTIONS.indexOf(entry.action);
  header[2] = entry.position;
  header.writeUInt16BE(typeof entry.length === "number" ? entry.length : LENGTHS[entry.length], 3);
  header.writeUInt16BE(entry.matching === "msb" ? (entry.msbBits ?? 0) : 0, 5);
  const targets = entry.targets.map((target) => (bits ? bytesOf(numberOf(target), bytesFor(bits)) : target));
  return item(
    header,
    targets.flatMap((target) => [Uint8Array.of(target.length), target]),
    rule,
  );
}

/** Fragmentation rules are left out. */
export function encodeRules(rules: readonly Rule[]): Uint8Array {
  const encoded = rules
    .filter((rule) => rule.nature !== "fragmentation")
    .map((rule) => {
      const header = Buffer.alloc(RULE_HEADER_LENGTH);
      header[0] = rule.idBits;
      header.writeUInt32BE(rule.id, 1);
      return item(
        header,
        rule.nature === "compression" ? rule.entries.map((entry) => encodeEntry(entry, rule)) : [],
        rule,
      );
    });
  return new Uint8Array(Buffer.concat(encoded));
}

function* itemsOf(bytes: Buffer, headerLength: number, lengthBytes = 2): Generator<[header: Buffer, body: Buffer]> {
  while (bytes.length > 0) {
    const end = headerLength + bytes.readUIntBE(headerLength - lengthBytes, lengthBytes);
    yield [bytes.subarray(0, headerLength), bytes.subarray(headerLength, end)];
    bytes = bytes.subarray(end);
  }
}

function decodeEntry([header, body]: [Buffer, Buffer]): RuleEntry {
  const operators = header[1]!;
  const matching = MATCHING_OPERATORS[(operators >> MATCHING_SHIFT) & 3]!;
  return {
    field: fieldWithCode(header[0]!),
    length: keyOf(LENGTHS, header.readUInt16BE(3)) ?? header.readUInt16BE(3),
    position: header[2]!,
    direction: keyOf(DIRECTIONS, operators >> DIRECTION_SHIFT)!,
    matching,
    ...(matching === "msb" && { msbBits: header.readUInt16BE(5) }),
    action: ACTIONS[operators & 7]!,
    targets: Array.from(itemsOf(body, 1, 1), ([, target]) => new Uint8Array(target)),
  };
}

/** For bytes that the core or `encodeRules` wrote. */
export function decodeRules(encoded: Uint8Array): (CompressionRule | NoCompressionRule)[] {
  return Array.from(itemsOf(Buffer.from(encoded), RULE_HEADER_LENGTH), ([header, body]) => {
    const ruleId = { id: header.readUInt32BE(1), idBits: header[0]! };
    if (body.length === 0) return { ...ruleId, nature: "no-compression" };
    return { ...ruleId, nature: "compression", entries: Array.from(itemsOf(body, ENTRY_HEADER_LENGTH), decodeEntry) };
  });
}
