import assert from "node:assert/strict";
import { cpSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { pathToFileURL } from "node:url";
import { needsProgram, root } from "../support/environment.js";
import { projectWith, run, tarball } from "./support.js";

const PAGES = [
  "README.md",
  ...readdirSync(join(root, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];
const needsToolchain =
  needsProgram("arm-none-eabi-gcc", "gcc-arm-none-eabi libnewlib-arm-none-eabi") ||
  needsProgram("llvm-config-14", "llvm-14-dev");

function blocksOf(page, language) {
  const blocks = readFileSync(join(root, page), "utf8").matchAll(
    new RegExp(`^\`\`\`${language}\\n([^]*?)^\`\`\``, "gm"),
  );
  return [...blocks].map((match) => match[1]);
}

function filesUnder(folder) {
  return readdirSync(folder, { recursive: true }).map((name) => `${name} ${statSync(join(folder, name)).mtimeMs}`);
}

/** Compiles strictly against the installed types, and runs the result. */
function runTypeScript(project, source) {
  writeFileSync(join(project, "program.ts"), source);
  const options = ["--strict", "--module", "nodenext", "--target", "es2022", "--types", "node"];
  run(project, process.execPath, join(root, "node_modules/typescript/bin/tsc"), ...options, "program.ts");
  return run(project, process.execPath, "program.js");
}

function checkInstallation(project) {
  assert.match(run(project, "npx", "thinwire", "demo"), /11 more than its payload/);
  const program = `
    import { deriveRules, parseConnection } from "thinwire";
    const connection = parseConnection("conn a\\n left=cafe::1\\n right=cafe::2\\n authby=secret", { needSecrets: false });
    const bytes: number = deriveRules(connection)[0].overheadBytes;
    // @ts-expect-error The types are real.
    const wrong: string = bytes;
    console.log(wrong);`;
  assert.equal(runTypeScript(project, program), "15\n");

  const before = filesUnder(join(project, "node_modules"));
  assert.match(run(project, "npx", "thinwire", "build"), /flash/i);
  assert.deepEqual(filesUnder(join(project, "node_modules")), before);
}

test(
  "from a git URL: the demo runs, the library has types, and build leaves node_modules alone",
  { skip: needsToolchain },
  () => {
    checkInstallation(projectWith(`git+${pathToFileURL(root)}`));
  },
);

describe("from a tarball", { skip: needsToolchain }, () => {
  const project = projectWith(tarball());
  cpSync(join(project, "node_modules/thinwire/examples"), join(project, "examples"), { recursive: true });

  test("the demo runs, the library has types, and build leaves node_modules alone", () => checkInstallation(project));

  for (const page of PAGES) {
    const commands = blocksOf(page, "sh").filter((block) => !/^npm /m.test(block));
    const programs = blocksOf(page, "ts").filter((block) => block.includes('from "thinwire";'));
    if (commands.length + programs.length === 0) continue;
    test(`the commands and programs of ${page} run`, () => {
      for (const block of commands) run(project, "bash", "-eo", "pipefail", "-c", block);
      for (const program of programs) runTypeScript(project, program);
    });
  }
});
