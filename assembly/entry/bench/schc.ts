/** SCHC with rules that elide every IPv6 and UDP field. A case is a rule count, an input and the expected output. */
import { allocateBytes, openArena, placeStatic, release } from "../../base/arena";
import { failed } from "../../base/result";
import { EMPTY, equal, getU8, lengthOf, part, setU8, Slice, slice, take } from "../../base/slice";
import { RuleSet } from "../../schc/rule-set";
import { RuleWriter } from "../../schc/rule-writer";
import { Action, Direction, Field, Matching } from "../../schc/vocabulary";
import { nextField, nextNumber } from "./cases";

const ARENA_BYTES = 8192;
const RULES_BYTES = 2048;
const OUTPUT_BYTES = 128;
const RULE_ID_BITS = 8;

const writer = placeStatic<RuleWriter>();
/** The target of each field from `Ipv6Version` to `UdpAppPort`, in that order. */
const targets = memory.data((Field.UdpAppPort + 1) * sizeof<Slice>(), 8);

let rules: RuleSet | null = null;
let direction: Direction = 0;
let input = EMPTY;
let expected = EMPTY;
let output = EMPTY;
let length = 0;

function targetOf(field: Field): Slice {
  return load<Slice>(targets + field * sizeof<Slice>());
}

export function setup(): void {
  openArena(slice(memory.data(ARENA_BYTES, 8), ARENA_BYTES));
  writer.open(allocateBytes(RULES_BYTES));
  output = allocateBytes(OUTPUT_BYTES);
  direction = nextNumber();
  for (let field = 0; field <= Field.UdpAppPort; field++) store<Slice>(targets + field * sizeof<Slice>(), nextField());
}

function writeRule(id: u32): void {
  writer.beginRule(id, RULE_ID_BITS);
  for (let field = 0; field <= Field.UdpChecksum; field++) {
    const isComputed = field == Field.Ipv6PayloadLength || field >= Field.UdpLength;
    if (isComputed) writer.entry(field, Matching.Ignore, Action.Compute);
    else writer.entry(field, Matching.Equal, Action.NotSent, targetOf(field));
  }
}

/** The rules differ in the last byte of the device's IID, and only the last one has the packet's. */
function loadCase(): void {
  const count = nextNumber();
  const lastByte = part(targetOf(Field.Ipv6DevIid), lengthOf(targetOf(Field.Ipv6DevIid)) - 1, 1);
  const own = getU8(lastByte, 0);
  writer.open(writer.buffer);
  for (let id: u32 = 1; id <= count; id++) {
    setU8(lastByte, 0, own + count - id);
    writeRule(id);
  }
  release(rules);
  rules = RuleSet.compile(writer.written);
  input = nextField();
  expected = nextField();
}

function isExpected(): bool {
  return !failed(length) && equal(take(output, length), expected);
}

export function compress(): void {
  length = rules!.compress(input, direction, output) >> 3;
}

export function decompress(): void {
  length = rules!.decompress(input, lengthOf(input) << 3, direction, output);
}

export { loadCase as compress_prepare, isExpected as compress_check };
export { loadCase as decompress_prepare, isExpected as decompress_check };
