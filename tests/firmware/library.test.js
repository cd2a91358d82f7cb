/** What goes into a RIOT build from this side. RIOT itself is not here, so boards/riot's C is not compiled. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, it } from "node:test";
import { buildLibrary } from "../../dist/host/firmware/build.js";
import { readSymbols } from "../../dist/host/firmware/elf.js";
import { native, nucleo } from "../../dist/host/firmware/platforms.js";
import { makeRiot } from "../../dist/host/firmware/riot.js";
import { needsProgram, root, scratchFolder, thinwire } from "../support/environment.js";
import { modulePath, needsCompilers } from "./probe.js";

const source = { entries: [modulePath("probe")], features: 0 };
const boards = (...parts) => join(root, "boards", ...parts);
const halFunctions = (text) => [...new Set(text.match(/\bhal_\w+(?=\()/g))].sort();

describe("the library for RIOT", { skip: needsCompilers() || needsProgram("make") }, () => {
  for (const platform of [nucleo, native]) {
    it(`needs only hal.h and the C library on ${platform.name}`, async () => {
      const { compiler, flags } = platform();
      const { folder } = await buildLibrary(source, platform());
      const output = join(scratchFolder(), "linked.elf");
      const hal = halFunctions(readFileSync(join(folder, "hal.h"), "utf8")).map(
        (name) => `-Wl,--defsym=${name}=runtime_run`,
      );
      const entry = ["-nostartfiles", "-Wl,--entry=runtime_run", join(folder, "libthinwire.a"), "-lm", "-o", output];
      execFileSync(compiler, [...flags, ...hal, ...entry]);
      assert.ok((await readSymbols(output)).some(({ name }) => name === "module_code"));
    });
  }

  it("finds every function of hal.h defined in boards/riot", () => {
    const files = readdirSync(boards("riot")).filter((name) => name.endsWith(".c"));
    const definitions = files.flatMap((name) => readFileSync(boards("riot", name), "utf8").match(/^\w.*\)$/gm));
    assert.deepEqual(
      halFunctions(definitions.join("\n")),
      halFunctions(readFileSync(boards("common", "hal.h"), "utf8")),
    );
  });

  it("reaches the checkout's Makefile.include, whose complaint is passed on", async () => {
    const checkout = scratchFolder();
    writeFileSync(join(checkout, "Makefile.include"), "$(error $(BOARD) links $(ARCHIVES))\n");
    const library = await buildLibrary(source, native());
    const message = new RegExp(`native links +${library.folder}/libthinwire.a`);
    await assert.rejects(
      makeRiot(checkout, "native", library, () => {}),
      { message },
    );
  });

  it("is not built for a folder that is no checkout", () => {
    assert.match(thinwire(["build", "--riot", scratchFolder()]).stderr, /is not a RIOT checkout/);
    assert.match(thinwire(["emulate", "--riot"], { env: { ...process.env, RIOTBASE: "" } }).stderr, /set RIOTBASE/);
  });
});
