/** One `conn` section, with its values parsed. */
import type { ThinwireError } from "../errors.js";
import { BadValue, excerpt, type Notes, refusal, suggestion } from "./diagnostics.js";
import { IGNORED, type Keyword, REFUSED, SWITCHED_OFF, USED, type Values } from "./keywords.js";
import type { Section, Setting, Settings } from "./sections.js";

/** Thousands of connections may inherit one setting. */
const parsed = new WeakMap<Setting, unknown>();

function written({ keyword, value }: Setting): string {
  return `${keyword}=${excerpt(value)}`;
}

export class Conn {
  readonly values: Values;

  constructor(
    readonly section: Section,
    readonly settings: Settings,
    private readonly notes: Notes,
  ) {
    const values: Record<string, unknown> = {};
    for (const [keyword, setting] of settings) {
      if (!parsed.has(setting)) parsed.set(setting, this.parse(keyword, setting));
      if (Object.hasOwn(USED, keyword)) values[keyword] = parsed.get(setting);
    }
    this.values = values;
  }

  /** An error at the line of `keyword`, or at the start of the section if that is not set. */
  refusal(keyword: Keyword, message: string, reason?: string): ThinwireError {
    return refusal(this.settings.get(keyword) ?? this.section, this.describe(keyword, message), reason);
  }

  note(keyword: Keyword, message: string): void {
    this.notes.add(this.settings.get(keyword) ?? this.section, this.describe(keyword, message));
  }

  /** Runs `work`, and blames `keyword` for a bad value. */
  blaming<T>(keyword: Keyword, work: () => T): T {
    try {
      return work();
    } catch (error) {
      throw error instanceof BadValue ? this.refusal(keyword, error.message) : error;
    }
  }

  private describe(keyword: Keyword, message: string): string {
    const setting = this.settings.get(keyword);
    return `${setting ? written(setting) : `conn ${this.section.name}`}: ${message}`;
  }

  private parse(keyword: string, setting: Setting): unknown {
    if (Object.hasOwn(USED, keyword))
      return this.blaming(keyword as Keyword, () => USED[keyword as Keyword](setting.value));
    const name = excerpt(setting.keyword);
    const feature = REFUSED.get(keyword);
    if (feature && !SWITCHED_OFF.test(setting.value)) {
      throw refusal(setting, `${name}= asks for ${feature}, which thinwire does not support; remove it`);
    }
    if (keyword === "replay-window" && setting.value === "0") {
      throw refusal(setting, `${name}=0 turns replay protection off, which thinwire does not support; remove it`);
    }
    if (!feature && !IGNORED.has(keyword)) {
      const hint = suggestion(keyword, [...Object.keys(USED), ...REFUSED.keys(), ...IGNORED, "also"]);
      // "x-" keywords are free for anyone's use, unless they look like ours.
      if (hint || !/^x-(?!schc|radio|rohc)/.test(keyword)) throw refusal(setting, `unknown keyword ${name}${hint}`);
    }
    this.notes.add(setting, `${name}= is ignored: it does not concern thinwire`);
    return undefined;
  }
}
