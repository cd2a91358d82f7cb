/** Runs a PPP link over a stream of bytes, in real time. */
import type { Duplex } from "node:stream";
import { PppLink, type PppOptions, type PppOutput, type PppState } from "../core/ppp.js";
import { ThinwireError } from "../errors.js";

/** More than this waiting for the line, and datagrams are dropped, as by any router whose queue is full. */
const QUEUE_BYTES = 16 * 1024;

export interface PppCounters {
  sent: number;
  sentBytes: number;
  /** With PPP's own packets, framing and escapes. */
  lineBytes: number;
  received: number;
  /** Frames and datagrams, by reason. */
  readonly dropped: Map<string, number>;
}

export class PppSession {
  onDatagram: (datagram: Uint8Array) => void = () => {};
  onChange: (state: PppState) => void = () => {};
  readonly counters: PppCounters = { sent: 0, sentBytes: 0, lineBytes: 0, received: 0, dropped: new Map() };

  private readonly link: PppLink;
  private line: Duplex | undefined;
  private timer: NodeJS.Timeout | undefined;
  private lastState = "";

  constructor(options: PppOptions) {
    this.link = new PppLink(options);
  }

  start(line: Duplex): void {
    this.line = line;
    line.on("data", (bytes: Uint8Array) => this.act(this.link.receive(bytes, performance.now())));
    line.once("close", () => clearTimeout(this.timer));
    this.act(this.link.start(performance.now()));
  }

  /** Asks the peer to end the link. The phase becomes "finished" when it has, or does not answer. */
  close(): void {
    this.act(this.link.close(performance.now()));
  }

  send(datagram: Uint8Array): void {
    // Dropping it before it is compressed leaves the contexts in step.
    if (!this.line || this.line.writableLength > QUEUE_BYTES) return this.drop("queue-full");
    try {
      this.write(this.link.send(datagram, performance.now()));
      this.counters.sent++;
      this.counters.sentBytes += datagram.length;
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      this.drop(error.reason);
    }
  }

  private drop(reason: string): void {
    this.counters.dropped.set(reason, (this.counters.dropped.get(reason) ?? 0) + 1);
  }

  private write({ line: frames }: PppOutput): void {
    for (const frame of frames) {
      this.counters.lineBytes += frame.length;
      if (this.line?.writable) this.line.write(frame);
    }
  }

  private act(output: PppOutput): void {
    this.write(output);
    const { state, deadlineMs } = this.link;
    clearTimeout(this.timer);
    if (deadlineMs !== undefined && this.line?.writable) {
      this.timer = setTimeout(() => this.act(this.link.tick(performance.now())), deadlineMs - performance.now() + 1);
    }
    if (JSON.stringify(state) !== this.lastState) {
      this.lastState = JSON.stringify(state);
      this.onChange(state);
    }
    for (const reason of output.refusals) this.drop(reason);
    this.counters.received += output.datagrams.length;
    for (const datagram of output.datagrams) this.onDatagram(datagram);
  }
}
