/** Joins a radio side and a network side through the endpoint, which does all the protocol work. */
import { formatSocketAddress } from "../address.js";
import type { Connection, SocketAddress } from "../config/connection.js";
import type { Endpoint, EndpointEvent } from "../core/endpoint.js";
import { ThinwireError } from "../errors.js";
import { type Clock, systemClock } from "./clock.js";
import { Reports } from "./reports.js";
import { claimedPath, receiveFrom } from "./return-path.js";
import { ServerLink } from "./server-link.js";
import { type Changes, type Device, type DeviceStatus, Roster, type RosterOptions } from "./roster.js";
import type { Log, NetworkOpener, NetworkSide, RadioOpener, RadioSide, ReturnPath } from "./sides.js";
import { type Downlink, Transmitter } from "./transmitter.js";

export interface GatewayOptions extends RosterOptions {
  /** At least one. All have the same radio settings. */
  readonly connections: readonly Connection[];
  readonly radio: RadioOpener;
  readonly network: NetworkOpener;
  readonly log?: Log;
  readonly clock?: Clock;
}

export interface GatewayStatus {
  readonly radio: string;
  readonly network: string;
  readonly uptimeSeconds: number;
  readonly totals: Readonly<Reports["totals"]>;
  /** By reason. */
  readonly drops: Readonly<Record<string, number>>;
  /** By kind. */
  readonly events: Readonly<Record<string, number>>;
  /** What the SAs, rules and queues of all devices take. */
  readonly stateBytes: number;
  readonly devices: readonly DeviceStatus[];
}

const SILENT: Log = { debug() {}, info() {}, warn() {}, error() {} };

export class Gateway {
  /** Resolves when the gateway has stopped: with the cause, unless that was `close`. */
  readonly stopped: Promise<ThinwireError | undefined>;
  private announceStop!: (cause?: ThinwireError) => void;
  private radio!: RadioSide;
  private network!: NetworkSide;
  private transmitter!: Transmitter;
  private readonly servers = new Map<string, ServerLink>();
  private readonly endpoint: Endpoint;
  private readonly startedAt: number;
  private running = false;
  private alarmAt = Infinity;
  private waitingGoFirst = false;

  private constructor(
    private readonly roster: Roster,
    private readonly reports: Reports,
    private readonly clock: Clock,
  ) {
    this.endpoint = roster.endpoint;
    this.startedAt = clock.now();
    this.stopped = new Promise((resolve) => (this.announceStop = resolve));
  }

  static async start(options: GatewayOptions): Promise<Gateway> {
    const { connections, server, state, log = SILENT, clock = systemClock() } = options;
    const settings = connections[0]?.radio;
    if (!settings) throw new ThinwireError("no-such-connection", "a gateway needs at least one connection");
    const gateway = new Gateway(new Roster(settings, { server, state }), new Reports(log), clock);
    const { hear, send, fail, reports, wake } = gateway;
    try {
      gateway.network = await options.network({ log, drop: reports.drop, send, fail });
      gateway.radio = await options.radio({ log, drop: reports.drop, hear, settings });
      gateway.transmitter = new Transmitter(settings, gateway.radio, wake);
      gateway.running = true;
      gateway.reload(connections);
    } catch (error) {
      await gateway.closeSides();
      throw error;
    }
    return gateway;
  }

  /** Devices that have not changed keep their SAs. If it throws, the old connections stay. */
  reload(connections: readonly Connection[]): Changes {
    this.endpoint.advance(this.clock.now());
    const changes = this.roster.replace(connections, (routes) => this.network.setRoutes(routes));
    const named = new Set(connections.map(({ server }) => server && formatSocketAddress(server)));
    for (const [name, server] of this.servers) if (!named.has(name) && this.servers.delete(name)) server.close();
    this.wake();
    return changes;
  }

  status(): GatewayStatus {
    const now = this.clock.now();
    const drops = this.endpoint.counters();
    delete drops.ok;
    for (const [reason, count] of this.reports.drops) drops[reason] = (drops[reason] ?? 0) + count;
    return {
      radio: this.radio.name,
      network: this.network.name,
      uptimeSeconds: Math.floor((now - this.startedAt) / 1000),
      totals: { ...this.reports.totals },
      drops,
      events: Object.fromEntries(this.reports.events),
      stateBytes: this.endpoint.memoryInUse,
      devices: this.roster.status(now),
    };
  }

  /** Wipes the SAs. It deletes none over the air, which for many devices would take hours of duty cycle. */
  async close(): Promise<void> {
    this.stop();
    await this.stopped;
  }

  private stop(cause?: ThinwireError): void {
    if (!this.running) return;
    this.running = false;
    this.clock.setAlarm(Infinity, this.wake);
    this.roster.replace([], () => {});
    void this.closeSides().then(() => this.announceStop(cause));
  }

  private async closeSides(): Promise<void> {
    for (const server of this.servers.values()) server.close();
    await Promise.all([this.radio?.close(), this.network?.close()]);
  }

  private readonly fail = (cause: string): void => this.stop(new ThinwireError("gateway-failed", cause));

  private readonly hear = (frame: Uint8Array, path?: ReturnPath): void => {
    if (!this.running) return;
    const now = this.clock.now();
    const device = this.roster.ownerOf(frame);
    this.reports.totals.framesUp++;
    if (!device) return this.reports.drop("unknown-link-address");
    device.framesUp++;
    if (device.server) {
      [device.path, device.lastFrameMs] = [path, now];
      return this.serverAt(device.server).send(frame);
    }
    this.endpoint.advance(now);
    const { packet, refused } = receiveFrom(this.endpoint, device, frame, path, now);
    if (!refused) device.lastFrameMs = now;
    if (packet && this.storeSequences(device)) {
      this.reports.totals.packetsUp++;
      this.network.deliver(packet, device.name);
    }
    this.serve(now);
  };

  private readonly send = (packet: Uint8Array): void => {
    if (!this.running) return;
    const now = this.clock.now();
    this.endpoint.advance(now);
    const refused = this.endpoint.send(packet);
    const error = refused && this.reports.errorFor(packet, refused, this.roster.routes, now);
    if (error) this.network.deliver(error);
    if (!refused) this.reports.totals.packetsDown++;
    if (!refused && !this.endpoint.hasStagedFrame) this.reports.remember(packet);
    this.serve(now);
  };

  private readonly wake = (): void => {
    if (!this.running) return;
    const now = this.clock.now();
    this.alarmAt = Infinity;
    this.endpoint.advance(now);
    this.serve(now);
  };

  /** A server may speak only for the devices that name it. */
  private serverAt(address: SocketAddress): ServerLink {
    const name = formatSocketAddress(address);
    const relay = (frame: Uint8Array): void => {
      const device = this.roster.ownerOf(frame);
      if (!device?.server || formatSocketAddress(device.server) !== name) return this.reports.drop("wrong-server");
      const refused = this.transmitter.enqueue({ device, frame, path: device.path });
      if (refused) this.reports.drop(refused);
      this.serve(this.clock.now());
    };
    if (!this.servers.has(name)) this.servers.set(name, new ServerLink(address, relay, this.reports.drop));
    return this.servers.get(name)!;
  }

  /** With manual keys, going on without the stored numbers would not be safe. */
  private storeSequences({ sequences, linkAddress }: Device): boolean {
    try {
      sequences?.update(this.endpoint, linkAddress);
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      this.stop(error);
    }
    return this.running;
  }

  private ownDownlink(now: number): Downlink | undefined {
    const frame = this.endpoint.nextFrame();
    if (!frame) return undefined;
    const device = this.roster.ownerOf(frame)!;
    const claimed = claimedPath(this.endpoint, device, frame, now);
    if (claimed) this.transmitter.enqueue({ device, frame, path: claimed });
    return this.storeSequences(device) ? { device, frame, path: device.path } : undefined;
  }

  private report(event: EndpointEvent, now: number): void {
    const device = this.roster.find(event.linkAddress)?.name;
    this.reports.event(event, device, now);
    const error = this.reports.errorForDrop(event, device, this.roster.routes, now);
    if (error) this.network.deliver(error);
  }

  /** Transmits what can go now, reports what has happened, and sets the alarm. */
  private serve(now: number): void {
    const { transmitter, endpoint } = this;
    while (this.running && transmitter.freeAt <= now) {
      // The endpoint's frames and those that wait take turns.
      const downlink =
        (this.waitingGoFirst && transmitter.waiting.shift()) || this.ownDownlink(now) || transmitter.waiting.shift();
      if (!downlink) break;
      this.waitingGoFirst = !this.waitingGoFirst;
      this.reports.totals.framesDown++;
      transmitter.transmit(downlink, now);
    }
    for (let event; (event = endpoint.nextEvent());) this.report(event, now);
    const alarmAt = Math.max(transmitter.freeAt, transmitter.waiting.length > 0 ? now : endpoint.deadline);
    // An alarm that rings early does no harm, and setting one for each packet is dear.
    if (this.running && alarmAt < this.alarmAt) this.clock.setAlarm((this.alarmAt = alarmAt), this.wake);
  }
}
