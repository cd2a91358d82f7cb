import { Status } from "../../assembly/base/status.js";
import type { RadioSettings } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import { CoreInstance } from "./instance.js";
import { encodeRadioSettings } from "./radio.js";
import { reasonName } from "./reasons.js";

interface LinkExports {
  open(settings: number, length: number): Status;
  airtime(frameLength: number): number;
  frameLimit(): number;
  transmit(now: number, frameLength: number): number;
}

const ARENA_BYTES = 256;

export function refusedRadio(status: Status, radio: RadioSettings): ThinwireError {
  const { region, frequencyHz, spreadingFactor, bandwidthKhz, powerDbm } = radio;
  const settings = `SF${spreadingFactor} at ${bandwidthKhz} kHz on ${frequencyHz / 1e6} MHz with ${powerDbm} dBm`;
  const cause = status === Status.OutsideRegionLimits ? `is outside the limits of ${region}` : "is not a LoRa setting";
  return new ThinwireError(reasonName(status), `${settings} ${cause}; change the radio settings`);
}

/** Airtime, frame size and duty cycle of one transmitter. */
export class Airtime {
  private readonly core = new CoreInstance<LinkExports>("link", ARENA_BYTES);

  constructor(radio: RadioSettings) {
    const status = this.core.lend(encodeRadioSettings(radio), this.core.exports.open);
    if (status !== Status.Ok) throw refusedRadio(status, radio);
  }

  /** The longest frame, link address included. */
  get largestFrame(): number {
    return this.core.exports.frameLimit();
  }

  milliseconds(frameLength: number): number {
    return this.core.exports.airtime(frameLength) / 1000;
  }

  /** Accounts for a frame that starts now, and returns the earliest start of the next. */
  transmit(nowMs: number, frameLength: number): number {
    return this.core.exports.transmit(nowMs, frameLength);
  }
}
