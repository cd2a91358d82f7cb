import { readFileSync } from "node:fs";
import { join } from "node:path";
import { ThinwireError } from "../errors.js";
import { packagePath } from "../paths.js";

/** What assembly/entry/memory.ts exports. */
interface MemoryExports {
  readonly memory: WebAssembly.Memory;
  openMemory(arenaBytes: number): number;
  allocateBuffer(length: number): number;
  releaseBuffer(start: number): void;
  arenaBytesInUse(): number;
}

const modules = new Map<string, WebAssembly.Module>();

function loadModule(name: string): WebAssembly.Module {
  const path = join(process.env.THINWIRE_WASM_DIR ?? packagePath("dist", "wasm"), `${name}.wasm`);
  const module = modules.get(path) ?? new WebAssembly.Module(readFileSync(path));
  modules.set(path, module);
  return module;
}

/** One running copy of an entry module. Its memory never grows, so views of it stay valid. */
export class CoreInstance<Exports> {
  readonly exports: Exports & MemoryExports;
  readonly memory: Uint8Array;

  constructor(name: string, arenaBytes: number, imports: WebAssembly.Imports = {}) {
    this.exports = new WebAssembly.Instance(loadModule(name), imports).exports as Exports & MemoryExports;
    if (!this.exports.openMemory(arenaBytes)) throw new ThinwireError("out-of-memory");
    this.memory = new Uint8Array(this.exports.memory.buffer);
  }

  /** A buffer inside the module. Pass its `byteOffset` as the address. */
  allocate(length: number): Uint8Array {
    const start = this.exports.allocateBuffer(length);
    if (start === 0) throw new ThinwireError("out-of-memory");
    return this.memory.subarray(start, start + length);
  }

  /** Lends the module a copy of `bytes`, which is wiped afterwards. */
  lend<T>(bytes: Uint8Array, use: (start: number, length: number) => T): T {
    const buffer = this.allocate(bytes.length);
    buffer.set(bytes);
    try {
      return use(buffer.byteOffset, buffer.length);
    } finally {
      this.exports.releaseBuffer(buffer.byteOffset);
    }
  }

  /** A copy of bytes in the module's memory. */
  read(start: number, length: number): Uint8Array {
    return this.memory.slice(start, start + length);
  }
}
