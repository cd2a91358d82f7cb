import { EventEmitter } from "node:events";
import { Status } from "../../assembly/base/status.js";
import { Request } from "../../assembly/link/serial-messages.js";
import type { RadioSettings } from "../config/connection.js";
import { encodeRadioSettings } from "../core/radio.js";
import { reasonName } from "../core/reasons.js";
import { ThinwireError } from "../errors.js";
import { Board, type BoardAddress } from "./board.js";
import { KeptBoard } from "./kept-board.js";
import type { BoardNotice, HeardFrame } from "./reports.js";
import type { Patience } from "./session.js";

export interface ModemOptions {
  /** A port's path, or a function that makes a new line for each attempt. By default the one Nucleo plugged in. */
  readonly port?: string | (() => BoardAddress | Promise<BoardAddress>) | undefined;
  readonly radio: RadioSettings;
  /** The pause between attempts to get a lost board back. */
  readonly reconnectMs?: number;
  readonly patience?: Patience;
}

interface ModemEvents {
  frame: [HeardFrame];
  /** The reason for something that went wrong on the air, such as "radio-crc-error". */
  problem: [string];
  /** The board is gone. The modem keeps trying until it is closed. */
  disconnect: [ThinwireError];
  reconnect: [];
}

/** An idle line shows neither a hung board nor, on every system, an unplugged one. */
const CHECK_MS = 5000;
/** Longer than it takes to wait for the longest frame and then send one. */
const LONGEST_TRANSMISSION_MS = 20_000;

/**
 * A board as the gateway's radio. It keeps no duty cycle: the gateway's endpoint does.
 *
 * A device with no radio, such as an emulated one, may be given in its place. The line is then the air.
 */
export class Modem extends EventEmitter<ModemEvents> {
  private readonly board: KeptBoard;
  private isBareDevice = false;
  private turn: Promise<unknown> = Promise.resolve();
  private endTransmission: ((reason: string) => void) | undefined;

  private constructor(private readonly options: ModemOptions) {
    super();
    this.board = new KeptBoard({
      connect: () => this.connect(),
      lost: (cause) => this.emit("disconnect", cause),
      regained: () => this.emit("reconnect"),
      reconnectMs: options.reconnectMs,
    });
  }

  /** Fails if the board cannot serve now. Later losses are recovered from. */
  static async open(options: ModemOptions): Promise<Modem> {
    const modem = new Modem(options);
    await modem.board.open();
    return modem;
  }

  get connected(): boolean {
    return this.board.connected;
  }

  /** Resolves when the frame has left. Frames go in the order of the calls. */
  transmit(frame: Uint8Array): Promise<void> {
    const done = this.turn.then(() => this.transmitNow(frame));
    this.turn = done.catch(() => undefined);
    return done;
  }

  close(): Promise<void> {
    return this.board.close();
  }

  private async transmitNow(frame: Uint8Array): Promise<void> {
    const board = this.board.current;
    const ended = new Promise<string>((resolve) => (this.endTransmission = resolve));
    const { status } = await board.request(Request.Frame, frame);
    // A device's verdict on a frame would not come back over the air either.
    if (this.isBareDevice) return;
    if (status !== Status.Ok) throw board.refusal(reasonName(status), "transmit");
    const timer = setTimeout(() => this.endTransmission?.("timed-out"), LONGEST_TRANSMISSION_MS);
    const reason = await ended;
    clearTimeout(timer);
    if (reason !== "ok") throw board.refusal(reason, "transmit");
  }

  private async connect(): Promise<Board> {
    const { port, patience } = this.options;
    const board = await Board.open(typeof port === "function" ? await port() : port, patience);
    try {
      await this.prepare(board);
    } catch (error) {
      await board.close();
      throw error;
    }
    const check = setInterval(() => this.check(board), CHECK_MS);
    board.on("notice", (notice) => this.take(board, notice));
    board.once("close", (error) => {
      clearInterval(check);
      this.endTransmission?.(error.reason);
    });
    return board;
  }

  private async prepare(board: Board): Promise<void> {
    const { role, radioStatus } = await board.describe();
    this.isBareDevice = role === "device" && radioStatus === "no-radio";
    if (this.isBareDevice) return;
    if (role === "device") {
      const advice = 'Name the other board, or run "thinwire provision --role modem" on this one.';
      throw new ThinwireError("not-a-modem", `${board.name} is a device. ${advice}`);
    }
    await board.configure(Request.Tune, encodeRadioSettings(this.options.radio));
    const tuned = await board.describe();
    if (tuned.radioStatus !== "ok") throw board.refusal(tuned.radioStatus, "be a modem");
  }

  /** Also catches a restart whose notice was lost. */
  private check(board: Board): void {
    const wanted = Buffer.from(encodeRadioSettings(this.options.radio));
    const isTuned = (radio?: RadioSettings): boolean =>
      radio !== undefined && wanted.equals(encodeRadioSettings(radio));
    board
      .describe()
      .then(({ radio }) => (this.isBareDevice || isTuned(radio) ? undefined : this.prepare(board)))
      .catch((error: ThinwireError) => board.close(error));
  }

  private take(board: Board, notice: BoardNotice): void {
    if (notice.type === "frame-heard" || notice.type === "frame-sent") {
      const { type, ...frame } = notice;
      if (this.isBareDevice === (type === "frame-sent")) this.emit("frame", frame);
    } else if (notice.type === "transmission-ended") {
      this.endTransmission?.(notice.reason);
    } else if (notice.type === "problem" && !this.isBareDevice) {
      this.emit("problem", notice.reason);
    } else if (notice.type === "started") {
      this.endTransmission?.("restarted");
      this.turn = this.turn.then(() => this.prepare(board)).catch((error: ThinwireError) => board.close(error));
    }
  }
}
