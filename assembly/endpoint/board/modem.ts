/** The modem role: the board is the gateway's radio, and listens whenever it does not transmit. */
import { duplicate, releaseBytes } from "../../base/arena";
import { EMPTY, lengthOf, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { RadioSettings } from "../../link/radio-settings";
import { largestFrame } from "../../link/region";
import { endTransmission, hasRadio, isAirBusy, isTransmitting, radioStatus, setListening, transmit } from "./air";

/** The frame that waits for one that is coming in. It lies in the arena, which a modem has no other use for. */
let held = EMPTY;

/** Goes with emptying the arena. */
export function closeModem(): void {
  held = EMPTY;
}

export function acceptDownlink(frame: Slice, settings: RadioSettings): Status {
  if (lengthOf(frame) == 0) return Status.Truncated;
  if (lengthOf(frame) > largestFrame(settings)) return Status.TooLong;
  if (!hasRadio()) return radioStatus();
  if (held != EMPTY || isTransmitting()) return Status.Busy;
  held = duplicate(frame);
  return Status.Ok;
}

export function runModem(): void {
  if (held != EMPTY && !isAirBusy()) {
    if (hasRadio()) transmit(held);
    else endTransmission(radioStatus());
    releaseBytes(held);
    held = EMPTY;
  }
  setListening(true);
}
