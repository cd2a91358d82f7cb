import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { describe, it } from "node:test";
import { setImmediate as pause } from "node:timers/promises";
import { cached, entryPath, keyOf } from "../../../dist/host/firmware/cache.js";
import { scratchFolder } from "../../support/environment.js";

process.env.THINWIRE_CACHE = scratchFolder();

const writing = (text) => async (folder) => {
  await pause();
  writeFileSync(join(folder, "result"), text);
};
const resultOf = (folder) => readFileSync(join(folder, "result"), "utf8");

describe("the build cache", () => {
  it("makes an entry once when several builds want it at the same time", async () => {
    const folders = await Promise.all(["first", "second", "third"].map((text) => cached("race", "key", writing(text))));
    assert.deepEqual(folders.map(resultOf), ["first", "first", "first"]);
  });

  it("keeps nothing of a step that failed", async () => {
    const failing = (folder) => writing("half")(folder).then(() => Promise.reject(new Error("compiler crashed")));
    await assert.rejects(cached("failure", "key", failing), /compiler crashed/);
    assert.deepEqual(readdirSync(dirname(entryPath("failure", "key"))), []);
  });

  it("takes over from a build that was killed", async () => {
    writeFileSync(`${entryPath("killed", "key")}.lock`, String(spawnSync("true").pid));
    assert.equal(resultOf(await cached("killed", "key", writing("done"))), "done");
  });

  it("drops what has not been used for a month, and keeps what has", async () => {
    const [unused, used] = [await cached("age", "unused", writing("")), await cached("age", "used", writing(""))];
    for (const folder of [unused, used]) utimesSync(folder, 0, 0);
    await cached("age", "used", assert.fail);
    await cached("age", "new", writing(""));
    assert.deepEqual([unused, used].map(existsSync), [false, true]);
  });

  it("tells apart inputs that differ only in where they are split", () => {
    assert.notEqual(keyOf(Buffer.from("ab"), Buffer.from("c")), keyOf(Buffer.from("a"), Buffer.from("bc")));
  });
});
