/** The board's own clock, or in lock-step the host's. */
import { Instant } from "../../base/time";
import { now as uptime } from "../../link/hal";

const OWN_CLOCK: Instant = -1;
/** Far enough from overflow that a timer can be added, and exact in JavaScript. */
const LATEST: Instant = i64(1) << 52;

let hostTime = OWN_CLOCK;

/** Milliseconds since boot, or since lock-step began. */
export function now(): Instant {
  return isLockStep() ? hostTime : uptime();
}

/** Once true, it stays so until the board restarts. */
export function isLockStep(): bool {
  return hostTime != OWN_CLOCK;
}

export function followHostClock(): void {
  hostTime = 0;
}

/** False if that would turn the clock back. */
export function setHostTime(time: Instant): bool {
  if (time < hostTime || time > LATEST) return false;
  hostTime = time;
  return true;
}
