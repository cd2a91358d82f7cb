/** The gateway's devices. It keeps no key: those are in the endpoint alone. */
import { createHash } from "node:crypto";
import { formatIpv6, formatSocketAddress } from "../address.js";
import type { Connection, RadioSettings, SocketAddress } from "../config/connection.js";
import { formatIdentity } from "../config/identity.js";
import { MAX_LINK_ADDRESS } from "../config/keywords.js";
import { encodeConnection } from "../core/connection.js";
import { Endpoint } from "../core/endpoint.js";
import { ThinwireError } from "../errors.js";
import { checkDevices, routeOf } from "./admission.js";
import { SequenceStore } from "./sequence-store.js";
import type { ReturnPath, Route } from "./sides.js";

const TWO_BYTE_ADDRESS = 0x80;

export interface Device {
  name: string;
  readonly linkAddress: number;
  readonly identity: string;
  readonly address: Uint8Array;
  /** Changes with anything that its SAs depend on. */
  readonly fingerprint: string;
  readonly hasKeys: boolean;
  readonly server: SocketAddress | undefined;
  readonly sequences: SequenceStore | undefined;
  path: ReturnPath | undefined;
  /** Another path, from which a frame came that proved nothing. */
  claim: { readonly path: ReturnPath; readonly until: number; answers: number } | undefined;
  lastFrameMs: number | undefined;
  framesUp: number;
  framesDown: number;
}

export interface DeviceStatus {
  readonly name: string;
  readonly linkAddress: number;
  readonly identity: string;
  readonly address: string;
  /** "up" has an SA and "down" has none. For "routed" and "relayed", the keys are elsewhere. */
  readonly state: "up" | "negotiating" | "down" | "routed" | "relayed";
  readonly mode?: string;
  readonly server?: string;
  /** Since the last frame that was accepted from it. */
  readonly silentSeconds?: number;
  readonly framesUp: number;
  readonly framesDown: number;
  readonly queued: number;
}

export interface Changes {
  readonly added: number;
  readonly changed: number;
  readonly removed: number;
}

export interface RosterOptions {
  /** Whether frames come from other gateways instead of a radio. */
  readonly server?: boolean;
  /** A folder for the sequence numbers of manual SAs. */
  readonly state?: string;
}

function fingerprintOf(connection: Connection): string {
  const hash = createHash("sha256").update(encodeConnection(connection, "gateway"));
  return hash.update(connection.server ? formatSocketAddress(connection.server) : "").digest("base64");
}

export class Roster {
  readonly endpoint: Endpoint;
  routes: readonly Route[] = [];
  private devices = new Map<number, Device>();
  /** The same again for each frame's look-up, which in a large Map costs several cache misses. */
  private readonly byLinkAddress = new Array<Device | undefined>(MAX_LINK_ADDRESS + 1).fill(undefined);

  constructor(
    private readonly radio: RadioSettings,
    private readonly options: RosterOptions,
  ) {
    // Memory that is never touched costs nothing, and this way a reload can add any number of devices.
    this.endpoint = this.newEndpoint(MAX_LINK_ADDRESS);
  }

  find(linkAddress: number): Device | undefined {
    return this.byLinkAddress[linkAddress];
  }

  /** The device whose link address starts the frame. */
  ownerOf(frame: Uint8Array): Device | undefined {
    const first = frame[0]!;
    if (first < TWO_BYTE_ADDRESS) return this.find(first);
    const address = ((first - TWO_BYTE_ADDRESS) << 8) | frame[1]!;
    return frame.length > 1 && address >= TWO_BYTE_ADDRESS ? this.find(address) : undefined;
  }

  /** Devices that have not changed keep their SAs. If a connection or `applyRoutes` is refused, nothing changes. */
  replace(connections: readonly Connection[], applyRoutes: (routes: readonly Route[]) => void): Changes {
    checkDevices(connections, this.radio);
    const rehearsal = this.newEndpoint(1);
    const next = new Map(connections.map((each) => [each.linkAddress, this.deviceFor(each, rehearsal)]));
    const routes = connections.flatMap((connection) => routeOf(connection) ?? []);
    applyRoutes(routes);

    const previous = this.devices;
    const gone = [...previous.values()].filter((device) => next.get(device.linkAddress) !== device);
    const fresh = connections.filter(({ linkAddress }) => next.get(linkAddress) !== previous.get(linkAddress));
    for (const { linkAddress } of gone) this.endpoint.removePeer(linkAddress);
    for (const connection of fresh) if (!connection.server) this.endpoint.addPeer(connection);
    for (const { linkAddress, name } of connections) next.get(linkAddress)!.name = name;
    [this.devices, this.routes] = [next, routes];
    for (const { linkAddress } of [...gone, ...fresh]) this.byLinkAddress[linkAddress] = next.get(linkAddress);
    for (const { linkAddress } of fresh) next.get(linkAddress)!.sequences?.update(this.endpoint, linkAddress);
    const changed = gone.filter(({ linkAddress }) => next.has(linkAddress)).length;
    return { added: fresh.length - changed, changed, removed: gone.length - changed };
  }

  status(nowMs: number): DeviceStatus[] {
    return Array.from(this.devices.values(), (device) => {
      const { name, linkAddress, identity, server, lastFrameMs, framesUp, framesDown } = device;
      const { child, busy, queued = 0 } = this.endpoint.status(linkAddress) ?? {};
      const ownState = child ? "up" : busy ? "negotiating" : "down";
      return {
        ...{ name, linkAddress, identity, address: formatIpv6(device.address) },
        state: server ? "relayed" : device.hasKeys ? ownState : "routed",
        mode: child?.mode,
        server: server && formatSocketAddress(server),
        silentSeconds: lastFrameMs === undefined ? undefined : Math.floor((nowMs - lastFrameMs) / 1000),
        ...{ framesUp, framesDown, queued },
      };
    });
  }

  private newEndpoint(capacity: number): Endpoint {
    return new Endpoint({ role: "gateway", radio: this.radio, capacity, server: this.options.server });
  }

  private deviceFor(connection: Connection, rehearsal: Endpoint): Device {
    const { name, linkAddress, device, keying, server } = connection;
    const fingerprint = fingerprintOf(connection);
    const known = this.devices.get(linkAddress);
    if (known?.fingerprint === fingerprint) return known;
    if (!server) rehearsal.addPeer(connection);
    rehearsal.removePeer(linkAddress);
    const { state } = this.options;
    if (keying.method === "manual" && state === undefined) {
      throw new ThinwireError(
        "no-state",
        `conn ${name} has manual keys; name a folder for their counters with --state`,
      );
    }
    // What every frame touches comes first, to share a cache line.
    return {
      name,
      server,
      sequences: keying.method === "manual" ? new SequenceStore(state!, keying) : undefined,
      path: undefined,
      claim: undefined,
      lastFrameMs: undefined,
      framesUp: 0,
      framesDown: 0,
      linkAddress,
      identity: formatIdentity(device.identity),
      address: device.address,
      fingerprint,
      hasKeys: keying.method !== "none",
    };
  }
}
