import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { root, scratchFolder } from "../support/environment.js";

/** Runs a program that must succeed, and returns its output. */
export function run(cwd, program, ...args) {
  const { status, stdout, stderr } = spawnSync(program, args, { cwd, encoding: "utf8", maxBuffer: 1 << 26 });
  assert.equal(status, 0, `${program} ${args.join(" ")}\n${stdout}${stderr}`);
  return stdout;
}

/** An empty project, with the package installed from `source`. */
export function projectWith(source) {
  const folder = scratchFolder();
  writeFileSync(join(folder, "package.json"), JSON.stringify({ private: true, type: "module" }));
  run(folder, "npm", "install", "--prefer-offline", "--no-audit", "--no-fund", source);
  return folder;
}

export function tarball() {
  const folder = scratchFolder();
  return join(folder, run(root, "npm", "pack", "--silent", "--pack-destination", folder).trim().split("\n").at(-1));
}
