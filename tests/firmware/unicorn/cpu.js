/** A Cortex-M4 core from the Unicorn library, with no peripherals and no interrupt controller. */
import koffi from "koffi";

/** From unicorn.h and arm.h. */
const [ARCH_ARM, MODE_THUMB, CORTEX_M4, SET_CPU_MODEL] = [1, 0x10, 9, 0x44000007];
const REGISTERS = { pc: 11, sp: 12, lr: 10, primask: 123 };
export const Access = { read: 1, write: 2, execute: 4 };
const THUMB = 1;
const NOWHERE = 0xfffffff0;

const Read = koffi.pointer(koffi.proto("uint64_t McuRead(void *, uint64_t, uint32_t, void *)"));
const Write = koffi.pointer(koffi.proto("void McuWrite(void *, uint64_t, uint32_t, uint64_t, void *)"));

function bind() {
  const library = koffi.load("libunicorn.so.2");
  const declarations = [
    "int uc_open(int, int, _Out_ void **)",
    "int uc_close(void *)",
    "int uc_ctl(void *, int, ...)",
    "const char *uc_strerror(int)",
    "int uc_mem_map(void *, uint64_t, size_t, uint32_t)",
    "int uc_mmio_map(void *, uint64_t, size_t, McuRead *, void *, McuWrite *, void *)",
    "int uc_mem_read(void *, uint64_t, _Out_ uint8_t *, size_t)",
    "int uc_mem_write(void *, uint64_t, const uint8_t *, size_t)",
    "int uc_reg_read(void *, int, _Out_ uint32_t *)",
    "int uc_reg_write(void *, int, const uint32_t *)",
    "int uc_emu_start(void *, uint64_t, uint64_t, uint64_t, size_t)",
    "int uc_context_alloc(void *, _Out_ void **)",
    "int uc_context_free(void *)",
    "int uc_context_save(void *, void *)",
    "int uc_context_restore(void *, void *)",
  ];
  return Object.fromEntries(declarations.map((text) => [/uc_(\w+)/.exec(text)[1], library.func(text)]));
}

let unicorn;

/** node:test's `skip` option. */
export function needsUnicorn() {
  try {
    unicorn ??= bind();
    return false;
  } catch {
    return "needs Unicorn 2: apt-get install libunicorn-dev";
  }
}

export class Cpu {
  #engine;
  #context;
  #callbacks = [];
  #failure;

  constructor() {
    unicorn ??= bind();
    const out = [null];
    unicorn.open(ARCH_ARM, MODE_THUMB, out);
    [this.#engine] = out;
    this.#call("ctl", SET_CPU_MODEL, "int", CORTEX_M4);
    this.#call("context_alloc", out);
    [this.#context] = out;
  }

  close() {
    unicorn.context_free(this.#context);
    unicorn.close(this.#engine);
    for (const callback of this.#callbacks) koffi.unregister(callback);
  }

  #call(name, ...values) {
    const status = unicorn[name](this.#engine, ...values);
    if (this.#failure) throw this.#failure;
    if (status !== 0) throw new Error(`uc_${name}: ${unicorn.strerror(status)} at 0x${this.get("pc").toString(16)}`);
  }

  mapMemory(address, size, access) {
    this.#call("mem_map", address, size, access);
  }

  /** What `read` or `write` throws comes out of `run`, since it cannot cross the library. */
  mapDevice(address, size, read, write) {
    const guarded = (work) => {
      try {
        return this.#failure ? 0 : work();
      } catch (error) {
        this.#failure = error;
        return 0;
      }
    };
    const callbacks = [
      koffi.register((_, offset, width) => guarded(() => read(address + offset, width) >>> 0), Read),
      koffi.register(
        (_, offset, width, value) => guarded(() => write(address + offset, Number(value) >>> 0, width)),
        Write,
      ),
    ];
    this.#callbacks.push(...callbacks);
    this.#call("mmio_map", address, size, callbacks[0], null, callbacks[1], null);
  }

  read(address, length) {
    const bytes = Buffer.alloc(length);
    this.#call("mem_read", address, bytes, length);
    return bytes;
  }

  write(address, bytes) {
    this.#call("mem_write", address, bytes, bytes.length);
  }

  get(register) {
    const out = [0];
    unicorn.reg_read(this.#engine, REGISTERS[register], out);
    return out[0];
  }

  set(register, value) {
    this.#call("reg_write", REGISTERS[register], [register === "pc" ? (value | THUMB) >>> 0 : value]);
  }

  /** Stops after so many instructions, or behind a WFI. */
  run(instructions) {
    this.#call("emu_start", (this.get("pc") | THUMB) >>> 0, NOWHERE, 0, instructions);
  }

  /** Runs a handler to its end, as an exception would. It returns to `landing`, which must be a WFI. */
  interrupt(handler, landing) {
    const EXCEPTION_FRAME_BYTES = 32;
    this.#call("context_save", this.#context);
    this.set("sp", (this.get("sp") - EXCEPTION_FRAME_BYTES) & ~7);
    this.set("lr", landing | THUMB);
    this.set("pc", handler);
    this.run(10_000);
    if (this.get("pc") !== landing + 2) throw new Error(`the handler at 0x${handler.toString(16)} did not return`);
    this.#call("context_restore", this.#context);
  }
}
