/** Airtime and regional limits, for hosts that only need the arithmetic. */
import { placeStatic } from "../base/arena";
import { slice } from "../base/slice";
import { Status } from "../base/status";
import { airtimeMicroseconds } from "../link/airtime";
import { DutyCycle } from "../link/duty-cycle";
import { RadioSettings } from "../link/radio-settings";
import { largestFrame } from "../link/region";

export * from "./memory";

const radio = placeStatic<RadioSettings>();
const dutyCycle = placeStatic<DutyCycle>();

export function open(settings: usize, length: i32): Status {
  return radio.decode(slice(settings, length)) ? dutyCycle.open(radio) : Status.BadConfiguration;
}

export function airtime(frameLength: i32): i32 {
  return airtimeMicroseconds(radio, frameLength);
}

export function frameLimit(): i32 {
  return largestFrame(radio);
}

export function transmit(now: f64, frameLength: i32): f64 {
  dutyCycle.transmit(i64(now), frameLength);
  return f64(dutyCycle.freeAt);
}
