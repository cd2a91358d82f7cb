import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, it } from "node:test";
import { buildImage } from "../../dist/host/firmware/build.js";
import { startEmulator } from "../../dist/host/firmware/emulator.js";
import { flashImage } from "../../dist/host/firmware/flash.js";
import { FLASH_BUDGET_BYTES, RAM_ADDRESS, RAM_BUDGET_BYTES } from "../../dist/host/firmware/layout.js";
import { nucleo } from "../../dist/host/firmware/platforms.js";
import { findTool } from "../../dist/host/firmware/tools.js";
import { Board } from "../../dist/host/serial/board.js";
import { cliPath, root, scratchFolder, thinwire } from "../support/environment.js";
import { needsCompilers, needsQemu } from "./probe.js";

const scratch = scratchFolder();
const newFolder = () => mkdtempSync(join(scratch, "case-"));
const withPath = (folder) => ({ env: { ...process.env, PATH: folder } });

/** Builds a firmware that is only this statement, which may use `sample`. */
function buildStatement(statement) {
  const path = join(newFolder(), "tiny.ts");
  const noise = '@external("hal", "noise") declare function noise(): i32;';
  writeFileSync(path, `${noise}\nexport function poll(): i32 { const sample = noise(); ${statement} }\n`);
  return buildImage({ entries: [path], features: 0 }, nucleo());
}

describe("build", { skip: needsCompilers() }, () => {
  it("keeps the default image within 200 KB of flash and 48 KB of RAM, and finds it in the cache next time", () => {
    const output = join(newFolder(), "firmware.bin");
    const first = thinwire(["build", "--json", "-o", output]);
    assert.equal(first.status, 0, first.stderr);
    const { build_id, flash_bytes, ram_bytes } = JSON.parse(first.stdout);
    const image = readFileSync(output);
    assert.equal(image.length, flash_bytes);
    assert.ok(flash_bytes <= FLASH_BUDGET_BYTES && ram_bytes <= RAM_BUDGET_BYTES, first.stdout);
    assert.ok(image.readUInt32LE(0) < RAM_ADDRESS + ram_bytes, "the stack is counted");

    const second = thinwire(["build"]);
    assert.equal(second.stderr, "");
    assert.match(second.stdout, new RegExp(`build +${build_id}\\n`));
  });

  for (const [what, statement, message] of [
    ["floating point", "return i32(f64(sample) * 1.5);", /tiny\/poll uses floating point/],
    ["64-bit division", "return i32(i64.MAX_VALUE / sample);", /tiny\/poll, .*Avoid 64-bit division/],
    ["allocation", "return new Array<i32>(sample).length;", /the code allocates/],
    ["an import that no board has", 'trace("sample"); return sample;', /imports env.trace/],
  ]) {
    it(`refuses ${what}`, () => assert.rejects(buildStatement(statement), { reason: "unsupported-code", message }));
  }

  it("says by how much an image is too large", () => {
    const statement = "return load<u8>(memory.data(200_000) + sample);";
    return assert.rejects(buildStatement(statement), { reason: "too-large", message: /\d+ bytes more RAM/ });
  });
});

describe("a computer without the tools", () => {
  it("gets one command from doctor that installs them", () => {
    const { status, stdout } = thinwire(["doctor"], withPath(newFolder()));
    assert.equal(status, 1);
    assert.match(stdout, /sudo apt-get install .*llvm-14-dev .*gcc-arm-none-eabi .*qemu-system-arm/);
  });

  it("hears from build what is missing before any work starts", () => {
    const { status, stderr } = thinwire(["build"], withPath(newFolder()));
    assert.equal(status, 1);
    assert.match(stderr, /^thinwire: cannot find gcc, .*apt-get install build-essential/);
  });

  it("is refused a feature that exports keys", () => {
    const { status, stderr } = thinwire(["build", "--features", "tracing"]);
    assert.equal(status, 2);
    assert.match(stderr, /not a feature of an image. Choose from aes-ccm, /);
  });

  it("is refused a WAMR package that is not the pinned one", { skip: needsCompilers() }, () => {
    const folder = newFolder();
    writeFileSync(join(folder, "npm"), "#!/bin/sh\necho other > package.tgz\n", { mode: 0o755 });
    const env = { ...process.env, PATH: `${folder}:${process.env.PATH}`, THINWIRE_CACHE: folder, THINWIRE_WAMR: "" };
    assert.match(thinwire(["build"], { env }).stderr, /is not the pinned package/);
  });
});

describe("emulate", { skip: needsQemu() }, () => {
  for (const [device, signal] of [
    ["qemu", "SIGINT"],
    ["native", "SIGKILL"],
  ]) {
    it(`prints a port on which the ${device} firmware answers, and leaves nothing behind after ${signal}`, async (t) => {
      const env = { ...process.env, TMPDIR: newFolder() };
      const child = spawn(process.execPath, [cliPath, "emulate", "--device", device], { cwd: root, env });
      t.after(() => child.kill("SIGKILL"));
      const ended = once(child, "exit");
      const port = String(await Promise.race([once(child.stdout, "data"), ended])).trim();
      const board = await Board.open(port);
      assert.equal((await board.describe()).radioStatus, "no-radio");
      const unplugged = once(board, "close");
      child.kill(signal);
      assert.deepEqual(await ended, signal === "SIGINT" ? [0, null] : [null, signal]);
      await unplugged;
    });
  }
});

// QEMU already runs the image, and scripts stand in for the programmers. This tests the choices and the confirmation.
describe("flash", { skip: needsQemu() }, () => {
  let emulator;
  before(async () => (emulator = await startEmulator({ device: "qemu" })));
  after(() => emulator?.stop());

  function drive() {
    const folder = newFolder();
    writeFileSync(join(folder, "MBED.HTM"), "");
    return folder;
  }

  /** A PATH with the build's tools, and with `programmer` as a script. */
  function pathWith(programmer, script) {
    const folder = join(newFolder(), "bin");
    mkdirSync(folder);
    for (const tool of ["gcc", "llvm-config-14", "readelf", "arm-none-eabi-gcc"])
      symlinkSync(findTool(tool), join(folder, tool));
    if (programmer) writeFileSync(join(folder, programmer), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    return withPath(folder);
  }

  it("copies the image to the ST-LINK's drive and confirms the build ID", () => {
    const folder = drive();
    const { stdout, stderr } = thinwire(["flash", "--port", emulator.port, "--drive", folder]);
    assert.equal(stdout, `${emulator.port} runs build ${emulator.firmware.buildId}\n`, stderr);
    assert.ok(readFileSync(join(folder, "thinwire.bin")).equals(readFileSync(emulator.firmware.file)));
  });

  for (const [programmer, expected] of [
    ["st-flash", /--connect-under-reset --reset write \S+firmware.bin 0x08000000/],
    ["openocd", /connect_assert_srst -c program \{\S+firmware.bin\} verify reset exit 0x08000000/],
  ]) {
    it(`uses ${programmer}, and passes on its complaint`, () => {
      const { status, stderr } = thinwire(
        ["flash", "--port", emulator.port],
        pathWith(programmer, 'echo "$@" >&2; exit 1'),
      );
      assert.equal(status, 1);
      assert.match(stderr, expected);
    });
  }

  it("says what to install when there is no way to program", () => {
    assert.match(thinwire(["flash", "--port", emulator.port], pathWith()).stderr, /apt-get install stlink-tools/);
  });

  it("fails when the board goes on running another image", async () => {
    const folder = drive();
    writeFileSync(join(folder, "FAIL.TXT"), "The transfer timed out.\r\n");
    const image = { file: emulator.firmware.file, buildId: "0011223344556677" };
    await assert.rejects(flashImage(image, { port: emulator.port, drive: folder, patienceMs: 3000 }), {
      reason: "flash-not-confirmed",
      message: /not 0011223344556677. The ST-LINK says: The transfer timed out.$/,
    });
  });

  it("leaves the board alone when its port is busy or the folder is no ST-LINK's", async () => {
    const [folder, other] = [drive(), newFolder()];
    await assert.rejects(flashImage(emulator.firmware, { port: emulator.port, drive: other }), { reason: "no-drive" });
    const board = await Board.open(emulator.port);
    await assert.rejects(flashImage(emulator.firmware, { port: emulator.port, drive: folder }), {
      reason: "port-busy",
    });
    await board.close();
    assert.ok(![folder, other].some((place) => existsSync(join(place, "thinwire.bin"))));
  });
});
