/** Requests and replies on a line that may lose or damage either. */
import { randomInt } from "node:crypto";
import type { Duplex } from "node:stream";
import { LONGEST_SERIAL_BODY, Notice, Request, SERIAL_VERSION } from "../../assembly/link/serial-messages.js";
import { ThinwireError } from "../errors.js";
import { encodeMessage, type Message, MessageDecoder } from "./framing.js";

export interface Reply {
  /** A `Status`. */
  readonly status: number;
  readonly body: Buffer;
}

export interface Patience {
  /** After this long with no reply, a request is sent again. */
  readonly retryMs: number;
  readonly attempts: number;
}

export interface SessionListener {
  notice(type: Notice, body: Buffer): void;
  /** So many messages from the board never arrived. */
  gap(count: number): void;
  closed(error: ThinwireError): void;
}

/** Provisioning erases two sectors of flash, for up to two seconds each. */
const DEFAULT_PATIENCE: Patience = { retryMs: 1000, attempts: 8 };
const NUMBER_MASK = 0xff;

export class Session {
  private readonly decoder = new MessageDecoder();
  private requestNumber = randomInt(NUMBER_MASK);
  private expectedNumber: number | undefined;
  private pending: { number: number; settle(outcome: Reply | ThinwireError): void } | undefined;
  private turn: Promise<unknown> = Promise.resolve();
  private closure: ThinwireError | undefined;

  constructor(
    private readonly line: Duplex,
    private readonly name: string,
    private readonly listener: SessionListener,
    private readonly patience = DEFAULT_PATIENCE,
  ) {
    line.on("data", (chunk: Uint8Array) => this.decoder.push(chunk).forEach((message) => this.take(message)));
    for (const event of ["close", "end", "error"]) {
      line.on(event, () => this.end(new ThinwireError("unplugged", `${name} is gone. Was the board unplugged?`)));
    }
  }

  /** Requests go one at a time, in the order of the calls. */
  async request(type: Request, body: Uint8Array = new Uint8Array()): Promise<Reply> {
    if (body.length > LONGEST_SERIAL_BODY) {
      throw new ThinwireError("too-long", `${body.length} bytes do not fit a message to the board`);
    }
    const reply = this.turn.then(() => this.exchange(type, body));
    this.turn = reply.catch(() => undefined);
    return reply;
  }

  async close(cause: ThinwireError): Promise<void> {
    this.end(cause);
    if (!this.line.closed) await new Promise((resolve) => this.line.once("close", resolve));
  }

  private exchange(type: Request, body: Uint8Array): Promise<Reply> {
    return new Promise((resolve, reject) => {
      if (this.closure) return reject(this.closure);
      const number = (this.requestNumber = (this.requestNumber + 1) & NUMBER_MASK);
      const message = encodeMessage(type, number, body);
      let attempts = 1;
      const timer = setInterval(() => {
        if (attempts++ < this.patience.attempts) this.line.write(message);
        else settle(this.silence());
      }, this.patience.retryMs);
      const settle = (outcome: Reply | ThinwireError): void => {
        clearInterval(timer);
        this.pending = undefined;
        if (outcome instanceof ThinwireError) reject(outcome);
        else resolve(outcome);
      };
      this.pending = { number, settle };
      this.line.write(message);
    });
  }

  private silence(): ThinwireError {
    return this.decoder.damaged > 0
      ? new ThinwireError("line-noise", `${this.name} sends only noise. Check the cable, or run "thinwire flash".`)
      : new ThinwireError("no-answer", `${this.name} does not answer. Reset the board, or run "thinwire flash".`);
  }

  private take({ version, type, number, body }: Message): void {
    if (type < Notice.Reply || this.closure) return;
    if (version !== SERIAL_VERSION) {
      const message = `${this.name} speaks version ${version} of the serial protocol, and this program ${SERIAL_VERSION}`;
      return this.end(new ThinwireError("serial-version-mismatch", `${message}. Run "thinwire flash".`));
    }
    const lost = type === Notice.Started ? 0 : (number - (this.expectedNumber ?? number)) & NUMBER_MASK;
    this.expectedNumber = number + 1;
    this.decoder.damaged = 0;
    if (lost > 0) this.listener.gap(lost);
    const [answered, status] = body;
    if (type !== Notice.Reply) this.listener.notice(type, body);
    else if (status !== undefined && answered === this.pending?.number) {
      this.pending?.settle({ status, body: body.subarray(2) });
    }
  }

  private end(error: ThinwireError): void {
    if (this.closure) return;
    this.closure = error;
    this.pending?.settle(error);
    this.line.destroy();
    this.listener.closed(error);
  }
}
