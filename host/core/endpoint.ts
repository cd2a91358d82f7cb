import { randomBytes } from "node:crypto";
import { Status, STATUS_LIMIT } from "../../assembly/base/status.js";
import { Command, Fact, FrameKind } from "../../assembly/endpoint/vocabulary.js";
import { EventKind, Role as CoreRole, type TraceKind } from "../../assembly/ike/vocabulary.js";
import { Mode } from "../../assembly/ipsec/vocabulary.js";
import type { CompressionMode, Connection, RadioSettings, Role } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import { refusedRadio } from "./airtime.js";
import { encodeConnection } from "./connection.js";
import { CoreInstance } from "./instance.js";
import { encodeRadioSettings } from "./radio.js";
import { kebabCase, reasonName } from "./reasons.js";
import { decodeTrace, type Trace } from "./trace.js";

interface EndpointExports {
  open(role: CoreRole, settings: number, length: number, server: boolean, tracing: boolean): Status;
  seed(start: number, length: number): void;
  addPeer(start: number, length: number): Status;
  removePeer(linkAddress: number): number;
  resume(linkAddress: number, first: number, limit: number, received: number): Status;
  control(linkAddress: number, command: Command): Status;
  fact(linkAddress: number, fact: Fact): number;
  advance(now: number): void;
  deadline(): number;
  listening(): number;
  send(start: number, length: number): Status;
  receive(start: number, length: number): number;
  hasStagedFrame(): number;
  nextFrame(): number;
  nextEvent(): number;
  outputStart(): number;
  counter(reason: Status): number;
  frameKind(start: number, length: number, up: boolean): FrameKind;
}

export interface EndpointOptions {
  readonly role: Role;
  readonly radio: RadioSettings;
  /** The most peers that memory is set aside for. */
  readonly capacity?: number;
  /** Frames of peers with "routed" carriage come from the network, whole, instead of over the radio. */
  readonly server?: boolean;
  /** Replaces the system's randomness, so that a simulation can be replayed. Never for real traffic. */
  readonly seed?: Uint8Array;
  /** Receives every key, and all traffic in standard form. It must not call the endpoint. */
  readonly trace?: (trace: Trace) => void;
}

export interface EndpointEvent {
  readonly kind:
    | "ike-established"
    | "ike-rekeyed"
    | "ike-closed"
    | "child-created"
    | "child-closed"
    | "negotiation-failed"
    | "resynchronised"
    | "packet-dropped";
  readonly linkAddress: number;
  readonly reason?: string;
}

/** A frame gives a packet, or is refused for a reason, or is IKE or a fragment and gives neither. */
export interface Reception {
  readonly packet?: Uint8Array;
  readonly refused?: string;
}

export interface PeerStatus {
  /** There is an established IKE SA. */
  readonly authenticated: boolean;
  /** Something is waiting to be sent, or awaits an answer. */
  readonly busy: boolean;
  /** Packets that have not yet wholly left. */
  readonly queued: number;
  /** When the peer last sent something authentic. */
  readonly lastHeardMs: number;
  /** The SA pair that sends, if there is one. */
  readonly child?: {
    readonly mode: CompressionMode;
    /** Present if both ends agreed on ROHC. */
    readonly rohc?: true;
    readonly inboundSpi: number;
    readonly outboundSpi: number;
    readonly inboundSequence: number;
    readonly outboundSequence: number;
  };
}

/** For manual keys. Store `limit` before the call, and start above it after a restart. */
export interface SequenceReservation {
  readonly first: number;
  readonly limit: number;
  /** Inbound numbers up to this one are refused as replays. */
  readonly received?: number;
}

const BYTES_PER_PEER = 8192;
const SHARED_BYTES = 256 * 1024;
/** Longer than any packet or frame that the core takes. */
const INPUT_LENGTH = 2048;
const SEED_LENGTH = 48;
const SHORTEST_SEED = 32;
const NOTHING: Reception = {};

const PEER_REFUSALS: Partial<Record<Status, string>> = {
  [Status.BadConfiguration]: "is inconsistent, or claims a link address or IPv6 addresses that another has",
  [Status.Unsupported]: "needs a suite or a feature that this build lacks",
  [Status.TooLong]: "has so many selectors and suites that its IKE messages would not fit",
  [Status.OutOfMemory]: "does not fit; raise the endpoint's capacity",
  [Status.Busy]: "is a second one, and a device has only one",
};

export function decodeEvent(kind: EventKind, reason: Status, linkAddress: number): EndpointEvent {
  const name = kebabCase(EventKind[kind]) as EndpointEvent["kind"];
  return { kind: name, linkAddress, ...(reason !== Status.Ok && { reason: reasonName(reason) }) };
}

/**
 * A device or a gateway. It does no I/O and has no clock: after any call, transmit what `nextFrame`
 * gives and read `nextEvent` until both run dry, and call `advance` by `deadline`.
 */
export class Endpoint {
  private readonly core: CoreInstance<EndpointExports>;
  private readonly exports: EndpointExports;
  private readonly input: Uint8Array;
  private readonly inputStart: number;
  private readonly role: Role;

  constructor({ role, radio, capacity = 1, server = false, seed, trace }: EndpointOptions) {
    const host = {
      trace: (kind: TraceKind, linkAddress: number, outbound: number, start: number, length: number): void =>
        trace?.(decodeTrace(kind, linkAddress, outbound !== 0, this.core.read(start, length))),
    };
    if (seed && seed.length < SHORTEST_SEED)
      throw new ThinwireError("not-seeded", `a seed needs ${SHORTEST_SEED} bytes or more`);
    this.role = role;
    this.core = new CoreInstance("endpoint", SHARED_BYTES + capacity * BYTES_PER_PEER, { host });
    this.exports = this.core.exports;
    this.input = this.core.allocate(INPUT_LENGTH);
    this.inputStart = this.input.byteOffset;
    const coreRole = role === "device" ? CoreRole.Device : CoreRole.Gateway;
    const status = this.core.lend(encodeRadioSettings(radio), (start, length) =>
      this.exports.open(coreRole, start, length, server, trace !== undefined),
    );
    if (status !== Status.Ok) throw refusedRadio(status, radio);
    this.core.lend(seed ?? randomBytes(SEED_LENGTH), this.exports.seed);
  }

  /** A device starts its handshake at once, unless `initiate` is false. A gateway waits, unless it is true. */
  addPeer(connection: Connection, { initiate }: { readonly initiate?: boolean } = {}): void {
    const status = this.core.lend(encodeConnection(connection, this.role, initiate), this.exports.addPeer);
    if (status === Status.Ok) return;
    const cause = PEER_REFUSALS[status] ?? `was refused: ${reasonName(status)}`;
    throw new ThinwireError(reasonName(status), `connection ${connection.name} ${cause}`);
  }

  /** Forgets a peer and wipes its keys, without a word to it. False if there was none. */
  removePeer(linkAddress: number): boolean {
    return this.exports.removePeer(linkAddress) !== 0;
  }

  /** Sets the time, in milliseconds from any start, and does what is due. */
  advance(nowMs: number): void {
    this.exports.advance(nowMs);
  }

  /** When to call `advance` next; `Infinity` for never. */
  get deadline(): number {
    return this.exports.deadline();
  }

  /** Whether the radio should be receiving. */
  get listening(): boolean {
    return this.exports.listening() !== 0;
  }

  /** Takes an IPv6 packet, or returns the reason why not. */
  send(packet: Uint8Array): string | undefined {
    const status = this.exports.send(this.inputStart, this.load(packet));
    return status === Status.Ok ? undefined : reasonName(status);
  }

  /** @internal Whether `send` has just made its packet into a frame, rather than queueing it. */
  get hasStagedFrame(): boolean {
    return this.exports.hasStagedFrame() !== 0;
  }

  receive(frame: Uint8Array): Reception {
    const length = this.exports.receive(this.inputStart, this.load(frame));
    if (length < 0) return { refused: reasonName(-length) };
    return length === 0 ? NOTHING : { packet: this.core.read(this.exports.outputStart(), length) };
  }

  /** A frame to transmit right now. Duty cycle and the peer's turn are already allowed for. */
  nextFrame(): Uint8Array | undefined {
    const length = this.exports.nextFrame();
    return length === 0 ? undefined : this.core.read(this.exports.outputStart(), length);
  }

  nextEvent(): EndpointEvent | undefined {
    const packed = this.exports.nextEvent();
    return packed === 0 ? undefined : decodeEvent(packed & 0xff, (packed >> 8) & 0xff, packed >>> 16);
  }

  /** Refusals and drops by reason. "ok" counts the frames that were accepted. */
  counters(): Record<string, number> {
    const counts = Array.from(
      { length: STATUS_LIMIT },
      (_, status) => [reasonName(status), this.exports.counter(status)] as const,
    );
    return Object.fromEntries(counts.filter(([, count]) => count > 0));
  }

  status(linkAddress: number): PeerStatus | undefined {
    const fact = (which: Fact): number => this.exports.fact(linkAddress, which);
    if (fact(Fact.Ready) < 0) return undefined;
    const child = {
      mode: Mode[fact(Fact.Mode)]!.toLowerCase() as CompressionMode,
      ...(fact(Fact.Rohc) === 1 && { rohc: true as const }),
      inboundSpi: fact(Fact.InboundSpi),
      outboundSpi: fact(Fact.OutboundSpi),
      inboundSequence: fact(Fact.InboundSequence),
      outboundSequence: fact(Fact.OutboundSequence),
    };
    return {
      authenticated: fact(Fact.Authenticated) === 1,
      busy: fact(Fact.Busy) === 1,
      queued: fact(Fact.Queued),
      lastHeardMs: fact(Fact.LastHeard),
      ...(fact(Fact.Ready) === 1 && { child }),
    };
  }

  /** Negotiates, if there is no SA. */
  connect(linkAddress: number): void {
    check(this.exports.control(linkAddress, Command.Connect));
  }

  /** Deletes the SAs, and starts no negotiation until `connect`. */
  close(linkAddress: number): void {
    check(this.exports.control(linkAddress, Command.Close));
  }

  /** Rekeys now, rather than when the lifetime says so. */
  rekey(linkAddress: number, sa: "child" | "ike"): void {
    check(this.exports.control(linkAddress, sa === "ike" ? Command.RekeyIke : Command.RekeyChild));
  }

  /** A peer with manual keys sends only the sequence numbers that were reserved here. */
  reserveSequenceNumbers(linkAddress: number, { first, limit, received = 0 }: SequenceReservation): void {
    check(this.exports.resume(linkAddress, first, limit, received));
  }

  /** What a frame is for. Show it one device's frames, in the order sent. */
  classify(frame: Uint8Array, direction: "up" | "down"): "data" | "ike" | "control" {
    const kind = this.exports.frameKind(this.inputStart, this.load(frame), direction === "up");
    return kind === FrameKind.Data ? "data" : kind === FrameKind.Ike ? "ike" : "control";
  }

  /** Bytes of state, for all peers together. */
  get memoryInUse(): number {
    return this.core.exports.arenaBytesInUse();
  }

  /** What is too long is cut, and is then still too long for the core, which counts the refusal. */
  private load(bytes: Uint8Array): number {
    this.input.set(bytes.length > INPUT_LENGTH ? bytes.subarray(0, INPUT_LENGTH) : bytes);
    return Math.min(bytes.length, INPUT_LENGTH);
  }
}

function check(status: Status): void {
  if (status !== Status.Ok) throw new ThinwireError(reasonName(status));
}
