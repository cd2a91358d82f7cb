/** Pins, the UART, SPI and the ADC, wired as on a Nucleo with an SX1272 shield. */
import { bit, field, insist, Peripheral } from "./peripheral.js";

const [INPUT, OUTPUT, ALTERNATE] = [0, 1, 2];
const FLOATING = 2;
const BYTE_MICROSECONDS = 1e7 / 115_200;

export class Gpio extends Peripheral {
  /** @param inputs Gives the levels that drive the port from outside. */
  constructor(mcu, modeAtReset, inputs) {
    super(mcu, { MODER: 0, OSPEEDR: 8, PUPDR: 0xc, IDR: 0x10, BSRR: 0x18, AFRL: 0x20 }, { MODER: modeAtReset });
    this.levels = 0;
    this.readIDR = inputs;
  }

  mode(pin) {
    return field(this.MODER, 2 * pin, 2);
  }

  connects(pin, alternateFunction) {
    return this.mode(pin) === ALTERNATE && field(this.AFRL, 4 * pin, 4) === alternateFunction;
  }

  /** 0, 1 or FLOATING. */
  drives(pin) {
    return this.mode(pin) === OUTPUT ? bit(this.levels, pin) : FLOATING;
  }

  writeMODER(value) {
    this.MODER = value;
    this.mcu.shield.update();
  }

  writeBSRR(value) {
    this.levels = (this.levels & ~(value >>> 16)) | (value & 0xffff);
    this.mcu.shield.update();
  }
}

/** NSS on PB6, reset on PA0, the antenna switch on PC1, DIO0 on PA10 and DIO1 on PB3. */
export class Shield {
  selected = false;

  constructor(mcu, chip) {
    Object.assign(this, { mcu, chip });
  }

  update() {
    const { gpioA, gpioB, gpioC } = this.mcu;
    insist(gpioA.mode(13) === ALTERNATE && gpioA.mode(14) === ALTERNATE, "the debugger has lost its pins");
    insist(gpioA.mode(10) === INPUT && gpioB.mode(3) !== OUTPUT, "a pin fights the radio's output");
    this.chip?.setReset(gpioA.drives(0));
    this.chip?.setAntenna(gpioC.drives(1));
    const selected = gpioB.drives(6) === 0;
    if (selected !== this.selected) this.chip?.[selected ? "select" : "deselect"]();
    this.selected = selected;
  }

  dio(index) {
    return bit(this.chip?.interruptLevels() ?? 0, index);
  }
}

export class Syscfg extends Peripheral {
  constructor(mcu) {
    super(mcu, { EXTICR1: 8, EXTICR3: 0x10 });
  }
}

export class Exti extends Peripheral {
  #levels = 0;

  constructor(mcu) {
    super(mcu, { IMR: 0, RTSR: 8, PR: 0x14 });
  }

  /** The lines whose interrupt is pending. */
  sample() {
    const { syscfg, shield } = this.mcu;
    const line3 = field(syscfg.EXTICR1, 12, 4) === 1 && shield.dio(1);
    const line10 = field(syscfg.EXTICR3, 8, 4) === 0 && shield.dio(0);
    const levels = (line3 << 3) | (line10 << 10);
    this.PR |= levels & ~this.#levels & this.RTSR;
    this.#levels = levels;
    return this.PR & this.IMR;
  }

  writePR(value) {
    this.PR &= ~value;
  }
}

/** USART2 with the host at 115200 baud. A byte that is not read before the next one ends is an overrun. */
export class Usart extends Peripheral {
  #received;
  #sentAt = 0;

  /** @param line Outlives a reset: `incoming` holds { at, byte }, and `send` takes what the chip transmits. */
  constructor(mcu, line) {
    super(mcu, { SR: 0, DR: 4, BRR: 8, CR1: 0xc });
    this.line = line;
  }

  #check(pin, enableBit) {
    if (!bit(this.CR1, 13) || !bit(this.CR1, enableBit) || !this.mcu.gpioA.connects(pin, 7)) return false;
    insist(Math.abs(this.mcu.rcc.busHz(1) / this.BRR / 115_200 - 1) < 0.02, "the baud rate is more than 2 % off");
    return true;
  }

  get nextArrival() {
    return this.line.incoming[0]?.at ?? Infinity;
  }

  get interrupts() {
    while (this.nextArrival <= this.mcu.time) {
      const { byte } = this.line.incoming.shift();
      if (!this.#check(3, 2)) continue;
      if (this.#received === undefined) this.#received = byte;
      else this.line.overruns++;
    }
    return this.#received !== undefined && bit(this.CR1, 5);
  }

  readSR() {
    if (!this.interrupts && this.mcu.repeats > 0) this.mcu.idleUntil(this.#sentAt);
    const unsent = this.#sentAt - this.mcu.time;
    return ((this.#received !== undefined) << 5) | ((unsent <= 0) << 6) | ((unsent <= BYTE_MICROSECONDS) << 7);
  }

  readDR() {
    const byte = this.#received ?? 0;
    this.#received = undefined;
    return byte;
  }

  writeDR(byte) {
    insist(this.#sentAt - this.mcu.time <= BYTE_MICROSECONDS, "a byte overwrites one that is not sent yet");
    this.#sentAt = Math.max(this.#sentAt, this.mcu.time) + BYTE_MICROSECONDS;
    if (this.#check(2, 3)) this.line.send(byte);
  }

  static schedule(line, bytes, now) {
    let at = Math.max(now, line.incoming.at(-1)?.at ?? 0);
    for (const byte of bytes) line.incoming.push({ at: (at += BYTE_MICROSECONDS), byte });
  }
}

export class Spi extends Peripheral {
  #doneAt = Infinity;

  constructor(mcu) {
    super(mcu, { CR1: 0, SR: 8, DR: 0xc });
  }

  writeDR(byte) {
    const { gpioA, rcc, shield, faults } = this.mcu;
    const hz = rcc.busHz(2) / 2 ** (field(this.CR1, 3, 3) + 1);
    insist((this.CR1 & ~0x38) === 0x344, "SPI1 is not an enabled master in mode 0, 8 bits, with software NSS");
    insist(hz <= 10e6, "the SX1272 takes at most 10 MHz");
    insist(
      [5, 6, 7].every((pin) => gpioA.connects(pin, 5)),
      "SPI1 is not on PA5 to PA7",
    );
    insist(this.#doneAt === Infinity, "SPI1 overruns");
    if (faults.stuckBus) return;
    this.DR = shield.chip?.exchange(byte) ?? 0;
    this.#doneAt = this.mcu.time + 8e6 / hz;
  }

  readSR() {
    const ready = this.mcu.time >= this.#doneAt;
    if (this.#doneAt < Infinity) this.mcu.idleUntil(this.#doneAt);
    return Number(ready) | 2;
  }

  readDR() {
    insist(this.mcu.time >= this.#doneAt, "SPI1 is read before its byte has arrived");
    this.#doneAt = Infinity;
    return this.DR;
  }
}

/** ADC1 with the common registers behind it. */
export class Adc extends Peripheral {
  #conversions = 0;

  constructor(mcu) {
    super(mcu, { SR: 0, CR2: 8, SQR3: 0x34, DR: 0x4c, CCR: 0x304 });
  }

  writeCR2(value) {
    if (bit(value, 30)) {
      insist(bit(this.CR2, 0) && this.mcu.time - this.onSince >= 3, "a conversion starts before the ADC is stable");
      insist(this.mcu.rcc.busHz(2) / (2 * field(this.CCR, 16, 2) + 2) <= 36e6, "the ADC's clock is above 36 MHz");
      insist(this.SQR3 === 18 && bit(this.CCR, 23), "the temperature sensor is off or not selected");
      [this.SR, this.DR] = [2, 940 + (this.#conversions++ % 7)];
    } else {
      this.onSince = this.mcu.time;
    }
    this.CR2 = value & 1;
  }

  readDR() {
    this.SR = 0;
    return this.DR;
  }
}
