/** The network side without root: the payloads of devices' UDP datagrams, on ordinary sockets. */
import type { RemoteInfo, Socket } from "node:dgram";
import type { SocketAddress } from "../../config/connection.js";
import { ThinwireError } from "../../errors.js";
import { IPV6, UDP } from "../../ip.js";
import { type Flow, MTU, readUdpPacket, udpPacket } from "../../ipv6-packets.js";
import type { NetworkHost, NetworkOpener, NetworkSide, Route } from "../sides.js";
import { boundAddress, Conversation, listen } from "../sockets.js";

const MAX_FLOWS = 32_768;
const MAX_FLOWS_PER_DEVICE = 16;
const MAX_PAYLOAD_BYTES = MTU - IPV6.bytes - UDP.bytes;

/** A local port that leads to a device. */
export interface Forward {
  readonly listen: SocketAddress;
  /** The name of the device's connection. */
  readonly device: string;
  /** By default the one that its selectors name. */
  readonly port?: number;
}

export interface RelayOptions {
  /** Where datagrams from devices go. Port 0 stands for the one that a device's selectors name. */
  readonly target: SocketAddress;
  readonly forwards?: readonly Forward[];
}

/** Where the uplink datagrams of one flow go. */
type Outlet = Pick<Conversation, "send" | "close">;

function keyOf({ source, destination, sourcePort, destinationPort }: Flow): string {
  return `${Buffer.concat([source, destination]).toString("latin1")}${sourcePort} ${destinationPort}`;
}

function reversed({ source, destination, sourcePort, destinationPort }: Flow): Flow {
  return { source: destination, destination: source, sourcePort: destinationPort, destinationPort: sourcePort };
}

class UdpRelay implements NetworkSide {
  name = "udp";
  private routes = new Map<string, Route>();
  private readonly listeners: Socket[] = [];
  /** By device, then by flow. At both levels, the one used longest ago comes first. */
  private readonly outlets = new Map<string, Map<string, Outlet>>();
  private flows = 0;

  constructor(
    private readonly options: RelayOptions,
    private readonly host: NetworkHost,
  ) {}

  async open(): Promise<void> {
    for (const forward of this.options.forwards ?? []) {
      const socket = await listen(`the port for ${forward.device}`, forward.listen, () =>
        this.host.drop("socket-error"),
      );
      socket.on("message", (payload, client) => this.forward(forward, socket, payload, client));
      this.listeners.push(socket);
      this.name += ` ${boundAddress(socket)}=${forward.device}`;
    }
  }

  setRoutes(routes: readonly Route[]): void {
    const byName = new Map(routes.map((route) => [route.name, route]));
    for (const { device, port } of this.options.forwards ?? []) {
      const route = byName.get(device);
      const refusal = (cause: string): Error =>
        new ThinwireError("bad-forward", `cannot forward to ${device}: ${cause}`);
      if (!route) throw refusal("this gateway serves no such conn");
      if ((port ?? route.devicePort) === undefined) throw refusal(`name the device's port, as in ${device}:5683`);
    }
    this.routes = byName;
    for (const device of this.outlets.keys()) if (!byName.has(device)) this.forget(device);
  }

  deliver(packet: Uint8Array, device?: string): void {
    // An error of the gateway's own has no socket to go to.
    if (device === undefined) return;
    const datagram = readUdpPacket(packet);
    if (typeof datagram === "string") return this.host.drop(datagram);
    const route = this.routes.get(device);
    const key = keyOf(datagram);
    const outlet = route && (this.outlets.get(route.name)?.get(key) ?? this.outletFor(datagram, route));
    if (!outlet) return this.host.drop("no-relay-port");
    this.remember(route.name, key, outlet);
    outlet.send(datagram.payload);
  }

  close(): void {
    for (const socket of this.listeners) socket.close();
    for (const device of this.outlets.keys()) this.forget(device);
  }

  /** A device never picks the port: it could reach any service on this machine. */
  private outletFor(uplink: Flow, { localPort }: Route): Outlet | undefined {
    const { host, port } = this.options.target;
    if (!port && !localPort) return undefined;
    const downlink = reversed(uplink);
    const answer = (payload: Uint8Array): void => this.send(downlink, payload);
    return new Conversation({ host, port: port || localPort! }, answer, () => this.host.drop("nobody-listens"));
  }

  private forward({ device, port }: Forward, socket: Socket, payload: Uint8Array, client: RemoteInfo): void {
    if (client.port === 0) return this.host.drop("malformed");
    const { deviceAddress, peerAddress, devicePort, localPort = client.port } = this.routes.get(device) ?? {};
    if (!deviceAddress || !peerAddress) return this.host.drop("no-policy");
    const flow = {
      source: peerAddress,
      destination: deviceAddress,
      sourcePort: localPort,
      destinationPort: (port ?? devicePort)!,
    };
    const outlet = { send: (answer: Uint8Array) => socket.send(answer, client.port, client.address), close() {} };
    this.remember(device, keyOf(reversed(flow)), outlet);
    this.send(flow, payload);
  }

  private send(flow: Flow, payload: Uint8Array): void {
    if (payload.length > MAX_PAYLOAD_BYTES) this.host.drop("too-long");
    else this.host.send(udpPacket(flow, payload));
  }

  private remember(device: string, key: string, outlet: Outlet): void {
    const own = this.outlets.get(device) ?? new Map<string, Outlet>();
    const [oldest] = own.size === MAX_FLOWS_PER_DEVICE ? own.keys() : [];
    const replaced = own.has(key) ? key : oldest;
    if (replaced === undefined) this.flows++;
    else if (own.get(replaced) !== outlet) own.get(replaced)!.close();
    own.delete(replaced ?? key);
    this.outlets.delete(device);
    this.outlets.set(device, own.set(key, outlet));
    if (this.flows > MAX_FLOWS) this.forget(this.outlets.keys().next().value!);
  }

  private forget(device: string): void {
    const own = this.outlets.get(device)!;
    for (const outlet of own.values()) outlet.close();
    this.flows -= own.size;
    this.outlets.delete(device);
  }
}

export function udpRelay(options: RelayOptions): NetworkOpener {
  return async (host) => {
    const relay = new UdpRelay(options, host);
    try {
      await relay.open();
    } catch (error) {
      relay.close();
      throw error;
    }
    return relay;
  };
}
