/** Refusals and notes that say where in a file their cause is. */
import { ThinwireError } from "../errors.js";

const MAX_QUOTED_CHARACTERS = 80;

export interface Place {
  readonly file: string;
  readonly line: number;
}

export function where({ file, line }: Place): string {
  return `${file}:${line}`;
}

export function refusal(place: Place, message: string, reason = "bad-configuration"): ThinwireError {
  return new ThinwireError(reason, `${where(place)}: ${message}`);
}

/** What a parser of values throws. Its caller knows the place and the keyword. */
export class BadValue extends Error {}

/** Text from a file, fit for a terminal. */
export function excerpt(text: string): string {
  const short = text.length > MAX_QUOTED_CHARACTERS ? `${text.slice(0, MAX_QUOTED_CHARACTERS)}...` : text;
  return short.replace(/\p{C}/gu, (character) => `\\u{${character.codePointAt(0)!.toString(16)}}`);
}

/** Each note is kept once, however many connections inherit its cause. */
export class Notes {
  private readonly lines = new Set<string>();

  add(place: Place, message: string): void {
    this.lines.add(`${where(place)}: ${message}`);
  }

  list(): string[] {
    return [...this.lines];
  }
}

/** Insertions, deletions, changes and swaps of neighbours that turn one word into the other. */
function editDistance(one: string, other: string): number {
  const rows = [Array.from({ length: other.length + 1 }, (_, column) => column)];
  for (let row = 1; row <= one.length; row++) {
    const [above, current] = [rows[row - 1]!, [row]];
    for (let column = 1; column <= other.length; column++) {
      const changed = above[column - 1]! + Number(one[row - 1] !== other[column - 1]);
      const isSwap = row > 1 && column > 1 && one[row - 1] === other[column - 2] && one[row - 2] === other[column - 1];
      const swapped = isSwap ? rows[row - 2]![column - 2]! + 1 : Infinity;
      current.push(Math.min(changed, swapped, above[column]! + 1, current[column - 1]! + 1));
    }
    rows.push(current);
  }
  return rows[one.length]![other.length]!;
}

/** "; did you mean ...?" if `word` is close to a known one, and otherwise nothing. */
export function suggestion(word: string, known: Iterable<string>): string {
  let best = { distance: Math.min(3, Math.ceil(word.length / 4)) + 1, text: "" };
  for (const candidate of word.length > MAX_QUOTED_CHARACTERS ? [] : known) {
    if (Math.abs(candidate.length - word.length) >= best.distance) continue;
    const distance = editDistance(word, candidate);
    if (distance < best.distance) best = { distance, text: `; did you mean ${candidate}?` };
  }
  return best.text;
}
