/** The `conn` sections of ipsec.conf, and what each inherits from `also=` and `conn %default`. */
import { excerpt, type Notes, type Place, refusal, suggestion, where } from "./diagnostics.js";
import { canonicalKeyword } from "./keywords.js";
import { type Line, unquote } from "./lines.js";

const MAX_SECTIONS = 65_536;
const MAX_SETTINGS = 256;
const MAX_ALSO = 32;
const MAX_ALSO_DEPTH = 16;
const DEFAULT_SECTION = "%default";
const SECTION_KINDS = ["conn", "config", "ca", "version"];

export interface Setting extends Place {
  /** As the file spells it. */
  readonly keyword: string;
  readonly value: string;
}

/** By canonical keyword. */
export type Settings = ReadonlyMap<string, Setting>;

export interface Section extends Place {
  readonly name: string;
  readonly own: Map<string, Setting>;
  readonly also: Setting[];
}

function flipped(keyword: string): string {
  return keyword.replace(/^(left|right)/, (side) => (side === "left" ? "right" : "left"));
}

function addSetting(section: Section, setting: Setting): void {
  const keyword = canonicalKeyword(setting.keyword);
  if (keyword === "also" || keyword === "alsoflip") {
    for (const value of setting.value.split(/[\s,]+/).filter(Boolean))
      section.also.push({ ...setting, keyword, value });
    if (section.also.length > MAX_ALSO) throw refusal(setting, `also= is over the limit of ${MAX_ALSO} in a section`);
    return;
  }
  const earlier = section.own.get(keyword);
  if (earlier && earlier.value !== setting.value) {
    throw refusal(setting, `${excerpt(setting.keyword)}= is already set at ${where(earlier)}; keep one of the two`);
  }
  section.own.set(keyword, setting);
}

export class Sections {
  private readonly byName = new Map<string, Section>();
  private readonly inherited = new Map<Section, Settings>();
  private readonly defaults: Section = { name: DEFAULT_SECTION, file: "", line: 0, own: new Map(), also: [] };

  constructor(lines: Iterable<Line>, notes: Notes) {
    let current: Section | "foreign" | undefined;
    for (const { file, line, text } of lines) {
      const [, keyword, written] = /^([a-z][\w.-]*)\s*=(.*)$/is.exec(text.trim()) ?? [];
      if (keyword === undefined || written === undefined) {
        current = this.open(text.trim(), { file, line }, notes) ?? current;
      } else if (current === undefined) {
        throw refusal({ file, line }, `${excerpt(keyword)}= is outside any section; put "conn NAME" above it`);
      } else if (current !== "foreign") {
        const value = unquote(written.trim()).trim();
        if (value.includes('"')) throw refusal({ file, line }, `the quotes of ${excerpt(keyword)}= do not pair up`);
        addSetting(current, { file, line, keyword, value });
        this.checkSize(current.own, current);
      }
    }
  }

  /** In the order of the file. */
  get all(): Section[] {
    return [...this.byName.values()];
  }

  find(name: string): Section | undefined {
    return this.byName.get(name);
  }

  /** A section's own settings win over those of `also=`, and those over the defaults. An empty value unsets. */
  settingsOf(section: Section): Settings {
    const settings = new Map([...this.withAlso(this.defaults, []), ...this.withAlso(section, [])]);
    for (const [keyword, { value }] of settings) if (value === "") settings.delete(keyword);
    return settings;
  }

  // The line is never quoted: it may be from a file of secrets that was named by mistake.
  private open(text: string, place: Place, notes: Notes): Section | "foreign" | undefined {
    const [first = "", ...names] = text.split(/\s+/);
    const kind = first.toLowerCase();
    if (!SECTION_KINDS.includes(kind) || names.length !== 1) {
      const hint = SECTION_KINDS.includes(kind) ? "" : suggestion(kind, [...SECTION_KINDS, "include"]);
      throw refusal(place, `expected "conn NAME", "config setup", "include FILE" or "keyword=value"${hint}`);
    }
    if (kind === "version") return undefined;
    if (kind !== "conn") {
      notes.add(place, `${kind} ${excerpt(names[0]!)} is ignored: it does not concern thinwire`);
      return "foreign";
    }
    const name = unquote(names[0]!);
    if (name === DEFAULT_SECTION) return Object.assign(this.defaults, place);
    if (excerpt(name) !== name) throw refusal(place, "the name is too long or has control characters");
    const earlier = this.byName.get(name);
    if (earlier) throw refusal(place, `conn ${name} is already defined at ${where(earlier)}; rename one`);
    if (this.byName.size === MAX_SECTIONS) throw refusal(place, `over the limit of ${MAX_SECTIONS} sections`);
    const section = { ...place, name, own: new Map(), also: [] };
    this.byName.set(name, section);
    return section;
  }

  private withAlso(section: Section, chain: readonly Section[]): Settings {
    if (section.also.length === 0) return section.own;
    const known = this.inherited.get(section);
    if (known) return known;
    const settings = new Map<string, Setting>();
    for (const also of section.also) {
      const parent = also.value === DEFAULT_SECTION ? this.defaults : this.byName.get(also.value);
      const written = `${also.keyword}=${excerpt(also.value)}`;
      if (!parent) throw refusal(also, `${written} names no conn${suggestion(also.value, this.byName.keys())}`);
      if (parent === section || chain.includes(parent)) throw refusal(also, `${written} makes a loop; remove it`);
      if (chain.length === MAX_ALSO_DEPTH) throw refusal(also, `also= is nested over the limit of ${MAX_ALSO_DEPTH}`);
      for (const [keyword, setting] of this.withAlso(parent, [...chain, section])) {
        settings.set(also.keyword === "alsoflip" ? flipped(keyword) : keyword, setting);
      }
    }
    for (const [keyword, setting] of section.own) settings.set(keyword, setting);
    this.checkSize(settings, section);
    if (chain.length > 0 || section === this.defaults) this.inherited.set(section, settings);
    return settings;
  }

  private checkSize(settings: Settings, section: Section): void {
    if (settings.size <= MAX_SETTINGS) return;
    throw refusal(section, `conn ${section.name} is over the limit of ${MAX_SETTINGS} settings`);
  }
}
