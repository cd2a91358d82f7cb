import { randomBytes } from "node:crypto";
import { EventEmitter } from "node:events";
import type { Duplex } from "node:stream";
import { Status } from "../../assembly/base/status.js";
import { type Notice, Request, SEED_LENGTH } from "../../assembly/link/serial-messages.js";
import { HIGHEST_POWER_DBM, LOWEST_POWER_DBM } from "../../assembly/link/sx1272-registers.js";
import type { Connection, RadioSettings } from "../config/connection.js";
import { reasonName } from "../core/reasons.js";
import { ThinwireError } from "../errors.js";
import { deviceConfiguration, modemConfiguration } from "./configuration.js";
import { findPort, openPort } from "./port.js";
import { type BoardDescription, type BoardNotice, readCounters, readDescription, readNotice } from "./reports.js";
import { type Patience, type Reply, Session } from "./session.js";

/** The path of a serial port, or a stream that leads to a board's UART. */
export type BoardAddress = string | Duplex;

const ADVICE: Readonly<Record<string, string>> = {
  "not-provisioned": 'It has no configuration: run "thinwire provision".',
  "not-seeded": 'Its random seed is damaged: run "thinwire provision" again.',
  "storage-failed": 'Its flash is damaged or cannot be written: run "thinwire provision" again, or use another board.',
  "outside-region-limits": "The frequency, power or spreading factor is not allowed in this region.",
  "out-of-memory": "The connection needs more memory than a board has. Give it fewer selectors or suites.",
  "authentication-failed": "The gateway has another key or identity for this device.",
  "queue-full": "Earlier packets still wait for an SA or for airtime.",
  "no-radio": "No radio answers. Is the SX1272 shield on the board?",
  "wrong-radio": "The radio is not an SX1272. An SX1276 shield looks much the same.",
  "radio-bus-stuck": "The SPI bus is stuck. Reseat the shield.",
  "radio-readback-mismatch": "The radio does not keep its settings. Reseat the shield and check its supply.",
};

const UNSUPPORTED_CONFIGURATION =
  `The SX1272 covers 860 to 1020 MHz at ${LOWEST_POWER_DBM} to ${HIGHEST_POWER_DBM} dBm, ` +
  'and an image has only the suites that "thinwire build" was given.';

/** A sentence on what a board's reason means for its user, if there is more to say. */
export function adviceFor(reason: string): string {
  return ADVICE[reason] ?? "";
}

/** A board, real or emulated, on a serial line. */
export class Board extends EventEmitter<{ notice: [BoardNotice]; close: [ThinwireError] }> {
  private readonly session: Session;

  private constructor(
    line: Duplex,
    readonly name: string,
    patience?: Patience,
  ) {
    super();
    this.session = new Session(
      line,
      name,
      {
        notice: (type, body) => this.announce(type, body),
        gap: (count) => this.emit("notice", { type: "lost", count }),
        closed: (error) => this.emit("close", error),
      },
      patience,
    );
  }

  /** Resolves once the firmware has answered. With no address, it looks for the one Nucleo that is plugged in. */
  static async open(address?: BoardAddress, patience?: Patience): Promise<Board> {
    address ??= await findPort();
    const board =
      typeof address === "string"
        ? new Board(await openPort(address), address, patience)
        : new Board(address, "the board", patience);
    try {
      await board.describe();
      return board;
    } catch (error) {
      await board.close();
      throw error;
    }
  }

  async describe(): Promise<BoardDescription> {
    return readDescription(await this.command(Request.Describe, "describe itself"));
  }

  /** How often each reason for refusal has come up. */
  async counters(): Promise<Record<string, number>> {
    return readCounters(await this.command(Request.Counters, "give its counters"));
  }

  /** Stores the connection, its keys and a fresh random seed, and starts the device. */
  async provisionDevice(connection: Connection): Promise<void> {
    await this.configure(Request.Provision, randomBytes(SEED_LENGTH), deviceConfiguration(connection));
  }

  /** A modem holds no keys. */
  async provisionModem(radio: RadioSettings): Promise<void> {
    await this.configure(Request.Provision, randomBytes(SEED_LENGTH), modemConfiguration(radio));
  }

  /** Wipes the stored configuration and its keys. */
  async erase(): Promise<void> {
    await this.command(Request.Erase, "erase its configuration");
  }

  /** Resolves when the board has agreed. A "started" notice follows. */
  async restart(): Promise<void> {
    await this.command(Request.Restart, "restart");
  }

  /** Has a device send an IPv6 packet. */
  async sendPacket(packet: Uint8Array): Promise<void> {
    await this.command(Request.Packet, "send the packet", packet);
  }

  /** Has a device send a UDP datagram on its flow. */
  async sendDatagram(payload: Uint8Array): Promise<void> {
    await this.command(Request.Datagram, "send the datagram", payload);
  }

  /** @param cause What the "close" event carries. */
  close(cause = new ThinwireError("closed", `${this.name} was closed`)): Promise<void> {
    return this.session.close(cause);
  }

  /** @internal Leaves a refusal to the caller. */
  request(type: Request, body?: Uint8Array): Promise<Reply> {
    return this.session.request(type, body);
  }

  /** @internal */
  async configure(type: Request, ...parts: Uint8Array[]): Promise<void> {
    const { status } = await this.request(type, Buffer.concat(parts));
    if (status === Status.Ok) return;
    const advice = status === Status.Unsupported ? UNSUPPORTED_CONFIGURATION : undefined;
    throw this.refusal(reasonName(status), "take the configuration", advice);
  }

  /** @internal */
  refusal(reason: string, job: string, advice = adviceFor(reason)): ThinwireError {
    return new ThinwireError(reason, `${this.name} could not ${job} (${reason}). ${advice}`.trimEnd());
  }

  private async command(type: Request, job: string, body?: Uint8Array): Promise<Buffer> {
    const reply = await this.request(type, body);
    if (reply.status !== Status.Ok) throw this.refusal(reasonName(reply.status), job);
    return reply.body;
  }

  private announce(type: Notice, body: Buffer): void {
    let notice: BoardNotice | undefined;
    try {
      notice = readNotice(type, body);
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      notice = { type: "lost", count: 1 };
    }
    if (notice) this.emit("notice", notice);
  }
}
