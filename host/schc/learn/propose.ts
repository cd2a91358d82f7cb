/** Groups samples, and gives each group a rule. */
import { factsOf, type FieldName } from "../fields.js";
import type { RuleEntry, RuleId } from "../rules.js";
import { type Choice, chooseEntry } from "./entries.js";
import { type Cell, groupBy, isCoap, type Sample, withoutCoap } from "./samples.js";

type Group = readonly Sample[];

const MOST_SHAPES = 24;
const MOST_SPECIFIC_RULES = 48;
const MOST_BRANCHES = 12;
/** A further rule must save this many bits on the packets seen, to be worth its memory. */
const RULE_PRICE_BITS = 512;
/** What a new flow between the same two hosts changes. */
const PER_FLOW: readonly FieldName[] = [
  "ipv6-trafficclass",
  "ipv6-flowlabel",
  "ipv6-hoplimit",
  "udp-dev-port",
  "udp-app-port",
];

/** Samples of one shape have the same fields, of which the same are computed or empty. */
function byShape(samples: Group): Group[] {
  const shapeOf = ({ direction, cells }: Sample): string =>
    direction + cells.map(({ field, value }) => field + (value ? "" : String(value?.length))).join();
  return groupBy(samples, shapeOf)
    .sort((a, b) => b.length - a.length)
    .slice(0, MOST_SHAPES);
}

function choicesFor(group: Group, sendAll: (cell: Cell) => boolean = () => false): Choice[] {
  return group[0]!.cells.map((cell, column) => {
    const { field, position, value } = cell;
    if (value !== undefined)
      return chooseEntry(
        field,
        position,
        group.map(({ cells }) => cells[column]!.value!),
        sendAll(cell),
      );
    const length = factsOf(field).bits!;
    return {
      entry: {
        field,
        length,
        position,
        direction: "bidirectional",
        matching: "ignore",
        action: "compute",
        targets: [],
      },
      cost: 0,
    };
  });
}

/** With the share of the RuleID that tells this group from the rest of `total` samples. */
function costOf(group: Group, total: number): number {
  const bits = choicesFor(group).reduce((sum, { cost }) => sum + cost, Math.log2(total / group.length));
  return group.length * bits + RULE_PRICE_BITS;
}

/** Splitting by one field pays where others go with it, as a token goes with a Content-Format. */
function bestSplit(group: Group): { parts: Group[]; saving: number } {
  const whole = costOf(group, group.length);
  let best = { parts: [group], saving: 0 };
  for (const column of group[0]!.cells.keys()) {
    const parts = groupBy(group, ({ cells }) => cells[column]!.value);
    if (parts.length === 1 || parts.length > MOST_BRANCHES) continue;
    const saving = parts.reduce((rest, part) => rest - costOf(part, group.length), whole);
    if (saving > best.saving) best = { parts, saving };
  }
  return best;
}

function refine(shapes: readonly Group[]): Group[] {
  const open = shapes.map((group) => ({ group, ...bestSplit(group) }));
  for (;;) {
    const [best] = open.sort((a, b) => b.saving - a.saving);
    if (!best || best.saving === 0 || open.length + best.parts.length > MOST_SPECIFIC_RULES) break;
    open.splice(0, 1, ...best.parts.map((group) => ({ group, ...bestSplit(group) })));
  }
  return open.map(({ group }) => group);
}

/** The entries of rules that fit the samples closely, and of ever looser ones for what has not been seen. */
export function proposeEntries(samples: Group): RuleEntry[][] {
  const shapes = byShape(samples);
  const transports = byShape(samples.map(withoutCoap));
  const proposals = [
    ...refine(shapes).map((group) => choicesFor(group)),
    ...shapes.map((group) => choicesFor(group, (cell) => isCoap(cell) && cell.field !== "coap-version")),
    ...transports.map((group) => choicesFor(group)),
    ...transports.map((group) => choicesFor(group, ({ field }) => PER_FLOW.includes(field))),
  ].map((choices) => choices.map(({ entry }) => entry));
  return groupBy(proposals, (entries) => JSON.stringify(entries)).map(([entries]) => entries!);
}

/** A Huffman code: the more a rule is used, the shorter its RuleID. */
export function shortestIds(uses: readonly number[]): RuleId[] {
  const ids = uses.map(() => ({ id: 0, idBits: 0 }));
  // One is added so that unused rules still form a shallow tree.
  const trees = uses.map((count, index) => ({ weight: count + 1, leaves: [ids[index]!] }));
  while (trees.length > 1) {
    const pair = trees.sort((a, b) => a.weight - b.weight).splice(0, 2);
    pair.forEach(({ leaves }, bit) => leaves.forEach((leaf) => (leaf.id += bit * 2 ** leaf.idBits++)));
    trees.push({ weight: pair[0]!.weight + pair[1]!.weight, leaves: pair.flatMap(({ leaves }) => leaves) });
  }
  return ids;
}
