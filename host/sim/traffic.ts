/** Packets for a simulation: which way one goes, and datagrams that a connection covers. */
import { rangesOverlap } from "../address.js";
import type { Connection, End } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import { destinationOf, sourceOf, udpPacket } from "../gateway/network/packets.js";
import type { Direction } from "./channel.js";

const UDP = 17;
/** For a selector that leaves the port open. */
const USUAL_PORT = 5683;

/** 2 for an end's own address, 1 for an address in its subnets, else 0. */
function affinity({ address, selectors }: End, value: Uint8Array): number {
  if (Buffer.compare(address, value) === 0) return 2;
  return Number(selectors.some(({ addresses }) => rangesOverlap(addresses, { first: value, last: value })));
}

/** Both addresses count, since one end's subnet may hold the other's. */
export function directionOf({ device, gateway }: Connection, packet: Uint8Array): Direction {
  const [source, destination] = [sourceOf(packet), destinationOf(packet)];
  const up = affinity(device, source) + affinity(gateway, destination);
  return up >= affinity(device, destination) + affinity(gateway, source) ? "up" : "down";
}

function socketOf(end: End, name: string): { address: Uint8Array; port: number } {
  const selector = end.selectors.find(
    ({ protocol, ports }) => (protocol === 0 || protocol === UDP) && ports !== "opaque",
  );
  if (!selector || selector.ports === "opaque") {
    throw new ThinwireError("no-policy", `connection ${name} covers no UDP port, so give it packets with --input`);
  }
  const { addresses, ports } = selector;
  const holdsOwn = rangesOverlap(addresses, { first: end.address, last: end.address });
  const port = ports.first <= USUAL_PORT && USUAL_PORT <= ports.last ? USUAL_PORT : ports.last;
  return { address: holdsOwn ? end.address : addresses.last, port };
}

/** A UDP datagram that the connection's selectors cover. */
export function datagramFor(connection: Connection, direction: Direction, payload: Uint8Array): Uint8Array {
  const ends = [connection.device, connection.gateway].map((end) => socketOf(end, connection.name));
  const [from, to] = direction === "up" ? ends : ends.reverse();
  return udpPacket(
    { source: from!.address, sourcePort: from!.port, destination: to!.address, destinationPort: to!.port },
    payload,
  );
}

/** Uplink datagrams, each with its number at the start of its payload as far as that fits. */
export function* generatedDatagrams(
  connection: Connection,
  count: number,
  payloadLength: number,
): Generator<Uint8Array> {
  for (let number = 1; number <= count; number++) {
    const payload = Buffer.alloc(payloadLength, "thinwire ");
    const digits = Math.min(payloadLength, 4);
    if (digits > 0) payload.writeUIntBE(number % 256 ** digits, 0, digits);
    yield datagramFor(connection, "up", payload);
  }
}
