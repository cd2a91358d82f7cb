/** The firmware's module in Node.js, on a HAL of plain objects and in virtual time. */
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { Duplex } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { Feature } from "../../dist/assembly/base/feature.js";
import { compileModule } from "../../dist/host/core/compile.js";
import { firmwareSources } from "../../dist/host/firmware/application.js";
import { DEFAULT_FEATURES } from "../../dist/host/firmware/features.js";
import { root } from "./environment.js";
import { Air, Sx1272Model } from "./sx1272-model.js";

const FEATURES = DEFAULT_FEATURES | Feature.ManualKeys;

/** The build that traps on any slice overrun, with an application if one is named. */
export async function compileFirmware(application) {
  const folder = join(root, "build", "hosted", application ? basename(application, ".ts") : "plain");
  const output = join(folder, "firmware.wasm");
  await compileModule({ ...firmwareSources(folder, application), output, target: "checked", features: FEATURES });
  // A test beside this one may be writing the same bytes to the same file.
  for (let tries = 0; ; tries++, await sleep(100)) {
    const bytes = readFileSync(output);
    if (WebAssembly.validate(bytes) || tries === 10) return new WebAssembly.Module(bytes);
  }
}

export class PowerCut extends Error {}
class Restart extends Error {}

/** Two banks of NOR flash. */
export class Flash {
  /** Words written and banks erased so far. The operation with the number `cutAt` is left half done. */
  operations = 0;
  cutAt = Infinity;
  /** Worn-out flash reports success and changes nothing. */
  worn = false;
  erasures = 0;

  constructor(size = 16384) {
    this.banks = [0, 1].map(() => new Uint8Array(size).fill(0xff));
  }

  clone() {
    return Object.assign(new Flash(), { banks: this.banks.map((bank) => bank.slice()) });
  }

  contains(bytes) {
    return this.banks.some((bank) => Buffer.from(bank).includes(bytes));
  }

  write(bank, offset, bytes) {
    if (offset % 4 !== 0 || bytes.length % 4 !== 0 || offset + bytes.length > this.banks[bank].length) {
      throw new Error(`flash: ${bytes.length} bytes written at ${offset}`);
    }
    for (let word = 0; word < bytes.length && !this.worn; word += 4) {
      const isCut = this.operations++ === this.cutAt;
      for (let i = word; i < word + 4; i++) this.banks[bank][offset + i] &= bytes[i] | (isCut ? 0x55 : 0);
      if (isCut) throw new PowerCut();
    }
  }

  erase(bank) {
    if (this.worn) return;
    if (this.operations++ === this.cutAt) {
      // The start of a bank may as well be the part that survives.
      this.banks[bank].fill(0xff, this.cutAt % 2 ? 0 : 64, this.cutAt % 2 ? 64 : undefined);
      throw new PowerCut();
    }
    this.banks[bank].fill(0xff);
    this.erasures++;
  }
}

/** Boards that share a clock and the air. */
export class Bench {
  microseconds = 0;
  boards = [];
  air = new Air(() => this.microseconds);

  /** Options: `flash`, `chip` (null for no shield), `noise`. The board is not yet powered. */
  add(module, options = {}) {
    const board = new HostedBoard(this, module, options);
    this.boards.push(board);
    return board;
  }

  /** Lets time pass. A board is polled only when its sleep is over, or its UART or DIO0 wakes it. */
  run(milliseconds = 0, until = () => false) {
    const end = this.microseconds + milliseconds * 1000;
    for (let spins = 0; ; spins++) {
      const awake = this.boards.filter((board) => board.isAwake);
      for (const board of awake) board.poll();
      if (spins > 10000) throw new Error("a board never sleeps");
      if (awake.length > 0) continue;
      if (this.microseconds >= end || until()) return;
      this.microseconds = Math.min(end, this.air.nextChange(), ...this.boards.map((board) => board.wakeAt));
      spins = 0;
    }
  }
}

export class HostedBoard {
  wakeAt = Infinity;
  busStuck = false;
  /** What MISO reads with no shield. */
  idleMiso = 0;
  fault;
  /** Packets to and from an application in C. */
  delivered = [];
  outgoing = [];
  /** Called with what the UART writes. */
  onOutput = () => {};
  #input = [];

  constructor(bench, module, { flash = new Flash(), chip = new Sx1272Model(bench.air), noise = () => 0x321 }) {
    Object.assign(this, { bench, module, flash, chip, noise });
  }

  get isAwake() {
    if (!this.exports) return false;
    return this.bench.microseconds >= this.wakeAt || this.#input.length > 0 || this.chip?.interruptLevels() > 0;
  }

  powerOn() {
    this.bootedAt = this.bench.microseconds;
    this.#input = [];
    this.exports = new WebAssembly.Instance(this.module, { hal: this.#hal() }).exports;
    this.memory = new Uint8Array(this.exports.memory.buffer);
    this.#guard(() => this.exports.start());
    return this;
  }

  poll() {
    this.#guard(() => this.exports.poll());
  }

  /** Puts bytes on the UART and lets every board react. */
  input(bytes) {
    if (this.exports) this.#input = this.#input.concat(Array.from(bytes));
    this.bench.run();
  }

  /** A stream to the UART, for the host's classes. `damage` sees each chunk and its direction. */
  line(damage = (chunk) => chunk) {
    const line = new Duplex({
      read() {},
      write: (chunk, _, done) => {
        this.input(damage(chunk, "to-board"));
        done();
      },
    });
    this.onOutput = (chunk) => line.destroyed || line.push(damage(chunk, "to-host"));
    return line;
  }

  #guard(call) {
    try {
      const sleep = call() ?? 0;
      this.wakeAt = this.bench.microseconds + sleep * 1000;
    } catch (error) {
      if (error instanceof Restart) return void this.powerOn();
      if (!(error instanceof PowerCut)) throw error;
      this.exports = undefined;
      this.wakeAt = Infinity;
    }
  }

  #hal() {
    const at = (start, length) => this.memory.subarray(start, start + length);
    const give = (start, bytes) => (at(start, bytes.length).set(bytes), bytes.length);
    return {
      now: () => BigInt(Math.floor((this.bench.microseconds - this.bootedAt) / 1000)),
      delay: (microseconds) => void (this.bench.microseconds += microseconds),
      uartRead: (start, capacity) => give(start, this.#input.splice(0, capacity)),
      uartWrite: (start, length) => this.onOutput(at(start, length).slice()),
      spiTransfer: (start, length) => {
        if (this.busStuck) return -1;
        if (this.chip) this.chip.transfer(at(start, length));
        else at(start, length).fill(this.idleMiso);
        return 0;
      },
      radioReset: (level) => this.chip?.setReset(level),
      radioAntenna: (level) => this.chip?.setAntenna(level),
      radioInterrupt: () => this.chip?.interruptLevels() ?? 0,
      storageSize: () => this.flash.banks[0].length,
      storageRead: (bank, offset, start, length) => {
        if (offset + length > this.flash.banks[bank].length) throw new Error("flash: read past the end");
        give(start, this.flash.banks[bank].subarray(offset, offset + length));
      },
      storageWrite: (bank, offset, start, length) => this.flash.write(bank, offset, at(start, length)) ?? 0,
      storageErase: (bank) => this.flash.erase(bank) ?? 0,
      noise: () => this.noise(),
      buildId: (start) => give(start, Buffer.from("hosted!!")),
      lastFault: (start) => (this.fault ? give(start, new Uint8Array(Uint32Array.from(this.fault).buffer)) : 0),
      restart: () => {
        throw new Restart();
      },
      deliver: (start, length) => this.delivered.push(at(start, length).slice()),
      takeOutgoing: (start) => give(start, this.outgoing.shift() ?? []),
    };
  }
}
