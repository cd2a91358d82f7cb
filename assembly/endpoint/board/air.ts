/** The radio as the roles see it: it recovers from faults, and with no radio the UART stands in. */
import { placeStatic } from "../../base/arena";
import { EMPTY, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant, NEVER } from "../../base/time";
import { RadioSettings } from "../../link/radio-settings";
import { Notice } from "../../link/serial-messages";
import { RadioEvent, Sx1272 } from "../../link/sx1272";
import { isLockStep, now } from "./clock";
import { notify, reportProblem, toHost } from "./notices";

const RETRY_MS = 5000;

const radio = placeStatic<Sx1272>();
let tuning: RadioSettings | null = null;
let sendsDownlink = false;
/** When a radio that failed is tried again. One that was never there is not. */
let retryAt: Instant = NEVER;

export function radioStatus(): Status {
  return radio.status;
}

/** Lock-step never reaches the chip, since its clock would defeat the duty cycle. */
export function hasRadio(): bool {
  return radio.status == Status.Ok && tuning != null && !isLockStep();
}

export function isTransmitting(): bool {
  return hasRadio() && radio.transmitting;
}

/** The radio is half duplex, so a frame that is coming in holds ours back. `airDeadline` says when to ask again. */
export function isAirBusy(): bool {
  if (!hasRadio()) return false;
  const busy = radio.transmitting || radio.isReceiving(now());
  recover();
  return busy;
}

export function isListening(): bool {
  return hasRadio() && radio.listening;
}

export function airDeadline(): Instant {
  return hasRadio() ? radio.deadline : retryAt;
}

/** Resets the chip. With no settings it stays asleep. */
export function openAir(settings: RadioSettings | null, downlink: bool): void {
  const neverSeen = retryAt == NEVER;
  tuning = settings;
  sendsDownlink = downlink;
  radio.open();
  if (settings) radio.configure(settings, downlink);
  const isSettled = radio.status == Status.Ok || (radio.status == Status.NoRadio && neverSeen);
  retryAt = isSettled ? NEVER : now() + RETRY_MS;
}

export function sampleRadioNoise(samples: Slice): bool {
  if (!hasRadio()) return false;
  radio.sampleNoise(samples, now());
  recover();
  return true;
}

/** Follows each use of a radio that worked. A fault costs a reset, and the frame under way. */
function recover(): void {
  if (radio.status == Status.Ok) return;
  reportProblem(radio.status);
  if (radio.transmitting) endTransmission(radio.status);
  retryAt = now();
  openAir(tuning, sendsDownlink);
}

export function endTransmission(status: Status): void {
  if (sendsDownlink) toHost.begin(Notice.TransmissionEnded).u8(status).end();
}

/** The caller has checked the length, and `isAirBusy`. */
export function transmit(frame: Slice): void {
  if (hasRadio()) {
    radio.transmit(frame, now());
    recover();
  }
  if (!sendsDownlink) notify(Notice.FrameSent, frame);
}

/** Takes effect once the transmitter is done. */
export function setListening(listening: bool): void {
  if (!hasRadio() || radio.transmitting) return;
  if (listening) radio.listen(now());
  else radio.sleepWhenQuiet(now());
  recover();
}

/** Serves the radio, and gives the frame that it heard, or `EMPTY`. */
export function serveAir(): Slice {
  if (now() >= retryAt) openAir(tuning, sendsDownlink);
  if (!hasRadio()) return EMPTY;
  const event = radio.service(now());
  // An answer may start at once, so a modem listens again before it spends time on the UART.
  if (event == RadioEvent.Transmitted && sendsDownlink) radio.listen(now());
  recover();
  if (event == RadioEvent.Transmitted) endTransmission(Status.Ok);
  if (event == RadioEvent.Damaged) reportProblem(Status.RadioCrcError);
  if (event != RadioEvent.Received) return EMPTY;
  toHost.begin(Notice.FrameHeard).number(radio.rssiDbm, 2).u8(radio.snrQuarterDb).bytes(radio.frame).end();
  return radio.frame;
}
