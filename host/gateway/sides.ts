/** The gateway's two sides, and what it offers them. */
import type { Range, RadioSettings } from "../config/connection.js";

/** The part of pino's interface that the gateway uses. */
export type Log = Record<"debug" | "info" | "warn" | "error", (fields: object, message: string) => void>;

interface Host {
  readonly log: Log;
  /** Counts something that was not passed on. */
  drop(reason: string): void;
}

/** How to reach whoever sent a frame. Paths with equal names lead to the same place. */
export interface ReturnPath {
  readonly name: string;
}

export interface RadioHost extends Host {
  readonly settings: RadioSettings;
  hear(frame: Uint8Array, path?: ReturnPath): void;
}

export interface RadioSide {
  /** Such as "modem:/dev/ttyACM0". */
  readonly name: string;
  /** If it gives a promise, the next frame waits for it. `path` is one that this side has made. */
  transmit(frame: Uint8Array, path?: ReturnPath): Promise<void> | void;
  close(): Promise<void> | void;
}

export interface NetworkHost extends Host {
  /** Sends an IPv6 packet to a device. The bytes are not kept. */
  send(packet: Uint8Array): void;
  /** Stops the gateway, which cannot work without this side. */
  fail(cause: string): void;
}

/** What the network side must know of a device. */
export interface Route {
  readonly name: string;
  /** The addresses that are reached through it. */
  readonly ranges: readonly Range<Uint8Array>[];
  /** Whether its packets pass with their IPsec on, because the keys are elsewhere. */
  readonly carriesIpsec?: boolean;
  /** The address that it talks to, if that is this gateway's own. */
  readonly localAddress?: Uint8Array;
  /** On a server: where its frames come from, which must stay reachable over the ordinary network. */
  readonly outerAddress?: Uint8Array;
  /** The two ends of a datagram that the gateway makes up, where the selectors say what they are. */
  readonly deviceAddress?: Uint8Array;
  readonly peerAddress?: Uint8Array;
  /** The UDP ports, where its selectors name just one. */
  readonly devicePort?: number;
  readonly localPort?: number;
}

export interface NetworkSide {
  readonly name: string;
  /** Called at the start and at each reload, with every device. If it throws, the reload is refused. */
  setRoutes(routes: readonly Route[]): void;
  /** Takes an IPv6 packet from the named device, or an ICMPv6 error of the gateway's. The bytes must not be kept. */
  deliver(packet: Uint8Array, device?: string): void;
  close(): Promise<void> | void;
}

export type RadioOpener = (host: RadioHost) => Promise<RadioSide>;
export type NetworkOpener = (host: NetworkHost) => Promise<NetworkSide>;
