/**
 * The SX1272 as a half-duplex LoRa radio. Every setting is read back as it is written. The first
 * failure stays in `status` and turns the calls after it into nothing, until the next `open`.
 */
import { copy, drop, EMPTY, getU8, lengthOf, part, setU8, slice, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { airtimeMilliseconds, PREAMBLE_SYMBOLS } from "./airtime";
import { delay, PinLevel, radioAntenna, radioInterrupt, radioReset, spiTransfer } from "./hal";
import { RadioSettings } from "./radio-settings";
import {
  AUTOMATIC_IF,
  CRC_ON_PAYLOAD,
  Dio0,
  HERTZ_PER_256_STEPS,
  HIGHEST_FREQUENCY_HZ,
  HIGHEST_POWER_DBM,
  InvertIq,
  InvertIq2,
  Irq,
  LNA_HIGHEST_GAIN_BOOSTED,
  LOWEST_FREQUENCY_HZ,
  LOWEST_POWER_DBM,
  ModemConfig1,
  ModemConfig2,
  OpMode,
  Register,
  RSSI_OFFSET_DBM,
  SIGNAL_PRESENT,
  SX1272_VERSION,
  WRITE_ACCESS,
} from "./sx1272-registers";

export const LONGEST_RADIO_PAYLOAD = 255;

const RESET_PULSE_US = 1000;
/** A reset needs 5 ms. Power-on needs 10, and may have been just now. */
const STARTUP_US = 10_000;
/** Four times the crystal's typical start. */
const WAKE_UP_US = 1000;
/** `OpMode` reads as the mode that the chip is in, which may lag the one asked for. RadioLib waits 5 ms too. */
const MODE_POLLS = 50;
const MODE_POLL_US = 100;
const NOISE_INTERVAL_US = 100;
/** How long a frame may outlast its airtime. */
const GRACE_MS = 100;
/** The registers are read this often even if DIO0 keeps quiet, so a missed interrupt only costs time. */
const IDLE_CHECK_MS = 250;
const BUSY_CHECK_MS = 5;

/** The address byte and a whole payload. */
const BURST = memory.data(1 + LONGEST_RADIO_PAYLOAD);
const SINGLE = memory.data(2);

export enum RadioEvent {
  None,
  Transmitted,
  Received,
  /** A frame with a wrong CRC, or with none. */
  Damaged,
}

export function sx1272Supports(settings: RadioSettings): bool {
  return (
    settings.frequencyHz >= u32(LOWEST_FREQUENCY_HZ) &&
    settings.frequencyHz <= u32(HIGHEST_FREQUENCY_HZ) &&
    settings.powerDbm >= LOWEST_POWER_DBM &&
    settings.powerDbm <= HIGHEST_POWER_DBM
  );
}

@unmanaged
export class Sx1272 {
  /** When `service` is due at the latest. */
  deadline: Instant;
  /** What was last received, until the next call. */
  frame: Slice;
  rssiDbm: i32;
  snrQuarterDb: i32;
  status: Status;
  private mode: OpMode;
  /** When the frame that is going out or coming in must be over. */
  private giveUpAt: Instant;
  private settings: RadioSettings;
  /** Downlink frames have I and Q swapped, so devices do not hear each other. */
  private sendsDownlink: bool;

  @inline get transmitting(): bool {
    return this.mode == OpMode.Transmit;
  }

  @inline get listening(): bool {
    return this.mode == OpMode.ReceiveContinuous;
  }

  /** Resets the chip, checks that it is an SX1272, and leaves it asleep. */
  open(): void {
    this.status = Status.Ok;
    this.deadline = NEVER;
    radioReset(PinLevel.High);
    radioAntenna(false);
    delay(RESET_PULSE_US);
    radioReset(PinLevel.Floating);
    delay(STARTUP_US);
    const version = this.read(Register.Version);
    // With no shield, MISO rests at one level.
    if (version != SX1272_VERSION) this.fail(version == 0 || version == 0xff ? Status.NoRadio : Status.WrongRadio);
    // The modem can be changed only in sleep.
    this.settleIn(OpMode.FskSleep);
    this.settleIn(OpMode.Sleep);
    this.mode = OpMode.Sleep;
  }

  /** Follows `open`. The caller has checked `sx1272Supports`, and keeps `settings` alive. */
  configure(settings: RadioSettings, sendsDownlink: bool): void {
    this.settings = settings;
    this.sendsDownlink = sendsDownlink;
    const hertz = settings.frequencyHz;
    const remainder = ((hertz % HERTZ_PER_256_STEPS) << 8) + HERTZ_PER_256_STEPS / 2;
    const steps = ((hertz / HERTZ_PER_256_STEPS) << 8) + remainder / HERTZ_PER_256_STEPS;
    this.set(Register.FrequencyHigh, steps >> 16);
    this.set(Register.FrequencyMiddle, (steps >> 8) & 0xff);
    this.set(Register.FrequencyLow, steps & 0xff);
    this.set(Register.PaConfig, settings.powerDbm - LOWEST_POWER_DBM);
    // With automatic gain this register reads as the gain in use, not as what was written.
    this.write(Register.Lna, LNA_HIGHEST_GAIN_BOOSTED);
    this.set(
      Register.ModemConfig1,
      ((settings.bandwidthKhz / 250) << ModemConfig1.BandwidthShift) |
        ((settings.codingRate - 4) << ModemConfig1.CodingRateShift) |
        ModemConfig1.PayloadCrc |
        (settings.lowDataRateOptimisation ? ModemConfig1.LowDataRateOptimize : 0),
    );
    this.set(
      Register.ModemConfig2,
      (settings.spreadingFactor << ModemConfig2.SpreadingFactorShift) | ModemConfig2.AutomaticGain,
    );
    this.set(Register.PreambleLow, PREAMBLE_SYMBOLS);
    this.set(Register.SyncWord, settings.syncWord);
    this.set(Register.FifoTransmitBase, 0);
    this.set(Register.DetectOptimize, this.read(Register.DetectOptimize) | AUTOMATIC_IF);
  }

  /** Starts to send 1 to 255 bytes, whatever the chip was doing. */
  transmit(frame: Slice, now: Instant): void {
    const length = lengthOf(frame);
    this.prepare(this.sendsDownlink ? InvertIq.Transmitter : InvertIq.Neither, Dio0.TransmitDone);
    this.set(Register.PayloadLength, length);
    this.set(Register.FifoPointer, 0);
    copy(drop(slice(BURST, 1 + LONGEST_RADIO_PAYLOAD), 1), frame);
    this.exchange(Register.Fifo | WRITE_ACCESS, BURST, length);
    this.enter(OpMode.Transmit, now + airtimeMilliseconds(this.settings, length));
    this.giveUpAt = this.deadline + GRACE_MS;
  }

  listen(now: Instant): void {
    if (this.listening) return;
    this.prepare(this.sendsDownlink ? InvertIq.Neither : InvertIq.Receiver, Dio0.ReceiveDone);
    this.enter(OpMode.ReceiveContinuous, now + IDLE_CHECK_MS);
  }

  /**
   * Whether a frame is coming in or waiting; if so, `deadline` is soon. A signal that outlasts the
   * longest frame does not count, so interference cannot hold the radio for ever.
   */
  isReceiving(now: Instant): bool {
    if (!this.listening) return false;
    this.checkMode();
    if (!(this.read(Register.ModemStatus) & SIGNAL_PRESENT || this.read(Register.IrqFlags) & Irq.ReceiveDone)) {
      this.giveUpAt = NEVER;
      return false;
    }
    this.giveUpAt = min(this.giveUpAt, now + airtimeMilliseconds(this.settings, LONGEST_RADIO_PAYLOAD) + GRACE_MS);
    this.deadline = min(this.deadline, now + BUSY_CHECK_MS);
    return now < this.giveUpAt;
  }

  /** Sleeps, unless `isReceiving`. Then it is to be called again after `service`. */
  sleepWhenQuiet(now: Instant): void {
    if (this.mode == OpMode.Sleep || this.isReceiving(now)) return;
    this.checkMode();
    // A flag left standing would hold DIO0 high, and keep the processor awake.
    this.write(Register.IrqFlags, Irq.All);
    this.enter(OpMode.Sleep, NEVER);
  }

  /** Fills `samples` with wideband signal strength, whose low bit is mostly thermal noise. */
  sampleNoise(samples: Slice, now: Instant): void {
    this.listen(now);
    for (let i = 0; i < lengthOf(samples) && this.status == Status.Ok; i++) {
      delay(NOISE_INTERVAL_US);
      setU8(samples, i, this.read(Register.WidebandRssi));
    }
  }

  /** Finds out what the chip has done. Check `status` afterwards. */
  service(now: Instant): RadioEvent {
    if (!(this.transmitting || this.listening) || (now < this.deadline && !(radioInterrupt() & 1))) {
      return RadioEvent.None;
    }
    this.checkMode();
    const flags = this.read(Register.IrqFlags);
    this.write(Register.IrqFlags, flags);
    this.deadline = now + (this.transmitting ? BUSY_CHECK_MS : IDLE_CHECK_MS);
    if (this.listening) return flags & Irq.ReceiveDone ? this.fetchFrame(flags) : RadioEvent.None;
    if (flags & Irq.TransmitDone) {
      this.mode = OpMode.Standby;
      return RadioEvent.Transmitted;
    }
    if (now >= this.giveUpAt) this.fail(Status.RadioTimeout);
    return RadioEvent.None;
  }

  private fetchFrame(flags: u32): RadioEvent {
    if (flags & Irq.PayloadCrcError || !(this.read(Register.HopChannel) & CRC_ON_PAYLOAD)) return RadioEvent.Damaged;
    this.snrQuarterDb = i8(this.read(Register.PacketSnr));
    const strength = this.read(Register.PacketRssi);
    // A step is 17/16 dB, as in Semtech's driver. Below the noise floor, the register shows the noise, not the signal.
    this.rssiDbm = RSSI_OFFSET_DBM + strength + (strength >> 4) + min(this.snrQuarterDb, 0) / 4;
    this.write(Register.FifoPointer, this.read(Register.FifoReceiveCurrent));
    this.frame = this.exchange(Register.Fifo, BURST, this.read(Register.ReceivedBytes));
    return this.frame == EMPTY ? RadioEvent.None : RadioEvent.Received;
  }

  /** Goes to standby, where alone the FIFO can be filled and settings are safe to change. */
  private prepare(inversion: InvertIq, dio0: Dio0): void {
    this.checkMode();
    this.settleIn(OpMode.Standby);
    if (this.mode == OpMode.Sleep) delay(WAKE_UP_US);
    this.set(Register.InvertIq, inversion);
    this.set(Register.InvertIq2, inversion == InvertIq.Neither ? InvertIq2.Off : InvertIq2.On);
    this.set(Register.DioMapping1, dio0);
    this.write(Register.IrqFlags, Irq.All);
  }

  /** A dip in the supply resets the chip without a word. It is then no longer in a LoRa mode. */
  private checkMode(): void {
    const mode = this.read(Register.OpMode);
    if (mode < OpMode.Sleep || mode > OpMode.ReceiveContinuous) this.fail(Status.RadioReadbackMismatch);
  }

  private settleIn(mode: OpMode): void {
    this.write(Register.OpMode, mode);
    for (let i = 0; i < MODE_POLLS && this.status == Status.Ok; i++) {
      if (this.read(Register.OpMode) == mode) return;
      delay(MODE_POLL_US);
    }
    this.fail(Status.RadioReadbackMismatch);
  }

  private enter(mode: OpMode, deadline: Instant): void {
    radioAntenna(mode == OpMode.Transmit);
    this.write(Register.OpMode, mode);
    this.mode = mode;
    this.deadline = deadline;
    this.giveUpAt = NEVER;
  }

  private fail(status: Status): void {
    if (this.status == Status.Ok) this.status = status;
  }

  /** One access of `length` bytes, which lie behind the address byte at `start`. `EMPTY` if it failed. */
  private exchange(address: u32, start: usize, length: i32): Slice {
    const access = slice(start, 1 + length);
    setU8(access, 0, address);
    if (this.status == Status.Ok && spiTransfer(start, 1 + length) != 0) this.fail(Status.RadioBusStuck);
    return this.status == Status.Ok ? part(access, 1, length) : EMPTY;
  }

  private read(register: Register): i32 {
    const value = this.exchange(register, SINGLE, 1);
    return value == EMPTY ? 0 : getU8(value, 0);
  }

  private write(register: Register, value: i32): void {
    setU8(slice(SINGLE, 2), 1, value);
    this.exchange(register | WRITE_ACCESS, SINGLE, 1);
  }

  private set(register: Register, value: i32): void {
    this.write(register, value);
    if (this.read(register) != value) this.fail(Status.RadioReadbackMismatch);
  }
}
