/**
 * The LoRa modem of an SX1272 as its SPI registers show it, after the SX1272/73 datasheet (revision
 * 2, section 6.3). It throws on whatever a driver must not do, also where the chip would keep quiet.
 * It shares no constant with the driver, and works out airtime from its own registers.
 *
 *   const air = new Air(() => microseconds);
 *   const chip = new Sx1272Model(air);
 *   chip.setReset(level); chip.setAntenna(level); chip.transfer(bytes); chip.interruptLevels(); air.nextChange();
 *
 * A bus that moves one byte at a time calls `select`, `exchange` and `deselect` instead of `transfer`.
 */

const [FIFO, OP_MODE, FREQUENCY, PA_CONFIG, FIFO_POINTER, TX_BASE, RX_BASE] = [0, 1, 6, 9, 0x0d, 0x0e, 0x0f];
const [RX_CURRENT, IRQ_MASK, IRQ_FLAGS, RX_BYTES, MODEM_STATUS, SNR, RSSI] = [0x10, 0x11, 0x12, 0x13, 0x18, 0x19, 0x1a];
const [HOP_CHANNEL, CONFIG_1, CONFIG_2, PREAMBLE, PAYLOAD_LENGTH, MAX_PAYLOAD] = [0x1c, 0x1d, 0x1e, 0x20, 0x22, 0x23];
const [WIDEBAND_RSSI, DETECT, INVERT_IQ, SYNC_WORD, INVERT_IQ_2] = [0x2c, 0x31, 0x33, 0x39, 0x3b];
const [DIO_MAPPING, VERSION] = [0x40, 0x42];
const [RX_DONE, CRC_ERROR, VALID_HEADER, TX_DONE] = [0x40, 0x20, 0x10, 0x08];
const LORA = 0x80;
const MODES = ["sleep", "standby", "fstx", "transmit", "fsrx", "receive", "receive-single", "cad"];

/** Reset values of the registers that may be written only in sleep or standby. */
const STATIC = {
  ...{ 0x06: 0xe4, 0x07: 0xc0, 0x08: 0x00, 0x09: 0x0f, 0x0a: 0x19, 0x0b: 0x2b, 0x0c: 0x20, 0x0e: 0x80, 0x0f: 0x00 },
  ...{ 0x1d: 0x08, 0x1e: 0x74, 0x1f: 0x64, 0x20: 0x00, 0x21: 0x08, 0x22: 0x01, 0x23: 0xff, 0x24: 0x00 },
  ...{ 0x31: 0x43, 0x33: 0x27, 0x37: 0x0a, 0x39: 0x12, 0x3b: 0x1d, 0x5a: 0x84 },
};
const DYNAMIC = [FIFO_POINTER, IRQ_MASK, DIO_MAPPING, 0x41];
/** These addresses belong to the FSK modem until LoRa is selected. */
const isPaged = (address) => address >= 0x0d && address <= 0x3f;

const RESET_PULSE_US = 100;
const READY_AFTER_RESET_US = 5000;
const READY_AFTER_POWER_ON_US = 10000;
const OSCILLATOR_START_US = 250;
/** From Semtech's driver. */
const RSSI_STEP_DB = 17 / 16;

/** The channel that chips share. `transmissions` keeps all that was ever sent. */
export class Air {
  chips = [];
  transmissions = [];
  #underWay = [];

  /** @param now Gives the time in microseconds. */
  constructor(now) {
    this.now = now;
  }

  /** Starts a frame. Tests call this too, with a chip's `tuning(...)` and any of rssi, snr and corrupt. */
  send(transmission) {
    const { bytes, tuning } = transmission;
    const start = this.now();
    const frame = { rssi: -60, snr: 9, ...transmission, start, end: start + airtimeUs(tuning, bytes.length) };
    for (const other of this.#underWay) {
      if (other.tuning.invertedIq === tuning.invertedIq) other.corrupt = frame.corrupt = true;
    }
    this.#underWay.push(frame);
    this.transmissions.push(frame);
    return frame;
  }

  get underWay() {
    return this.#underWay;
  }

  /** When the next frame ends, in microseconds, or Infinity. */
  nextChange() {
    this.settle();
    return Math.min(...this.#underWay.map((frame) => frame.end));
  }

  settle() {
    const now = this.now();
    const ended = this.#underWay.filter((frame) => frame.end <= now).sort((a, b) => a.end - b.end);
    this.#underWay = this.#underWay.filter((frame) => frame.end > now);
    for (const frame of ended) for (const chip of this.chips) chip.frameEnded(frame);
  }
}

const symbolUs = (tuning) => (2 ** tuning.spreadingFactor * 1000) / tuning.bandwidthKhz;

/** Datasheet section 4.1.1.7, with an explicit header. */
function airtimeUs(tuning, length) {
  const bits = 8 * length - 4 * tuning.spreadingFactor + 28 + (tuning.crc ? 16 : 0);
  const blocks = Math.max(0, Math.ceil(bits / (4 * (tuning.spreadingFactor - (tuning.lowDataRate ? 2 : 0)))));
  return (tuning.preamble + 4.25 + 8 + blocks * tuning.codingRate) * symbolUs(tuning);
}

function illegal(what) {
  throw new Error(`SX1272: ${what}`);
}

export class Sx1272Model {
  /** Faults that a test may set at any time. */
  faults = { deadInterruptLine: false, neverFinishes: false, constantSignal: false, stuckRegister: undefined };
  /** How long RegOpMode goes on reading as the mode before. */
  modeLagUs = 0;
  resets = 0;
  #modeBefore;
  #antenna = 0;
  #resetSince;
  #access;
  #noise = 1;

  /** @param version 0x12 stands for an SX1276. */
  constructor(air, { version = 0x22 } = {}) {
    this.air = air;
    this.version = version;
    air.chips.push(this);
    this.loseState();
    this.readyAt = air.now() + READY_AFTER_POWER_ON_US;
  }

  /** What a reset or a dip in the supply does. */
  loseState() {
    this.#abort();
    this.registers = new Uint8Array(0x80);
    this.fifo = new Uint8Array(256);
    for (const [address, value] of Object.entries(STATIC)) this.registers[address] = value;
    this.registers[OP_MODE] = 0x01;
    this.registers[VERSION] = this.version;
    this.modeSince = this.wokeAt = -Infinity;
    this.filled = new Set();
  }

  get mode() {
    this.air.settle();
    return MODES[this.registers[OP_MODE] & 7];
  }

  /** 0 low, 1 high, 2 floating. Unlike the SX1276's, this pin is active high. */
  setReset(level) {
    const now = this.air.now();
    if (level === 1) this.#resetSince ??= now;
    if (level === 1 || this.#resetSince === undefined) return;
    if (now - this.#resetSince < RESET_PULSE_US) illegal("the reset pulse is shorter than 100 us");
    this.#resetSince = undefined;
    this.resets++;
    this.loseState();
    this.readyAt = Math.max(this.readyAt, now + READY_AFTER_RESET_US);
  }

  /** The shield's antenna switch: 0 to receive, 1 to transmit, 2 floating. */
  setAntenna(level) {
    this.#antenna = level;
  }

  /** DIO0 in bit 0. DIO1 shows only timeouts of single reception, which is not modelled. */
  interruptLevels() {
    this.air.settle();
    const source = [RX_DONE, TX_DONE, 0, 0][this.registers[DIO_MAPPING] >> 6];
    return Number(!this.faults.deadInterruptLine && (this.registers[IRQ_FLAGS] & source) !== 0);
  }

  /** One whole access, in place. */
  transfer(bytes) {
    this.select();
    bytes.forEach((byte, index) => (bytes[index] = this.exchange(byte)));
    this.deselect();
  }

  select() {
    if (this.#resetSince !== undefined) illegal("SPI access during reset");
    if (this.air.now() < this.readyAt) illegal("SPI access before the chip is ready");
    this.air.settle();
    this.#access = {};
  }

  exchange(byte) {
    const access = this.#access ?? illegal("SPI clock while NSS is high");
    if (access.address === undefined) {
      Object.assign(access, { address: byte & 0x7f, writes: byte >= 0x80 });
      return 0;
    }
    const address = access.address === FIFO ? FIFO : access.address++;
    if (isPaged(address) && !(this.registers[OP_MODE] & LORA)) illegal(`register ${address} is used in FSK mode`);
    if (!access.writes) return this.#read(address);
    const before = this.registers[address];
    this.#write(address, byte);
    return before;
  }

  deselect() {
    this.#access = undefined;
  }

  /** What the registers select for "transmit" or for "receive". */
  tuning(direction) {
    const r = this.registers;
    return {
      frequencyHz: ((r[FREQUENCY] << 16) | (r[FREQUENCY + 1] << 8) | r[FREQUENCY + 2]) * (32e6 / 2 ** 19),
      bandwidthKhz: [125, 250, 500][r[CONFIG_1] >> 6],
      codingRate: ((r[CONFIG_1] >> 3) & 7) + 4,
      crc: Boolean(r[CONFIG_1] & 2),
      lowDataRate: Boolean(r[CONFIG_1] & 1),
      spreadingFactor: r[CONFIG_2] >> 4,
      preamble: (r[PREAMBLE] << 8) | r[PREAMBLE + 1],
      syncWord: r[SYNC_WORD],
      powerDbm: (r[PA_CONFIG] & 0xf) - 1,
      // The transmitter's bit works the other way round.
      invertedIq: direction === "transmit" ? !(r[INVERT_IQ] & 1) : Boolean(r[INVERT_IQ] & 0x40),
    };
  }

  frameEnded(frame) {
    if (frame === this.sending && !this.faults.neverFinishes) {
      this.sending = undefined;
      this.registers[OP_MODE] = LORA | MODES.indexOf("standby");
      this.#raise(TX_DONE);
    } else if (this.#hears(frame) && frame.bytes.length <= this.registers[MAX_PAYLOAD]) {
      const r = this.registers;
      r[RX_CURRENT] = this.receivePointer;
      for (const byte of frame.bytes) this.fifo[this.receivePointer++ & 0xff] = frame.corrupt ? ~byte : byte;
      r[RX_BYTES] = frame.bytes.length;
      r[SNR] = frame.snr * 4;
      r[RSSI] = Math.ceil((frame.rssi + 139 - Math.min(frame.snr, 0)) / RSSI_STEP_DB);
      r[HOP_CHANNEL] = frame.tuning.crc ? 0x40 : 0;
      this.#raise(RX_DONE | VALID_HEADER | (frame.corrupt && frame.tuning.crc ? CRC_ERROR : 0));
    }
  }

  /** A receiver must be on for the last five symbols of the preamble. */
  #hears(frame) {
    if (this.registers[OP_MODE] !== (LORA | MODES.indexOf("receive")) || frame.aborted) return false;
    const own = this.tuning("receive");
    const agreed = ["bandwidthKhz", "spreadingFactor", "lowDataRate", "syncWord", "invertedIq"];
    return (
      agreed.every((name) => own[name] === frame.tuning[name]) &&
      Math.abs(own.frequencyHz - frame.tuning.frequencyHz) < 1000 &&
      this.modeSince <= frame.start + (frame.tuning.preamble - 5) * symbolUs(own)
    );
  }

  #raise(flags) {
    this.registers[IRQ_FLAGS] |= flags & ~this.registers[IRQ_MASK];
  }

  #abort() {
    if (this.sending) this.sending.aborted = true;
    this.sending = undefined;
  }

  #fifoIndex() {
    if (!(this.registers[OP_MODE] & LORA)) illegal("the FIFO is used in FSK mode");
    if (this.mode === "sleep") illegal("the FIFO is used in sleep");
    if (this.air.now() - this.wokeAt < OSCILLATOR_START_US) illegal("the FIFO is used before the oscillator runs");
    return this.registers[FIFO_POINTER]++;
  }

  #read(address) {
    if (address === FIFO) return this.fifo[this.#fifoIndex()];
    if (address === OP_MODE && this.air.now() < this.modeSince + this.modeLagUs) return this.#modeBefore;
    if (address === MODEM_STATUS) {
      const isFound = (frame) => this.#hears(frame) && this.air.now() >= frame.start + 5 * symbolUs(frame.tuning);
      return this.faults.constantSignal || this.air.underWay.some(isFound) ? 0x0f : 0x10;
    }
    if (address !== WIDEBAND_RSSI) return this.registers[address];
    if (this.mode !== "receive") illegal("wideband RSSI is read while the receiver is off");
    this.#noise = (Math.imul(this.#noise, 1103515245) + 12345) >>> 0;
    return this.#noise >>> 24;
  }

  #write(address, value) {
    if (address === this.faults.stuckRegister) return;
    if (address === OP_MODE) return this.#enter(value);
    if (address === FIFO) {
      if (this.mode !== "standby") illegal(`the FIFO is filled in ${this.mode} mode`);
      const index = this.#fifoIndex();
      this.fifo[index] = value;
      this.filled.add(index);
    } else if (address === IRQ_FLAGS) {
      this.registers[address] &= ~value;
    } else {
      if (!(address in STATIC) && !DYNAMIC.includes(address)) illegal(`register ${address} is not writable`);
      const isActive = !["sleep", "standby"].includes(this.mode);
      if (address in STATIC && isActive) illegal(`register ${address} is written in ${this.mode} mode`);
      this.registers[address] = value;
    }
  }

  #enter(value) {
    const [from, to] = [this.mode, MODES[value & 7]];
    if ((value ^ this.registers[OP_MODE]) & LORA && (from !== "sleep" || to !== "sleep")) {
      illegal("the modem is changed outside sleep");
    }
    if (value & 0x78 || !["sleep", "standby", "transmit", "receive"].includes(to)) illegal("that mode is not modelled");
    if (to === "transmit" && from !== "standby") illegal(`transmission starts from ${from}, not standby`);
    if (to === "transmit" || to === "receive") this.#checkSettings(value, to);
    this.#abort();
    this.#modeBefore = this.registers[OP_MODE];
    this.registers[OP_MODE] = value;
    this.modeSince = this.air.now();
    if (from === "sleep") this.wokeAt = this.modeSince;
    if (to === "sleep") this.fifo.fill(0);
    if (to === "receive") this.receivePointer = this.registers[RX_BASE];
    if (to === "transmit") this.#transmit();
    if (to !== "standby") this.filled.clear();
  }

  #checkSettings(opMode, direction) {
    const r = this.registers;
    const tuning = this.tuning(direction);
    const { frequencyHz, spreadingFactor, codingRate } = tuning;
    if (!(opMode & LORA)) illegal("the FSK modem is started");
    if (frequencyHz < 860e6 || frequencyHz > 1020e6) illegal("the frequency is outside 860 to 1020 MHz");
    if (!tuning.bandwidthKhz || codingRate < 5 || codingRate > 8) illegal("RegModemConfig1 holds a reserved value");
    if (spreadingFactor < 7 || spreadingFactor > 12) illegal("the spreading factor is not 7 to 12");
    if (r[CONFIG_1] & 4 || r[CONFIG_2] & 8) illegal("implicit headers and continuous transmission are not modelled");
    if (symbolUs(tuning) > 16000 && !tuning.lowDataRate) illegal("these symbols need LowDataRateOptimize");
    if ((r[DETECT] & 7) !== 3) illegal("RegDetectOptimize is not set for SF7 to SF12");
    if ((r[INVERT_IQ] & 0xbe) !== 0x26) illegal("reserved bits of RegInvertIQ are changed");
    if (r[INVERT_IQ_2] !== (tuning.invertedIq ? 0x19 : 0x1d)) illegal("RegInvertIQ2 does not match RegInvertIQ");
    if (r[PA_CONFIG] & 0xf0) illegal("the shield's antenna is on RFO, and the SX1272 has no MaxPower field");
    if (direction === "receive" && this.#antenna !== 0) illegal("the antenna is not switched to the receiver");
  }

  #transmit() {
    const indexes = Array.from(
      { length: this.registers[PAYLOAD_LENGTH] },
      (_, i) => (this.registers[TX_BASE] + i) & 0xff,
    );
    if (indexes.length === 0) illegal("the payload length is 0");
    if (!indexes.every((index) => this.filled.has(index))) illegal("bytes are sent that were not put in the FIFO");
    if (this.#antenna !== 1) illegal("the antenna is not switched to the transmitter");
    const bytes = Uint8Array.from(indexes, (index) => this.fifo[index]);
    this.sending = this.air.send({ bytes, tuning: this.tuning("transmit"), sender: this });
  }
}
