/** Time for the gateway, which a simulation can replace. */

/** Node.js takes longer delays for 1 ms. */
const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

export interface Clock {
  /** Whole milliseconds that never go back. */
  now(): number;
  /** Replaces the one alarm, which may also ring early. `Infinity` turns it off. */
  setAlarm(timeMs: number, ring: () => void): void;
}

export function systemClock(): Clock {
  let timer: NodeJS.Timeout | undefined;
  return {
    now: () => Math.floor(performance.now()),
    setAlarm(timeMs, ring) {
      clearTimeout(timer);
      if (timeMs < Infinity) timer = setTimeout(ring, Math.min(timeMs - performance.now(), LONGEST_TIMEOUT_MS));
    },
  };
}

/** A token bucket, for what others can make the gateway do at will. */
export class RateLimit {
  private emptyAt = -Infinity;

  constructor(
    private readonly intervalMs: number,
    private readonly burst: number,
  ) {}

  allows(nowMs: number): boolean {
    const emptyAt = Math.max(this.emptyAt, nowMs - this.burst * this.intervalMs) + this.intervalMs;
    if (emptyAt > nowMs) return false;
    this.emptyAt = emptyAt;
    return true;
  }
}
