import assert from "node:assert/strict";
import { it } from "node:test";
import { rohcWorkload } from "../../dist/host/bench/rohc.js";
import { buildFirmware } from "../../dist/host/firmware/build.js";
import { measure } from "../../dist/host/firmware/measure.js";
import { needsProgram } from "../support/environment.js";
import { needsCompilers } from "./probe.js";

const skip = needsCompilers() || needsProgram("qemu-system-arm");

it("ROHC's RTP and UDP profiles run in QEMU, and fit the board beside the endpoint", { skip }, async (context) => {
  // It fails unless each packet comes back as it went in.
  const { operations, codeBytes, memoryBytes } = await measure(rohcWorkload());
  assert.deepEqual(Object.keys(operations), ["compress", "decompress"]);
  const endpoint = await buildFirmware();
  const flashBytes = Object.values(codeBytes).reduce((sum, bytes) => sum + bytes, endpoint.flashBytes + memoryBytes);
  const ramBytes = endpoint.ramBytes + memoryBytes;
  context.diagnostic(`${flashBytes} bytes of flash and ${ramBytes} of RAM`);
  assert.ok(flashBytes <= 512 * 1024 && ramBytes <= 128 * 1024);
});
