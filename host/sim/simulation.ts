import { RuleId } from "../../assembly/ipsec/rule-id.js";
import type { Connection } from "../config/connection.js";
import type { EndpointEvent } from "../core/endpoint.js";
import type { Trace } from "../core/trace.js";
import { ThinwireError } from "../errors.js";
import { Channel, type Direction, type SentFrame } from "./channel.js";
import { type FaultOptions, Faults } from "./faults.js";
import { SeededRandom } from "./random.js";
import { LocalStation, type Station } from "./station.js";
import { directionOf } from "./traffic.js";

export interface SimulationOptions extends FaultOptions {
  /** The same seed gives the same run, keys included. */
  readonly seed?: number;
  /** The gateway's connection, if it differs from the device's. */
  readonly gateway?: Connection;
  /** Makes the device, if it is not to be the core in this process. */
  readonly device?: (connection: Connection, seed: Uint8Array) => Promise<Station>;
  readonly onFrame?: (frame: SentFrame) => void;
  readonly onPacket?: (packet: Uint8Array, direction: Direction, timeMs: number) => void;
  /** The gateway's keys, and its traffic in standard form. */
  readonly onTrace?: (trace: Trace, timeMs: number) => void;
}

export interface Traffic {
  frames: number;
  bytes: number;
  airtimeMs: number;
}

export interface SimulationSummary {
  /** Packets that an end accepted, and packets that reached the other. */
  sent: number;
  delivered: number;
  lostFrames: number;
  elapsedMs: number;
  readonly traffic: Record<SentFrame["kind"], Traffic>;
  /** Frames that an end refused, by reason. */
  readonly refusals: Record<string, number>;
  /** The gateway's events, by kind. */
  readonly events: Record<string, number>;
}

const SEED_LENGTH = 32;
const HOUR_MS = 3_600_000;
/** Longer than any duty cycle holds a frame back. A packet that has not moved for this long is not on its way. */
const QUIET_MS = 4 * HOUR_MS;
const MOST_HANDSHAKES = 25;
const FRAGMENT_RULES: readonly number[] = [RuleId.FragmentUp, RuleId.FragmentDown, RuleId.FragmentNoAck];

const ADVICE: Readonly<Record<string, string>> = {
  "authentication-failed": "the ends hold different keys",
  "unknown-identity": "the ends disagree on leftid= or rightid=",
  "no-proposal-chosen": "the ends have no ike= or esp= suite, or no type=, in common",
  "selectors-unacceptable": "the ends' subnets, protocols or ports do not overlap",
  "application-rules-differ": "the ends' x-schc-rules= files differ",
  "timed-out": "too few frames get through",
};

const noTraffic = (): Traffic => ({ frames: 0, bytes: 0, airtimeMs: 0 });

/** A device and a gateway on a simulated channel: `start`, then `send` each packet, then `finish`. */
export class Simulation {
  readonly summary: SimulationSummary = {
    sent: 0,
    delivered: 0,
    lostFrames: 0,
    elapsedMs: 0,
    traffic: { ike: noTraffic(), data: noTraffic(), control: noTraffic() },
    refusals: {},
    events: {},
  };
  private channel!: Channel;
  private device?: Station;
  private readonly failures = { up: [] as string[], down: [] as string[] };
  private connected = false;
  /** The direction of the packet that has neither left nor been given up. */
  private pending?: Direction;
  private movedAt = 0;

  private constructor(
    private readonly connection: Connection,
    private readonly options: SimulationOptions,
  ) {}

  /** Runs the handshake, and throws its reason if it fails. */
  static async start(connection: Connection, options: SimulationOptions = {}): Promise<Simulation> {
    if (connection.keying.method === "none") {
      throw new ThinwireError(
        "bad-configuration",
        `connection ${connection.name} has x-keying=none, so there is no SA to simulate`,
      );
    }
    const simulation = new Simulation(connection, options);
    try {
      await simulation.connect();
    } catch (error) {
      await simulation.close();
      throw error;
    }
    return simulation;
  }

  /** Sends a packet up or down, by its source, and waits until it has left. Returns the reason if it is refused. */
  async send(packet: Uint8Array): Promise<string | undefined> {
    const { channel } = this;
    const direction = directionOf(this.connection, packet);
    this.pending = direction;
    const refused = await channel.send(packet, direction);
    if (refused) return refused;
    this.summary.sent++;
    this.movedAt = channel.now;
    while (!channel.silent || (this.pending && channel.deadline <= this.movedAt + QUIET_MS)) await channel.proceed();
    return undefined;
  }

  /** Lets time pass, for the timers of the SAs and of an application. */
  async wait(milliseconds: number): Promise<void> {
    const { channel } = this;
    const end = channel.now + milliseconds;
    while (channel.deadline <= end) await channel.proceed();
    channel.now = Math.max(channel.now, end);
  }

  /** Lets the last frames arrive, and stops the device. */
  async finish(): Promise<SimulationSummary> {
    await this.channel.flush();
    while (!this.channel.silent) await this.channel.proceed();
    this.summary.elapsedMs = this.channel.now;
    await this.close();
    return this.summary;
  }

  /** Stops the device. Does nothing after `finish`, so it can stand in a `finally`. */
  async close(): Promise<void> {
    const { device } = this;
    this.device = undefined;
    await device?.close();
  }

  private async connect(): Promise<void> {
    const { connection, options } = this;
    const random = new SeededRandom(options.seed ?? 1);
    const trace = options.onTrace && ((record: Trace): void => options.onTrace!(record, this.channel?.now ?? 0));
    const gateway = new LocalStation("gateway", options.gateway ?? connection, {
      seed: random.bytes(SEED_LENGTH),
      trace,
    });
    const seed = random.bytes(SEED_LENGTH);
    this.device = (await options.device?.(connection, seed)) ?? new LocalStation("device", connection, { seed });
    this.channel = new Channel(connection.radio, { up: this.device, down: gateway }, new Faults(options, random), {
      classify: (frame, direction) => gateway.endpoint.classify(frame, direction),
      frame: (frame) => this.noteFrame(frame),
      packet: (packet, direction) => this.notePacket(packet, direction),
      event: (event, end) => this.noteEvent(event, end),
      refusal: (reason) => count(this.summary.refusals, reason),
    });
    while (!this.connected || !this.channel.silent) {
      await this.channel.proceed();
      this.checkHandshake();
    }
  }

  /** Only a corrupting channel can make a refusal appear where the configurations agree. */
  private checkHandshake(): void {
    const { up, down } = this.failures;
    const refusal = this.options.corrupt ? undefined : up.find((reason) => reason !== "timed-out");
    if (!refusal && up.length < MOST_HANDSHAKES && (this.connected || this.channel.deadline < Infinity)) return;
    const reason = down.at(-1) ?? refusal ?? up.at(-1) ?? "timed-out";
    throw new ThinwireError(reason, `the handshake failed: ${reason}${reason in ADVICE ? `; ${ADVICE[reason]}` : ""}`);
  }

  private noteFrame(frame: SentFrame): void {
    const traffic = this.summary.traffic[frame.kind];
    traffic.frames++;
    traffic.bytes += frame.bytes.length;
    traffic.airtimeMs += frame.airtimeMs;
    if (frame.kind === "data") this.movedAt = frame.timeMs;
    if (frame.lost) this.summary.lostFrames++;
    const ruleId = frame.bytes[this.connection.linkAddress < 128 ? 1 : 2]!;
    if (frame.kind === "data" && frame.direction === this.pending && !FRAGMENT_RULES.includes(ruleId))
      this.pending = undefined;
    this.options.onFrame?.(frame);
  }

  private notePacket(packet: Uint8Array, direction: Direction): void {
    this.summary.delivered++;
    if (direction === this.pending) this.pending = undefined;
    this.options.onPacket?.(packet, direction, this.channel.now);
  }

  private noteEvent({ kind, reason }: EndpointEvent, end: Direction): void {
    if (end === "down") count(this.summary.events, kind);
    if (kind === "child-created" && end === "up") this.connected = true;
    if (kind === "negotiation-failed" && !this.connected) this.failures[end].push(reason!);
    if (kind === "packet-dropped" && end === this.pending) this.pending = undefined;
  }
}

function count(counts: Record<string, number>, name: string): void {
  counts[name] = (counts[name] ?? 0) + 1;
}
