import { setTimeout as sleep } from "node:timers/promises";
import { ThinwireError } from "../errors.js";
import type { Board } from "./board.js";

export interface Keeper {
  /** Opens the board and makes it ready. It is called again and again after a loss. */
  connect(): Promise<Board>;
  lost(cause: ThinwireError): void;
  regained(): void;
  /** The pause between attempts. */
  readonly reconnectMs?: number | undefined;
}

const RECONNECT_MS = 1000;

/** A board that is opened again whenever its line closes. */
export class KeptBoard {
  private board: Board | undefined;
  private readonly closing = new AbortController();

  constructor(private readonly keeper: Keeper) {}

  get connected(): boolean {
    return this.board !== undefined;
  }

  get current(): Board {
    if (!this.board) throw new ThinwireError("unplugged", "the board is not connected");
    return this.board;
  }

  /** The first attempt, whose failure is the caller's. */
  async open(): Promise<void> {
    const board = await this.keeper.connect();
    if (this.closing.signal.aborted) return board.close();
    this.board = board;
    board.once("close", (cause) => {
      this.board = undefined;
      if (!this.closing.signal.aborted) void this.regain(cause);
    });
  }

  async close(): Promise<void> {
    this.closing.abort();
    await this.board?.close();
  }

  private async regain(cause: ThinwireError): Promise<void> {
    const { signal } = this.closing;
    this.keeper.lost(cause);
    while (!signal.aborted && !this.board) {
      await sleep(this.keeper.reconnectMs ?? RECONNECT_MS, undefined, { signal })
        .then(() => this.open())
        .catch(() => undefined);
    }
    if (this.board) this.keeper.regained();
  }
}
