/** What a test needs from outside the checkout. Each `needs...` gives node:test's `skip` option. */
import { spawnSync } from "node:child_process";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const root = fileURLToPath(new URL("../..", import.meta.url));

/** A path in the folder of third-party test data, which is not part of the project. */
export function sharedPath(...parts) {
  return join(process.env.THINWIRE_TEST_DATA ?? join(root, "..", "shared"), ...parts);
}

export function needsShared() {
  return !existsSync(sharedPath("vectors")) && "needs the third-party test data; set THINWIRE_TEST_DATA to its folder";
}

export function needsProgram(program, debianPackages = program) {
  const found = spawnSync("sh", ["-c", 'command -v "$0"', program]).status === 0;
  return !found && `needs ${program}: apt-get install ${debianPackages}`;
}

export function needsRoot() {
  return process.getuid?.() !== 0 && "needs root, to make network namespaces";
}

const scratchFolders = [];
process.once("exit", () => scratchFolders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A folder that is removed when the process ends. */
export function scratchFolder() {
  scratchFolders.push(mkdtempSync(join(tmpdir(), "thinwire-")));
  return scratchFolders.at(-1);
}

export const cliPath = join(root, "dist", "host", "cli", "main.js");

/** Runs the command line to its end; gives `status`, `stdout` and `stderr`. */
export function thinwire(args, options = {}) {
  return spawnSync(process.execPath, [cliPath, ...args], { encoding: "utf8", maxBuffer: 1 << 28, ...options });
}

export const fromHex = (text) => new Uint8Array(Buffer.from(text.replace(/\s/g, ""), "hex"));
export const toHex = (bytes) => Buffer.from(bytes).toString("hex");
