/** Parsers for option values. What they refuse is wrong usage, with exit status 2. */
import { InvalidArgumentError } from "commander";

export function integerBetween(lowest: number, highest: number): (text: string) => number {
  return (text) => {
    const value = Number(text);
    if (/^\d+$/.test(text) && value >= lowest && value <= highest) return value;
    throw new InvalidArgumentError(`Give a whole number from ${lowest} to ${highest}.`);
  };
}

export function probability(text: string): number {
  const value = Number(text);
  if (text.trim() !== "" && value >= 0 && value <= 1) return value;
  throw new InvalidArgumentError("Give a probability from 0 to 1.");
}

/** The text for `addHelpText("after", ...)`. */
export function examples(...commandLines: string[]): string {
  return `\nExample${commandLines.length > 1 ? "s" : ""}:\n${commandLines.map((line) => `  ${line}`).join("\n")}`;
}
