/**
 * Runs a module's top-level statements at build time. A `const` that they compute, such as a slice
 * of static memory, is then a constant to the optimiser, which can prove accesses through it safe.
 */
import type Binaryen from "binaryen";
import { GUARD_BYTES, roundUp } from "./layout.js";

export const INITIALIZER = "initialize";

function declaredMemory(module: Binaryen.Module): Buffer {
  const segments = Array.from({ length: module.getNumMemorySegments() }, (_, i) =>
    module.getMemorySegmentInfoByIndex(i),
  );
  const end = segments.reduce((last, { offset, data }) => Math.max(last, offset + data.byteLength), GUARD_BYTES);
  const memory = Buffer.alloc(roundUp(end, GUARD_BYTES));
  for (const { offset, data } of segments) memory.set(new Uint8Array(data), offset);
  return memory;
}

/** The exports after the statements ran, or undefined if they trapped or wanted the board. */
function initialized(binary: Uint8Array): WebAssembly.Exports | undefined {
  const unavailable = (): never => {
    throw new WebAssembly.RuntimeError("needs the board");
  };
  const imports = new Proxy({}, { get: () => new Proxy({}, { get: () => unavailable }) });
  try {
    const { exports } = new WebAssembly.Instance(new WebAssembly.Module(new Uint8Array(binary)), imports);
    (exports[INITIALIZER] as () => void)();
    return exports;
  } catch (error) {
    if (error instanceof WebAssembly.RuntimeError) return undefined;
    throw error;
  }
}

function constantOf(module: Binaryen.Module, value: number | bigint): Binaryen.ExpressionRef {
  if (typeof value === "number") return module.i32.const(value);
  return module.i64.const(Number(BigInt.asIntN(32, value)), Number(value >> 32n));
}

/** Gives linear memory as the board must start it. Statements that cannot run here are left for the board. */
export function snapshot(binaryen: typeof Binaryen, module: Binaryen.Module): Buffer {
  const memory = declaredMemory(module);
  const globals = Array.from({ length: module.getNumGlobals() }, (_, i) =>
    binaryen.getGlobalInfo(module.getGlobalByIndex(i)),
  );
  const variables = globals.filter(({ mutable }) => mutable);
  if (variables.some(({ type }) => type !== binaryen.i32 && type !== binaryen.i64)) return memory;

  for (const [index, { name }] of variables.entries()) module.addGlobalExport(name, `global ${index}`);
  const exports = initialized(module.emitBinary());
  for (const index of variables.keys()) module.removeExport(`global ${index}`);
  if (!exports) return memory;

  for (const [index, { name, type }] of variables.entries()) {
    module.removeGlobal(name);
    module.addGlobal(name, type, true, constantOf(module, (exports[`global ${index}`] as WebAssembly.Global).value));
  }
  module.removeExport(INITIALIZER);
  return Buffer.from((exports.memory as WebAssembly.Memory).buffer.slice(0, memory.length));
}
