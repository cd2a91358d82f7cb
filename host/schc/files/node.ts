import { ThinwireError } from "../../errors.js";

const SHOWN_CHARACTERS = 60;

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** A value from a file, short enough for a message. */
export function shown(value: unknown): string {
  if (typeof value === "object" && value !== null) return Array.isArray(value) ? "a list" : "an object";
  const text = JSON.stringify(value);
  return text.length > SHOWN_CHARACTERS ? `${text.slice(0, SHOWN_CHARACTERS)}...` : text;
}

/** An object of a parsed rule file. It knows where it is, and which of its members nobody asked for. */
export class FileNode {
  private readonly members = new Map<string, { name: string; value: unknown }>();
  private readonly asked = new Set<string>();

  /** @param spelling Maps all the ways to write a name to one. */
  constructor(
    value: unknown,
    public place: string,
    private readonly spelling: (name: string) => string,
  ) {
    if (!isRecord(value)) this.refuse(`expected an object, found ${shown(value)}`);
    for (const [name, member] of Object.entries(value)) this.members.set(spelling(name), { name, value: member });
  }

  refuse(problem: string, reason = "bad-rule"): never {
    throw new ThinwireError(reason, `${this.place}: ${problem}`);
  }

  missing(name: string): never {
    return this.refuse(`${name} is missing`);
  }

  get(name: string): unknown {
    this.asked.add(this.spelling(name));
    return this.members.get(this.spelling(name))?.value ?? undefined;
  }

  /** XML has only text, so digits count as a number. */
  integer(name: string): number | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    const number = typeof value === "string" && /^\d+$/.test(value) ? Number(value) : value;
    if (typeof number === "number" && Number.isSafeInteger(number) && number >= 0) return number;
    return this.refuse(`${name} is ${shown(value)}; give a whole number`);
  }

  /** What `table` holds for the member's value. */
  choice<T>(name: string, table: Readonly<Record<string, T>>): T | undefined {
    const value = this.get(name);
    if (value === undefined) return undefined;
    const names = Object.keys(table);
    const found = typeof value !== "object" && names.find((key) => this.spelling(key) === this.spelling(String(value)));
    if (found) return table[found];
    const advice = names.length <= 10 ? `; use ${names.join(", ")}` : "";
    return this.refuse(`${name} ${shown(value)} is not supported${advice}`, "unsupported");
  }

  integerOrChoice<T>(name: string, table: Readonly<Record<string, T>>): number | T | undefined {
    const value = this.get(name);
    return typeof value === "string" && !/^\d/.test(value) ? this.choice(name, table) : this.integer(name);
  }

  boolean(name: string): boolean | undefined {
    return this.choice(name, { true: true, false: false });
  }

  /** XML cannot tell one item from a list of one. */
  list(name: string, limit: number): unknown[] {
    const value = this.get(name) ?? [];
    const items: unknown[] = Array.isArray(value) ? value : [value];
    if (items.length > limit) this.refuse(`${name} has ${items.length} items, over the limit of ${limit}`);
    return items;
  }

  child(value: unknown, place = this.place): FileNode {
    return new FileNode(value, place, this.spelling);
  }

  /** The names, as written, of the members that nobody asked for. */
  unread(): string[] {
    return [...this.members].filter(([key]) => !this.asked.has(key)).map(([, { name }]) => name);
  }
}

/** Drops the members that are undefined, so that a rule has only what its file says. */
export function defined<T extends object>(object: T): T {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined)) as T;
}
