/** A Nucleo-F411RE in virtual time: Unicorn's core, and models of all that the firmware touches. */
import { Duplex } from "node:stream";
import { setImmediate as yieldToHost } from "node:timers/promises";
import { Air, Sx1272Model } from "../../support/sx1272-model.js";
import { Access, Cpu } from "./cpu.js";
import { Adc, Exti, Gpio, Shield, Spi, Syscfg, Usart } from "./io.js";
import { bit, insist } from "./peripheral.js";
import { Flash, Pwr, Rcc, SystemControl, Tim2, Watchdog } from "./system.js";

const [FLASH, STORAGE, RAM, PERIPHERALS, SYSTEM, BOOT_ROM] = [
  0x08000000, 0x08040000, 0x20000000, 0x40000000, 0xe000e000, 0x1fff0000,
];
const RAM_BYTES = 0x20000;
const WFI = Buffer.of(0x30, 0xbf);
const [POWER_ON_RESET, SOFTWARE_RESET, WATCHDOG_RESET] = [0x0e000000, 0x14000000, 0x24000000];
/** Interrupts are taken between slices, each well under a byte on the UART. An instruction counts as two cycles. */
const SLICE_MICROSECONDS = 20;
const CYCLES_PER_INSTRUCTION = 2;
const HOST_TURN_MICROSECONDS = 5000;

/** By address: the model, and the register and bit that give it a clock. */
const MAP = new Map([
  [0x40000000, ["tim2", "APB1ENR", 0]],
  [0x40003000, ["watchdog"]],
  [0x40004400, ["usart", "APB1ENR", 17]],
  [0x40007000, ["pwr", "APB1ENR", 28]],
  [0x40012000, ["adc", "APB2ENR", 8]],
  [0x40013000, ["spi", "APB2ENR", 12]],
  [0x40013800, ["syscfg", "APB2ENR", 14]],
  [0x40013c00, ["exti"]],
  [0x40020000, ["gpioA", "AHB1ENR", 0]],
  [0x40020400, ["gpioB", "AHB1ENR", 1]],
  [0x40020800, ["gpioC", "AHB1ENR", 2]],
  [0x40023800, ["rcc"]],
  [0x40023c00, ["flash"]],
]);

export class Nucleo {
  /** Microseconds since the first power-on. */
  time = 0;
  asleepFor = 0;
  /** How often in a row the same register has been read. */
  repeats = 0;
  storage = Buffer.alloc(2 * Flash.SECTOR_BYTES, 0xff);
  line = { incoming: [], overruns: 0, send: (byte) => this.#sent.push(byte) };
  air = new Air(() => this.time);
  #cpu = new Cpu();
  #sent = [];
  #access = { address: 0, since: 0 };
  #asleep = false;

  /** The host's end of the UART. */
  uart = new Duplex({
    read: () => undefined,
    write: (bytes, _, done) => done(Usart.schedule(this.line, bytes, this.time)),
  });

  /** @param faults Any of noShield, noExternalClock, deadPll, stuckBus, writeProtected and timerStart. */
  constructor(image, faults = {}) {
    this.faults = faults;
    this.chip = faults.noShield ? undefined : new Sx1272Model(this.air);
    const cpu = this.#cpu;
    cpu.mapMemory(FLASH, STORAGE - FLASH, Access.read | Access.execute);
    cpu.write(FLASH, image);
    cpu.mapMemory(BOOT_ROM, 0x1000, Access.read | Access.execute);
    cpu.write(BOOT_ROM, WFI);
    cpu.mapMemory(RAM, RAM_BYTES, Access.read | Access.write | Access.execute);
    cpu.mapDevice(
      STORAGE,
      this.storage.length,
      (address, width) => this.flash.readCell(address - STORAGE, width),
      (address, value, width) => this.flash.writeCell(address - STORAGE, value, width),
    );
    const [read, write] = [(address) => this.#read(address), (address, value) => this.#write(address, value)];
    cpu.mapDevice(PERIPHERALS, 0x24000, read, write);
    cpu.mapDevice(SYSTEM, 0x1000, read, write);
    this.powerCycle();
  }

  close() {
    this.#cpu.close();
  }

  powerCycle() {
    this.#cpu.write(RAM, Buffer.alloc(RAM_BYTES, 0xa5));
    this.chip?.loseState();
    this.#reset(POWER_ON_RESET);
  }

  #reset(cause) {
    Object.assign(this, {
      rcc: new Rcc(this, cause),
      pwr: new Pwr(this),
      tim2: new Tim2(this),
      watchdog: new Watchdog(this),
      flash: new Flash(this, this.storage),
      system: new SystemControl(this),
      shield: new Shield(this, this.chip),
      gpioA: new Gpio(this, 0xa8000000, () => this.shield.dio(0) << 10),
      gpioB: new Gpio(this, 0x280, () => this.shield.dio(1) << 3),
      gpioC: new Gpio(this, 0, () => 0),
      syscfg: new Syscfg(this),
      exti: new Exti(this),
      usart: new Usart(this, this.line),
      spi: new Spi(this),
      adc: new Adc(this),
    });
    this.#asleep = false;
    this.#cpu.set("primask", 0);
    this.#cpu.set("sp", this.#vector(0));
    this.#cpu.set("pc", this.#vector(1));
  }

  #vector(index) {
    return this.#cpu.read(FLASH + 4 * index, 4).readUInt32LE();
  }

  #decode(address) {
    if (address >= SYSTEM) return [this.system, address - SYSTEM];
    const [name, enableRegister, enableBit] = MAP.get(address - (address % 0x400)) ?? [];
    insist(name, `nothing is modelled at 0x${address.toString(16)}`);
    insist(!enableRegister || bit(this.rcc[enableRegister], enableBit), `${name} is used without its clock`);
    return [this[name], address % 0x400];
  }

  #read(address) {
    this.repeats = address === this.#access.address ? this.repeats + 1 : 0;
    if (this.repeats === 0) this.#access = { address, since: this.time };
    const [peripheral, offset] = this.#decode(address);
    return peripheral.read(offset);
  }

  #write(address, value) {
    this.#access.address = 0;
    const [peripheral, offset] = this.#decode(address);
    peripheral.write(offset, value);
  }

  /** The number of the exception that is pending and enabled, if any. */
  #pending() {
    const lines = this.exti.sample();
    const requests = { 9: bit(lines, 3), 38: this.usart.interrupts, 40: bit(lines, 10) };
    const irq = [...this.system.enabled].find((number) => requests[number]);
    if (irq !== undefined) return 16 + irq;
    return this.time >= this.system.tickAt ? 15 : undefined;
  }

  /** Spares the host a polling loop: moves on to `time`, but never past something that the firmware must notice. */
  idleUntil(time) {
    if (time <= this.time || this.#pending() !== undefined) return;
    const events = [this.usart.nextArrival, this.air.nextChange(), this.system.tickAt, this.watchdog.bitesAt];
    this.time = Math.max(this.time, Math.min(time, ...events));
  }

  /** A loop that reads the timer and nothing else is a delay. It may overshoot by a sixteenth. */
  spin() {
    if (this.repeats > 1) this.idleUntil(this.time + 1 + (this.time - this.#access.since) / 16);
  }

  #step(limit) {
    const cpu = this.#cpu;
    if (this.time >= this.watchdog.bitesAt) return this.#reset(WATCHDOG_RESET);
    if (this.system.resetRequested) return this.#reset(SOFTWARE_RESET);
    const exception = this.#pending();
    if (this.#asleep && exception === undefined) {
      const before = this.time;
      this.idleUntil(limit);
      this.asleepFor += this.time - before;
      return;
    }
    // WFI ends even with interrupts masked. The handler then runs as soon as they are not.
    for (let steps = 0; this.#asleep && cpu.get("primask") && steps < 20; steps++) cpu.run(1);
    this.#asleep = false;
    const taken = cpu.get("primask") ? undefined : this.#pending();
    if (taken !== undefined) return cpu.interrupt(this.#vector(taken), BOOT_ROM);

    cpu.run((SLICE_MICROSECONDS * (this.rcc.coreHz / 1e6)) / CYCLES_PER_INSTRUCTION);
    const pc = cpu.get("pc");
    insist(!this.flash.busy || pc >= RAM, "code runs from flash while it is busy, which stalls the UART's handler");
    this.#asleep = cpu.read(pc - WFI.length, WFI.length).equals(WFI);
    if (!this.#asleep) this.time += SLICE_MICROSECONDS;
  }

  advance(microseconds) {
    for (const limit = this.time + microseconds; this.time < limit;) this.#step(limit);
    if (this.#sent.length > 0) this.uart.push(Buffer.from(this.#sent.splice(0)));
  }

  /** Runs until a promise settles or a function gives something, and passes that on. */
  async until(awaited, seconds = 60) {
    let outcome;
    if (awaited instanceof Promise) awaited.finally(() => (outcome = awaited)).catch(() => {});
    for (const deadline = this.time + seconds * 1e6; this.time < deadline; await yieldToHost()) {
      if (typeof awaited === "function") outcome = awaited();
      if (outcome) return outcome;
      this.advance(HOST_TURN_MICROSECONDS);
    }
    throw new Error(`nothing came of it in ${seconds} s of the board's time`);
  }
}
