/** Clocks, timers, the watchdog, flash and the processor's own registers. */
import { bit, field, insist, Peripheral } from "./peripheral.js";

const MHZ = 1e6;

export class Rcc extends Peripheral {
  constructor(mcu, resetFlags) {
    const offsets = { CR: 0, PLLCFGR: 4, CFGR: 8, AHB1ENR: 0x30, APB1ENR: 0x40, APB2ENR: 0x44, CSR: 0x74 };
    super(mcu, offsets, { CR: 0x81, PLLCFGR: 0x24003010, CSR: resetFlags });
  }

  /** The Nucleo has no crystal: the ST-LINK drives the pin, which works only in bypass mode. */
  get hseReady() {
    return bit(this.CR, 16) && bit(this.CR, 18) && !this.mcu.faults.noExternalClock;
  }

  get pllReady() {
    return bit(this.CR, 24) && (!bit(this.PLLCFGR, 22) || this.hseReady) && !this.mcu.faults.deadPll;
  }

  get pllHz() {
    const input = ((bit(this.PLLCFGR, 22) ? 8 : 16) * MHZ) / field(this.PLLCFGR, 0, 6);
    const oscillator = input * field(this.PLLCFGR, 6, 9);
    insist(input >= MHZ && input <= 2 * MHZ, "the PLL's input is not 1 to 2 MHz");
    insist(oscillator >= 100 * MHZ && oscillator <= 432 * MHZ, "the PLL's oscillator is not at 100 to 432 MHz");
    insist(oscillator / field(this.PLLCFGR, 24, 4) <= 48 * MHZ, "the PLL's Q output is above 48 MHz");
    return oscillator / (2 * field(this.PLLCFGR, 16, 2) + 2);
  }

  get coreHz() {
    return field(this.CFGR, 0, 2) === 2 ? this.pllHz : 16 * MHZ;
  }

  busHz(bus) {
    const prescaler = field(this.CFGR, bus === 1 ? 10 : 13, 3);
    return this.coreHz / (prescaler < 4 ? 1 : 2 ** (prescaler - 3));
  }

  get timerHz() {
    return Math.min(this.coreHz, 2 * this.busHz(1));
  }

  readCR() {
    return this.CR | 2 | (this.hseReady << 17) | (this.pllReady << 25);
  }

  writeCR(value) {
    insist(!bit(this.CR, 16) || bit(value, 18) === bit(this.CR, 18), "HSEBYP changes while HSE is on");
    this.CR = value & ~0x02020002;
  }

  writePLLCFGR(value) {
    insist(!bit(this.CR, 24), "the PLL is configured while it is on");
    insist(((value ^ this.PLLCFGR) & 0xf0bc8000) === 0, "reserved bits of PLLCFGR change");
    this.PLLCFGR = value;
  }

  readCFGR() {
    return this.CFGR | (field(this.CFGR, 0, 2) << 2);
  }

  writeCFGR(value) {
    insist(field(value, 0, 2) !== 2 || this.pllReady, "the PLL is selected before it has locked");
    this.CFGR = value & ~0xc;
    const fastestByWaitStates = [30, 64, 90, 100][Math.min(field(this.mcu.flash.ACR, 0, 4), 3)] * MHZ;
    insist(this.coreHz <= fastestByWaitStates, "flash has too few wait states for this clock");
    insist(this.coreHz <= 84 * MHZ || field(this.mcu.pwr.CR, 14, 2) === 3, "this clock needs voltage scale 1");
    insist(this.busHz(1) <= 50 * MHZ, "APB1 runs above 50 MHz");
  }

  writeCSR(value) {
    if (bit(value, 24)) this.CSR = 0;
  }
}

export class Pwr extends Peripheral {
  constructor(mcu) {
    super(mcu, { CR: 0, CSR: 4 }, { CR: 0x8000 });
  }

  writeCR(value) {
    insist(!bit(this.mcu.rcc.CR, 24), "the voltage scale changes while the PLL is on");
    this.CR = value;
  }

  readCSR() {
    return bit(this.mcu.rcc.CR, 24) << 14;
  }
}

export class Tim2 extends Peripheral {
  #divisor = 1;
  #zeroAt = 0;

  constructor(mcu) {
    super(mcu, { CR1: 0, EGR: 0x14, CNT: 0x24, PSC: 0x28, ARR: 0x2c }, { ARR: 0xffffffff });
  }

  /** The prescaler takes effect only at an update. */
  writeEGR() {
    this.#divisor = this.PSC + 1;
    this.#zeroAt = this.mcu.time;
  }

  readCNT() {
    this.mcu.spin();
    const ticks = ((this.mcu.time - this.#zeroAt) * (this.mcu.rcc.timerHz / MHZ)) / this.#divisor;
    return bit(this.CR1, 0) * ((Math.floor(ticks) + (this.mcu.faults.timerStart ?? 0)) % (this.ARR + 1));
  }
}

export class Watchdog extends Peripheral {
  bitesAt = Infinity;

  constructor(mcu) {
    super(mcu, { KR: 0, PR: 4, RLR: 8 }, { RLR: 0xfff });
  }

  /** The oscillator is taken at its fastest, 47 kHz. */
  writeKR(key) {
    this.unlocked = key === 0x5555;
    if (key === 0xcccc || (key === 0xaaaa && this.bitesAt < Infinity)) {
      this.bitesAt = this.mcu.time + ((this.RLR + 1) * (4 << this.PR) * MHZ) / 47_000;
    }
  }

  writePR(value) {
    if (this.unlocked) this.PR = value;
  }

  writeRLR(value) {
    if (this.unlocked) this.RLR = value;
  }
}

/** The controller, and sectors 6 and 7. `cells` outlives a reset. */
export class Flash extends Peripheral {
  static SECTOR_BYTES = 0x20000;
  #busyUntil = 0;
  #keys = [];

  constructor(mcu, cells) {
    super(mcu, { ACR: 0, KEYR: 4, SR: 0xc, CR: 0x10 }, { CR: 0x80000000 });
    this.cells = cells;
  }

  get busy() {
    return this.mcu.time < this.#busyUntil;
  }

  writeACR(value) {
    insist(!bit(value, 12) || !(bit(value, 10) || bit(this.ACR, 10)), "the data cache is reset while it is on");
    if (bit(value, 12)) this.cacheIsStale = false;
    this.ACR = value;
  }

  writeKEYR(key) {
    insist(bit(this.CR, 31) && key === [0x45670123, 0xcdef89ab][this.#keys.length], "wrong unlock sequence");
    if (this.#keys.push(key) === 2) [this.CR, this.#keys] = [0, []];
  }

  readSR() {
    this.mcu.idleUntil(this.#busyUntil);
    return this.SR | (this.busy << 16);
  }

  writeSR(value) {
    this.SR &= ~value;
  }

  writeCR(value) {
    insist(!bit(this.CR, 31) && !this.busy, "FLASH_CR is written while locked or busy");
    this.CR = value & ~0x10000;
    if (!bit(value, 16)) return;
    const sector = field(value, 3, 4);
    insist(field(value, 0, 3) === 2 && (sector === 6 || sector === 7), "something but sector 6 or 7 is erased");
    if (this.#start(2 * MHZ))
      this.cells.fill(0xff, (sector - 6) * Flash.SECTOR_BYTES, (sector - 5) * Flash.SECTOR_BYTES);
  }

  /** Takes the datasheet's longest times. */
  #start(duration) {
    insist(field(this.CR, 8, 2) === 2, "the parallelism is not 32 bits");
    if (this.mcu.faults.writeProtected) this.SR |= 0x10;
    else this.#busyUntil = this.mcu.time + duration;
    this.cacheIsStale = Boolean(bit(this.ACR, 10));
    return this.busy;
  }

  readCell(offset, width) {
    insist(!this.busy && !this.cacheIsStale, "flash is read while busy, or through a stale cache");
    return this.cells.readUIntLE(offset, width);
  }

  writeCell(offset, value, width) {
    insist(field(this.CR, 0, 3) === 1 && !this.busy && width === 4 && offset % 4 === 0, "wrong programming sequence");
    if (this.#start(100)) this.cells.writeUInt32LE((this.cells.readUInt32LE(offset) & value) >>> 0, offset);
  }
}

/** SysTick, the NVIC's enable bits, the reset request and the MPU's registers. */
export class SystemControl extends Peripheral {
  tickAt = Infinity;
  enabled = new Set();

  constructor(mcu) {
    const mpu = { MPU_CTRL: 0xd94, MPU_RNR: 0xd98, MPU_RBAR: 0xd9c, MPU_RASR: 0xda0 };
    super(mcu, { CSR: 0x10, RVR: 0x14, CVR: 0x18, ISER0: 0x100, ISER1: 0x104, ICER1: 0x184, AIRCR: 0xd0c, ...mpu });
  }

  writeCSR(value) {
    insist(this.RVR < 2 ** 24, "SysTick's reload value has more than 24 bits");
    const hz = this.mcu.rcc.coreHz / (bit(value, 2) ? 1 : 8);
    this.tickAt = field(value, 0, 2) === 3 ? this.mcu.time + ((this.RVR + 1) * MHZ) / hz : Infinity;
  }

  writeISER0(value) {
    this.enabled.add(Math.log2(value));
  }

  writeISER1(value) {
    this.enabled.add(32 + Math.log2(value));
  }

  writeICER1(value) {
    this.enabled.delete(32 + Math.log2(value));
  }

  writeAIRCR(value) {
    this.resetRequested = value === 0x05fa0004;
  }
}
