const BAR_WIDTH = 30;
const REDRAW_MS = 80;
const CLEAR_LINE = "\r\x1b[K";

/** A bar on standard error, shown only on a terminal. */
export class ProgressBar {
  private drawnAt = -Infinity;

  /** @param total Unknown for a stream, which gets a count alone. */
  constructor(
    private readonly unit: string,
    private readonly total?: number,
  ) {}

  static get wanted(): boolean {
    return process.stderr.isTTY === true;
  }

  update(done: number): void {
    const { total, unit } = this;
    if (!ProgressBar.wanted || (performance.now() - this.drawnAt < REDRAW_MS && done !== total)) return;
    this.drawnAt = performance.now();
    const filled = total ? Math.round((BAR_WIDTH * done) / total) : 0;
    const bar = `${"█".repeat(filled)}${"░".repeat(BAR_WIDTH - filled)} ${Math.floor((100 * done) / total!)} %  ${done}/${total}`;
    process.stderr.write(`${CLEAR_LINE}${total ? bar : done} ${unit}`);
  }

  /** Call it before anything else is printed. */
  clear(): void {
    if (this.drawnAt > -Infinity) process.stderr.write(CLEAR_LINE);
    this.drawnAt = -Infinity;
  }
}
