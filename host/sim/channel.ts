import type { RadioSettings } from "../config/connection.js";
import { Airtime } from "../core/airtime.js";
import type { EndpointEvent } from "../core/endpoint.js";
import type { Faults } from "./faults.js";
import type { Input, Station } from "./station.js";

export type Direction = "up" | "down";
export type FrameKind = "ike" | "data" | "control";

export interface SentFrame {
  readonly timeMs: number;
  readonly airtimeMs: number;
  readonly direction: Direction;
  readonly kind: FrameKind;
  readonly bytes: Uint8Array;
  readonly lost: boolean;
}

/** `end` is the direction in which that end sends. */
export interface ChannelObserver {
  classify(frame: Uint8Array, direction: Direction): FrameKind;
  frame(frame: SentFrame): void;
  packet(packet: Uint8Array, direction: Direction): void;
  event(event: EndpointEvent, end: Direction): void;
  refusal(reason: string): void;
}

export const OPPOSITE = { up: "down", down: "up" } as const;

/**
 * One LoRa channel between a device and a gateway, in virtual time. It is half duplex: a station
 * that is receiving does not start to transmit. A device that is asleep hears nothing.
 */
export class Channel {
  now = 0;
  private readonly airtime: Airtime;
  private readonly waiting: { bytes: Uint8Array; direction: Direction }[] = [];
  private readonly deadlines = { up: 0, down: 0 };
  private readonly listening = { up: true, down: true };

  constructor(
    radio: RadioSettings,
    private readonly stations: Record<Direction, Station>,
    private readonly faults: Faults,
    private readonly observer: ChannelObserver,
  ) {
    this.airtime = new Airtime(radio);
  }

  /** When something next happens by itself. */
  get deadline(): number {
    return this.waiting.length > 0 ? this.now : Math.max(this.now, Math.min(this.deadlines.up, this.deadlines.down));
  }

  get silent(): boolean {
    return this.waiting.length === 0;
  }

  /** Gives a packet to the end that sends in `direction`. Returns the reason if it is refused. */
  send(packet: Uint8Array, direction: Direction): Promise<string | undefined> {
    return this.step(direction, { packet });
  }

  /** Carries one frame, or else moves the clock to the next deadline. */
  async proceed(): Promise<void> {
    const frame = this.waiting.shift();
    if (frame) return this.carry(frame.bytes, frame.direction);
    this.now = this.deadline;
    await this.step(this.deadlines.up <= this.deadlines.down ? "up" : "down");
  }

  /** Delivers the frames that nothing came to overtake. */
  async flush(): Promise<void> {
    for (const direction of ["up", "down"] as const) await this.deliver(this.faults.release(direction), direction);
  }

  private async carry(bytes: Uint8Array, direction: Direction): Promise<void> {
    const receiver = OPPOSITE[direction];
    // A window may have closed since the receiver's last step.
    if (this.deadlines[receiver] < this.now) await this.step(receiver);
    const kind = this.observer.classify(bytes, direction);
    const airtimeMs = this.airtime.milliseconds(bytes.length);
    const arriving = this.faults.apply(bytes, direction, kind === "data");
    const lost = !arriving || !this.listening[receiver];
    this.observer.frame({ timeMs: this.now, airtimeMs, direction, kind, bytes, lost });
    this.now += Math.ceil(airtimeMs);
    if (!lost) await this.deliver(arriving, direction);
  }

  private async deliver(frames: readonly Uint8Array[], direction: Direction): Promise<void> {
    for (const frame of frames) {
      const refused = await this.step(OPPOSITE[direction], { frame });
      if (refused) this.observer.refusal(refused);
    }
  }

  private async step(end: Direction, input?: Input): Promise<string | undefined> {
    const step = await this.stations[end].step(this.now, input);
    this.deadlines[end] = step.deadline;
    this.listening[end] = step.listening;
    for (const bytes of step.frames) this.waiting.push({ bytes, direction: end });
    for (const packet of step.packets) this.observer.packet(packet, OPPOSITE[end]);
    for (const event of step.events) this.observer.event(event, end);
    return step.refused;
  }
}
