/** LoRa concentrators that speak Semtech's UDP packet-forwarder protocol. */
import { randomInt } from "node:crypto";
import type { RemoteInfo, Socket } from "node:dgram";
import { setTimeout as sleep } from "node:timers/promises";
import type { SocketAddress } from "../../config/connection.js";
import { excerpt } from "../../config/diagnostics.js";
import { Airtime } from "../../core/airtime.js";
import { ThinwireError } from "../../errors.js";
import type { RadioHost, RadioOpener, RadioSide, ReturnPath } from "../sides.js";
import { boundAddress, listen } from "../sockets.js";
import * as messages from "./forwarder-messages.js";
import { Identifier, type Message, type Uplink } from "./forwarder-messages.js";

export const FORWARDER_PORT = 1700;

const MAX_CONCENTRATORS = 256;
const MAX_RECEPTIONS = 4096;
const MAX_UNACKNOWLEDGED = 64;
/** Forwarders poll every 10 s by default. */
const ABSENCE_MS = 120_000;
/** How long a frame waits for the other concentrators that heard it. */
const GATHER_MS = 100;
/** How long a later report of the same bytes counts as a copy. */
const COPY_MS = 800;
/** How far ahead a downlink is scheduled: the backhaul's round trip, and the time that a forwarder needs to load it. */
const LEAD_MS = 200;
/** Forwarders refuse frames that are closer together than about 43 ms. */
const GAP_MS = 50;
/** After this, an uplink says too little about its concentrator's clock. */
const CLOCK_MS = 60_000;
const TIMING_ERRORS = ["TOO_LATE", "TOO_EARLY", "COLLISION_PACKET", "COLLISION_BEACON"];

interface Concentrator {
  readonly name: string;
  readonly version: number;
  /** Where its PULL_DATA came from, which is not where its PUSH_DATA does. */
  readonly remote: RemoteInfo;
  readonly polledAt: number;
}

interface Copy extends Omit<Uplink, "frame"> {
  readonly concentrator: string;
  readonly arrivedAt: number;
}

/** One transmission, and who heard it, best first. */
class Reception implements ReturnPath {
  readonly copies: Copy[] = [];
  readonly startedAt = performance.now();

  get name(): string {
    return this.copies[0]!.concentrator;
  }
}

function deleteOldest(map: Map<unknown, unknown>): void {
  map.delete(map.keys().next().value);
}

class Forwarder implements RadioSide {
  readonly name: string;
  private readonly concentrators = new Map<string, Concentrator>();
  private readonly receptions = new Map<string, Reception>();
  private readonly unacknowledged = new Map<number, { frame: Uint8Array; concentrator: string; timed: boolean }>();
  private token = randomInt(0x10000);
  private closed = false;

  constructor(
    private readonly socket: Socket,
    private readonly host: RadioHost,
    private readonly airtime: Airtime,
  ) {
    this.name = `forwarder:${boundAddress(socket)}`;
    socket.on("message", (datagram, remote) => {
      try {
        if (remote.port !== 0) this.take(messages.readMessage(datagram), remote);
      } catch (error) {
        if (!(error instanceof ThinwireError)) throw error;
        host.drop(error.reason);
      }
    });
  }

  transmit(frame: Uint8Array, path?: Reception): Promise<void> | void {
    this.forgetAbsent();
    const copy = path?.copies.find(({ concentrator }) => this.concentrators.has(concentrator));
    // For a device that has not been heard, there is only a choice where there is one concentrator.
    const [only] = this.concentrators.size === 1 ? this.concentrators.values() : [];
    const concentrator = copy ? this.concentrators.get(copy.concentrator) : only;
    if (!concentrator) return this.host.drop(this.concentrators.size > 0 ? "not-heard-yet" : "no-concentrator");
    const age = performance.now() - (copy?.arrivedAt ?? -Infinity);
    const timed = copy?.timestamp !== undefined && age < CLOCK_MS;
    this.send(frame, concentrator, timed ? copy.timestamp + Math.round(1000 * (age + LEAD_MS)) : undefined);
    return sleep(this.airtime.milliseconds(frame.length) + GAP_MS);
  }

  close(): void {
    this.closed = true;
    this.socket.close();
  }

  private take(message: Message, remote: RemoteInfo): void {
    const acknowledge = (identifier: Identifier): void =>
      this.socket.send(messages.writeMessage(message.version, message.token, identifier), remote.port, remote.address);
    if (message.identifier === Identifier.PullData) {
      if (this.register(message, remote)) acknowledge(Identifier.PullAck);
    } else if (message.identifier === Identifier.PushData) {
      acknowledge(Identifier.PushAck);
      for (const uplink of messages.readUplinks(message, this.host.settings)) {
        if (typeof uplink === "string") this.host.drop(uplink);
        else this.gather(uplink, message.concentrator);
      }
    } else {
      this.settle(message);
    }
  }

  private register({ concentrator: name, version }: Message, remote: RemoteInfo): boolean {
    this.forgetAbsent();
    const known = this.concentrators.delete(name);
    if (this.concentrators.size === MAX_CONCENTRATORS) {
      this.host.drop("too-many-concentrators");
      return false;
    }
    if (!known) this.host.log.info({ concentrator: name, address: remote.address }, "concentrator joined");
    this.concentrators.set(name, { name, version, remote, polledAt: performance.now() });
    return true;
  }

  private forgetAbsent(): void {
    for (const { name, polledAt } of this.concentrators.values()) {
      if (performance.now() - polledAt < ABSENCE_MS) return;
      this.concentrators.delete(name);
      this.host.log.warn({ concentrator: name }, "concentrator fell silent");
    }
  }

  private gather({ frame, timestamp, snrDb }: Uplink, concentrator: string): void {
    const now = performance.now();
    for (const { startedAt } of this.receptions.values()) {
      if (now - startedAt < COPY_MS && this.receptions.size < MAX_RECEPTIONS) break;
      deleteOldest(this.receptions);
    }
    const key = frame.toString("latin1");
    const earlier = this.receptions.get(key);
    const own = earlier?.copies.find((copy) => copy.concentrator === concentrator);
    // One concentrator that hears the same bytes at another time has heard another transmission.
    const reception = earlier && (!own || own.timestamp === timestamp) ? earlier : new Reception();
    if (reception.copies.length < MAX_CONCENTRATORS && (reception !== earlier || !own)) {
      reception.copies.push({ concentrator, timestamp, snrDb, arrivedAt: now });
      reception.copies.sort((one, other) => other.snrDb - one.snrDb);
    }
    if (reception === earlier) return this.host.drop("heard-twice");
    this.receptions.delete(key);
    this.receptions.set(key, reception);
    if (this.concentrators.size <= 1) this.host.hear(frame, reception);
    else setTimeout(() => this.closed || this.host.hear(frame, reception), GATHER_MS);
  }

  private send(frame: Uint8Array, { name, version, remote }: Concentrator, timestamp?: number): void {
    // Version 1 has no token here, and no TX_ACK.
    const token = version === 1 ? 0 : (this.token = (this.token + 1) & 0xffff);
    const body = messages.writeDownlink(frame, this.host.settings, timestamp);
    this.socket.send(messages.writeMessage(version, token, Identifier.PullResponse, body), remote.port, remote.address);
    this.unacknowledged.set(token, { frame, concentrator: name, timed: timestamp !== undefined });
    if (this.unacknowledged.size > MAX_UNACKNOWLEDGED) deleteOldest(this.unacknowledged);
  }

  /** A frame that missed its time gets one more try, at the forwarder's convenience. */
  private settle(message: Message): void {
    const sent = this.unacknowledged.get(message.token);
    const concentrator = this.concentrators.get(message.concentrator);
    if (sent?.concentrator !== message.concentrator || !concentrator) return;
    this.unacknowledged.delete(message.token);
    const error = messages.readTransmitError(message);
    if (error === undefined) return;
    if (sent.timed && TIMING_ERRORS.includes(error)) return this.send(sent.frame, concentrator);
    this.host.drop("refused-by-concentrator");
    this.host.log.warn({ concentrator: concentrator.name, error: excerpt(error) }, "concentrator refused a downlink");
  }
}

export function packetForwarder(address: SocketAddress): RadioOpener {
  return async (host) => {
    const airtime = new Airtime(host.settings);
    const socket = await listen("the packet forwarder's port", address, () => host.drop("socket-error"));
    return new Forwarder(socket, host, airtime);
  };
}
