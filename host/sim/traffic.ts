/** Packets for a simulation: which way one goes, and datagrams that a connection covers. */
import { rangesOverlap } from "../address.js";
import type { Connection, End } from "../config/connection.js";
import { selectorForUdp, usualSocket } from "../config/socket.js";
import { ThinwireError } from "../errors.js";
import { destinationOf, sourceOf, udpPacket } from "../ipv6-packets.js";
import type { Direction } from "./channel.js";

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

/** A UDP datagram that the connection's selectors cover. */
export function datagramFor(connection: Connection, direction: Direction, payload: Uint8Array): Uint8Array {
  if (!selectorForUdp(connection.device) || !selectorForUdp(connection.gateway)) {
    throw new ThinwireError(
      "no-policy",
      `connection ${connection.name} covers no UDP port, so give it packets with --input`,
    );
  }
  const ends = [connection.device, connection.gateway].map(usualSocket);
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
