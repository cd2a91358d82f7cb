import { Status } from "../../assembly/base/status.js";
import { ThinwireError } from "../errors.js";

/** A numeric enum of the core, used by its reverse mapping. */
export type EnumNames = Readonly<Record<number, string>>;

export function kebabCase(name: string): string {
  return name.replace(/(?<=[a-z0-9])(?=[A-Z])/g, "-").toLowerCase();
}

/** The name of a reason, looked up in `Status` and then in a folder's own reasons. */
export function reasonName(code: number, more: EnumNames = {}): string {
  return kebabCase(Status[code] ?? more[code] ?? `status-${code}`);
}

/** Passes a length through, and throws the reason that a negative result stands for. */
export function unwrap(result: number, more?: EnumNames): number {
  if (result < 0) throw new ThinwireError(reasonName(-result, more));
  return result;
}
