/**
 * Runs the tests: `test.js [--all] [SUITE...]`. A suite is a folder of tests/. With CI set, a
 * skipped test is a failure.
 */
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { parseArgs } from "node:util";
import { packagePath } from "../host/paths.js";

const QUICK_SUITES = ["assembly", "host"];
const SLOW_SUITES = ["firmware", "interop", "bench", "package"];

function node(...commandLine: string[]): boolean {
  return spawnSync(process.execPath, commandLine, { stdio: "inherit", cwd: packagePath() }).status === 0;
}

function runAsPect(): boolean {
  const configuration = ["-c", "tests/assembly/as-pect.config.js", "-a", "tests/assembly/as-pect.asconfig.json"];
  return node("node_modules/@as-pect/cli/bin/asp.js", ...configuration, "--summary", "tests/assembly/**/*.spec.ts");
}

function runNodeTests(suite: string): boolean {
  const folder = packagePath("tests", suite);
  if (!existsSync(folder)) throw new Error(`no test suite is called ${suite}`);
  const files = readdirSync(folder, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".test.js"));
  const report = packagePath("build", `${suite}.tap`);
  mkdirSync(packagePath("build"), { recursive: true });
  const passed = node(
    "--test",
    `--test-concurrency=${suite === "host" ? availableParallelism() : 1}`,
    ...["--test-reporter=spec", "--test-reporter-destination=stdout"],
    ...["--test-reporter=tap", `--test-reporter-destination=${report}`],
    ...files.map((name) => `${folder}/${name}`),
  );
  const skipped = [...readFileSync(report, "utf8").matchAll(/ok \d+ - .* # SKIP ?(.*)/g)].map((match) => match[1]);
  for (const reason of new Set(skipped)) console.log(`skipped: ${reason}`);
  return passed && !(process.env.CI && skipped.length > 0);
}

const { values, positionals } = parseArgs({ options: { all: { type: "boolean" } }, allowPositionals: true });
const suites = positionals.length > 0 ? positionals : [...QUICK_SUITES, ...(values.all ? SLOW_SUITES : [])];

// The fuzz tests share these builds, so make them before the tests run side by side.
if (suites.includes("host") && !node("dist/scripts/build-core.js", "--checked")) process.exit(1);
const failed = suites.filter((suite) => !(suite === "assembly" ? runAsPect() : runNodeTests(suite)));

if (!values.all && positionals.length === 0) {
  console.log(`"npm test -- --all" adds ${SLOW_SUITES.join(", ")}; docs/testing.md lists the packages they need.`);
}
if (failed.length > 0) {
  console.error(`failed: ${failed.join(", ")}`);
  process.exitCode = 1;
}
