import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("../..", import.meta.url));

/** A path inside the installed package, which may be read-only. */
export function packagePath(...parts: string[]): string {
  return join(root, ...parts);
}
