/** Builds entry.ts and calls it with byte arrays. */
import assert from "node:assert/strict";
import { mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { compileModule } from "../../../dist/host/core/compile.js";
import { exclusively } from "../../../dist/host/firmware/cache.js";
import { root } from "../../support/environment.js";

const ARENA_BYTES = 1 << 12;
const BUFFER_PAGES = 4;
const PAGE = 1 << 16;

const modules = new WeakMap();

export const VARIANTS = {
  desktop: { target: "desktop" },
  "cortex-m4": { target: "firmware", cortexM4: true },
};

/** Test files run side by side and share these builds. */
export async function build(name, options = VARIANTS[name]) {
  const folder = join(root, "build", "crypto");
  const output = join(folder, `${name}.wasm`);
  mkdirSync(folder, { recursive: true });
  return exclusively(output, async () => {
    await compileModule({ entries: [join(root, "tests", "host", "crypto", "entry.ts")], output, ...options });
    return readFileSync(output);
  });
}

/**
 * An instance whose functions take byte arrays as slices. Each array is copied in, to an odd address,
 * and copied back after the call. An array that is passed twice is one buffer.
 */
export function instantiate(binary) {
  if (!modules.has(binary)) modules.set(binary, new WebAssembly.Module(binary));
  const { exports } = new WebAssembly.Instance(modules.get(binary));
  exports.openMemory(ARENA_BYTES);
  const buffersStart = exports.memory.grow(BUFFER_PAGES) * PAGE;
  const memory = new Uint8Array(exports.memory.buffer);

  function call(name, parameters) {
    const starts = new Map();
    let next = buffersStart;
    for (const bytes of new Set(parameters.filter((parameter) => parameter instanceof Uint8Array))) {
      next = (next + 1) | 1;
      starts.set(bytes, next);
      memory.set(bytes, next);
      next += bytes.length;
    }
    const toSlice = (bytes) => (BigInt(bytes.length) << 32n) | BigInt(starts.get(bytes));
    const result = exports[name](...parameters.map((value) => (starts.has(value) ? toSlice(value) : value)));
    for (const [bytes, start] of starts) bytes.set(memory.subarray(start, start + bytes.length));
    return result;
  }

  const functions = Object.keys(exports).map((name) => [name, (...parameters) => call(name, parameters)]);
  return { ...Object.fromEntries(functions), ownMemory: () => memory.slice(0, buffersStart) };
}

export function withCipher(core, suite, message, use) {
  const cipher = core.createCipher(suite.encryption, suite.keyBits, suite.integrity, message.key, message.integrityKey);
  assert.notEqual(cipher, 0);
  use(cipher);
  core.releaseCipher(cipher);
}

export function keyPair(core, group) {
  const privateKey = new Uint8Array(core.privateLength(group));
  const publicValue = new Uint8Array(core.publicLength(group));
  core.generateKeyPair(group, privateKey, publicValue);
  return { privateKey, publicValue };
}
