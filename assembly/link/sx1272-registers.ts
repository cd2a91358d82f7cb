/**
 * The SX1272's registers in LoRa mode (SX1272/73 datasheet, section 6.3). The SX1276 lays out
 * PaConfig and both ModemConfig registers differently.
 */

export enum Register {
  Fifo = 0x00,
  OpMode = 0x01,
  FrequencyHigh = 0x06,
  FrequencyMiddle = 0x07,
  FrequencyLow = 0x08,
  PaConfig = 0x09,
  Lna = 0x0c,
  FifoPointer = 0x0d,
  FifoTransmitBase = 0x0e,
  FifoReceiveCurrent = 0x10,
  IrqFlags = 0x12,
  ReceivedBytes = 0x13,
  ModemStatus = 0x18,
  PacketSnr = 0x19,
  PacketRssi = 0x1a,
  HopChannel = 0x1c,
  ModemConfig1 = 0x1d,
  ModemConfig2 = 0x1e,
  PreambleLow = 0x21,
  PayloadLength = 0x22,
  WidebandRssi = 0x2c,
  DetectOptimize = 0x31,
  InvertIq = 0x33,
  SyncWord = 0x39,
  InvertIq2 = 0x3b,
  DioMapping1 = 0x40,
  Version = 0x42,
}

/** Set in the address byte of an SPI access. */
export const WRITE_ACCESS = 0x80;
export const SX1272_VERSION = 0x22;

export enum OpMode {
  FskSleep = 0x00,
  Sleep = 0x80,
  Standby = 0x81,
  Transmit = 0x83,
  ReceiveContinuous = 0x85,
}

export enum Irq {
  TransmitDone = 0x08,
  PayloadCrcError = 0x20,
  ReceiveDone = 0x40,
  All = 0xff,
}

export enum ModemConfig1 {
  BandwidthShift = 6,
  CodingRateShift = 3,
  PayloadCrc = 0x02,
  LowDataRateOptimize = 0x01,
}

export enum ModemConfig2 {
  SpreadingFactorShift = 4,
  AutomaticGain = 1 << 2,
}

/** The transmitter inverts while its bit is clear, as Semtech's own driver has it. */
export enum InvertIq {
  Neither = 0x27,
  Transmitter = 0x26,
  Receiver = 0x67,
}

export enum InvertIq2 {
  Off = 0x1d,
  On = 0x19,
}

export enum Dio0 {
  ReceiveDone = 0x00,
  TransmitDone = 0x40,
}

/** In `ModemStatus`: a preamble was found, or a frame is coming in. */
export const SIGNAL_PRESENT = 0x03;
/** In `HopChannel`: the received header announced a payload CRC. */
export const CRC_ON_PAYLOAD = 0x40;
export const LNA_HIGHEST_GAIN_BOOSTED = 0x23;
/** In `DetectOptimize`: the errata's cure for spurious reception (SX1272/73 errata, 2.2). */
export const AUTOMATIC_IF = 0x80;
export const RSSI_OFFSET_DBM = -139;

/** The frequency registers count steps of 32 MHz / 2^19, of which 256 make this many hertz. */
export const HERTZ_PER_256_STEPS = 15_625;
export const LOWEST_FREQUENCY_HZ = 860_000_000;
export const HIGHEST_FREQUENCY_HZ = 1_020_000_000;

/** The range of the RFO pin, to which the SX1272MB2xAS shield connects its antenna. */
export const LOWEST_POWER_DBM = -1;
export const HIGHEST_POWER_DBM = 14;
