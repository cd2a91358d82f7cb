import assert from "node:assert/strict";
import { spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import * as fs from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { openPacketWriter } from "../../../dist/host/capture/write.js";
import { fromHex, scratchFolder } from "../../support/environment.js";
import { collect, IPV4, IPV6, outcomes, pcap } from "./support.js";

const COPY = fileURLToPath(new URL("copy.js", import.meta.url));
const copy = (args, options) => spawnSync(process.execPath, [COPY, ...args], { encoding: "utf8", ...options });

test("each kind of packet reads back from its capture, with its time", async () => {
  const path = join(scratchFolder(), "out.pcap");
  for (const [kind, content, packet] of [
    ["ip", "ip", IPV6],
    ["ppp", "ppp", "002d01"],
    ["rohc", "any", "fd00"],
    ["opaque", "any", "08"],
  ]) {
    const writer = openPacketWriter(path, { kind });
    writer.write(fromHex(packet), 1_700_000_000_123_456);
    writer.commit();
    assert.deepEqual(await outcomes(path, { content }), [packet]);
    assert.equal((await collect(path))[0].timeMicroseconds, 1_700_000_000_123_456);
  }
});

test("refused packets are named and counted, the rest go on, and the status is 1", () => {
  const { status, stdout, stderr } = copy([], { input: `${IPV6}\nff\nxy\n${IPV4.replace("66ad", "0000")}\n` });
  assert.deepEqual([status, stdout], [1, `${IPV6}\n${IPV4.replace("66ad", "0000")}\n`]);
  assert.match(stderr, /packet 2: no-matching-rule\n.*packet 3: bad-hex: line 3/);
  assert.match(
    stderr,
    /1 of 4 packets have an offloaded checksum.*\n.*2 of 4 packets not processed: 1 no-matching-rule, 1 bad-hex/,
  );
});

test("the input is never overwritten, under any of its names", () => {
  const folder = scratchFolder();
  const [input, link] = [join(folder, "in"), join(folder, "link")];
  fs.writeFileSync(input, IPV6);
  fs.symlinkSync(input, link);
  assert.match(copy([input, link]).stderr, /is also the input/);
  assert.match(copy(["-", input], { stdio: [fs.openSync(input), "pipe", "pipe"] }).stderr, /is also the input/);
  assert.equal(fs.readFileSync(input, "utf8"), IPV6);
});

test("a job that fails or is killed leaves the old output and nothing else", async () => {
  const folder = scratchFolder();
  const output = join(folder, "out");
  fs.writeFileSync(output, "old");
  assert.match(
    copy(["-", output], { input: Buffer.concat([pcap(101, [IPV6]), Buffer.alloc(16, 0xff)]) }).stderr,
    /damaged/,
  );
  const child = spawn(process.execPath, [COPY, "-", output]);
  child.stdin.write(`${`${IPV6}\n`.repeat(5000)}ff\n`);
  await once(child.stderr, "data");
  child.kill("SIGKILL");
  await once(child, "exit");
  assert.deepEqual([fs.readdirSync(folder), fs.readFileSync(output, "utf8")], [["out"], "old"]);
});
