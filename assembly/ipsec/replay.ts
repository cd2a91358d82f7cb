export const WINDOW_SIZE: u64 = 64;

/** Anti-replay state of one inbound SA (RFC 4303 section 3.4.3). */
@unmanaged
export class ReplayWindow {
  highest: u64;
  /** Bit i is set once `highest - i` has been accepted. */
  private seen: u64;

  /** Refuses everything up to `sequence`. A new SA starts at 0, which is never sent. */
  startAfter(sequence: u64): void {
    this.highest = sequence;
    this.seen = u64.MAX_VALUE;
  }

  admits(sequence: u64): bool {
    if (sequence > this.highest) return true;
    const age = this.highest - sequence;
    return age < WINDOW_SIZE && ((this.seen >> age) & 1) == 0;
  }

  /** Slides the window up to `sequence`, which stays acceptable. Only for an authenticated number. */
  advanceTo(sequence: u64): void {
    if (sequence <= this.highest) return;
    const step = sequence - this.highest;
    this.seen = step < WINDOW_SIZE ? this.seen << step : 0;
    this.highest = sequence;
  }

  accept(sequence: u64): void {
    this.advanceTo(sequence);
    this.seen |= u64(1) << (this.highest - sequence);
  }

  /** The first number above the window whose bits under `mask` are `low`. */
  nextWith(low: u32, mask: u32): u64 {
    const next = this.highest + 1;
    return next + u64((low - u32(next)) & mask);
  }
}
