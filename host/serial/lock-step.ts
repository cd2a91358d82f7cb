import { randomBytes } from "node:crypto";
import { Status } from "../../assembly/base/status.js";
import { LONGEST_PACKET, Request, SEED_LENGTH } from "../../assembly/link/serial-messages.js";
import type { Connection } from "../config/connection.js";
import { reasonName } from "../core/reasons.js";
import { ThinwireError } from "../errors.js";
import type { Board } from "./board.js";
import { deviceConfiguration } from "./configuration.js";
import { type BoardNotice, readStepReply } from "./reports.js";

/** Everything that a device did in one step. */
export interface Step {
  /** "ok", or why the frame or packet was refused. */
  readonly status: string;
  /** Frames to put on the air now, delivered packets and events, in order. */
  readonly notices: readonly BoardNotice[];
  /** When it next wants a step, or Infinity. */
  readonly deadline: number;
  readonly listening: boolean;
}

const TIME_LENGTH = 8;

/**
 * A board that runs as a device on the caller's clock, in milliseconds from 0. Its radio stays asleep,
 * and its stored configuration is neither used nor changed.
 */
export class LockStepDevice {
  private notices: BoardNotice[] = [];

  private constructor(readonly board: Board) {
    board.on("notice", this.collect);
  }

  /** @param seed Is added to the board's generator. A blank emulator with the same seed repeats a run exactly. */
  static async begin(board: Board, connection: Connection, seed?: Uint8Array): Promise<LockStepDevice> {
    try {
      await board.configure(Request.BeginLockStep, seed ?? randomBytes(SEED_LENGTH), deviceConfiguration(connection));
    } catch (error) {
      await board.restart().catch(() => undefined);
      throw error;
    }
    return new LockStepDevice(board);
  }

  advance(now: number): Promise<Step> {
    return this.step(now);
  }

  async send(now: number, packet: Uint8Array): Promise<Step> {
    // It would not fit a message, so the board cannot be the one to refuse it.
    if (packet.length > LONGEST_PACKET) return { ...(await this.step(now)), status: reasonName(Status.TooLong) };
    return this.step(now, Uint8Array.of(Request.Packet), packet);
  }

  receive(now: number, frame: Uint8Array): Promise<Step> {
    return this.step(now, Uint8Array.of(Request.Frame), frame);
  }

  /** Restarts the board, which returns to its own clock and configuration. */
  async end(): Promise<void> {
    this.board.off("notice", this.collect);
    await this.board.restart();
  }

  private readonly collect = (notice: BoardNotice): void => {
    this.notices.push(notice);
  };

  private async step(now: number, ...handed: Uint8Array[]): Promise<Step> {
    const time = Buffer.alloc(TIME_LENGTH);
    time.writeBigInt64BE(BigInt(now));
    const { status, body } = await this.board.request(Request.Step, Buffer.concat([time, ...handed]));
    const notices = this.notices;
    this.notices = [];
    if (notices.some(({ type }) => type === "started")) {
      throw new ThinwireError("restarted", `${this.board.name} restarted. "thinwire console" shows its last fault.`);
    }
    return { status: reasonName(status), notices, ...readStepReply(body) };
  }
}
