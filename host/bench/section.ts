import type { Progress } from "../firmware/tools.js";

/** Figures by name. A name ends in its unit, unless the section has one unit for the rest. */
export type Figures = Readonly<Record<string, number>>;

export interface BenchSection {
  /** Its key in the JSON, and what selects it on the command line. */
  readonly name: string;
  readonly title: string;
  measure(progress: Progress): Promise<Figures>;
}
