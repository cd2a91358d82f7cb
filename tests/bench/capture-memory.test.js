import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { IPV6, pcap } from "../host/capture/support.js";
import { root, scratchFolder } from "../support/environment.js";

const FILE_HEADER_BYTES = 24;

test("memory stays flat from 100,000 to 1,000,000 packets", (context) => {
  const folder = scratchFolder();
  const [input, output] = [join(folder, "in.pcap.gz"), join(folder, "out.pcap")];
  const one = pcap(101, [IPV6]);
  const record = one.subarray(FILE_HEADER_BYTES);
  const [few, many] = [100_000, 1_000_000].map((count) => {
    const thousand = gzipSync(Buffer.alloc(1000 * record.length, record));
    writeFileSync(input, Buffer.concat([gzipSync(pcap(101, [])), ...new Array(count / 1000).fill(thousand)]));
    const { stderr } = spawnSync(process.execPath, [join(root, "tests/host/capture/copy.js"), input, output]);
    assert.equal(statSync(output).size, FILE_HEADER_BYTES + count * record.length);
    return Number(/peak (\d+)/.exec(stderr)[1]);
  });
  context.diagnostic(`peak resident memory: ${few} KB, then ${many} KB`);
  assert.ok(many < 1.3 * few);
});
