import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import * as library from "../../../dist/host/index.js";
import { root, thinwire } from "../../support/environment.js";

const read = (page) => readFileSync(join(root, page), "utf8");
const PAGES = readdirSync(join(root, "docs"))
  .filter((name) => name.endsWith(".md"))
  .map((name) => `docs/${name}`);

function checkHelp(words) {
  const { status, stdout } = thinwire([...words, "--help"]);
  assert.equal(status, 0);
  assert.match(stdout, /\nExamples?:\n.*thinwire /, `thinwire ${words.join(" ")}`);
  if (!stdout.split("\n")[0].includes("[command]")) return 1;
  const commands = [...(/\nCommands:\n([^]*?)\n\n/.exec(stdout)?.[1] ?? "").matchAll(/^ {2}([a-z]+)/gm)];
  return (
    1 +
    commands.filter(([, name]) => name !== "help").reduce((count, [, name]) => count + checkHelp([...words, name]), 0)
  );
}

test("every --help has an example", () => {
  assert.ok(checkHelp([]) > 20);
});

test("the README lists every page, and every link leads somewhere", () => {
  for (const page of PAGES) assert.ok(read("README.md").includes(`(${page})`), page);
  for (const page of ["README.md", ...PAGES]) {
    for (const [, target] of read(page).matchAll(/\]\((?!https?:|#)([^)#]+)[^)]*\)/g)) {
      assert.ok(existsSync(join(root, dirname(page), target)), `${page} links to ${target}`);
    }
  }
});

test("the library's page names everything that it exports", () => {
  assert.deepEqual(
    Object.keys(library).filter((name) => !read("docs/library.md").includes(`\`${name}\``)),
    [],
  );
});
