import { PROTOCOL } from "../ip.js";
import type { End, Selector } from "./connection.js";

export interface Socket {
  readonly address: Uint8Array;
  readonly port: number;
}

/** CoAP's, for a selector that leaves the choice open. */
const USUAL_PORT = 5683;

export function selectorForUdp({ selectors }: End): Selector | undefined {
  return selectors.find(({ protocol, ports }) => (protocol === PROTOCOL.udp || protocol === 0) && ports !== "opaque");
}

/** The end's own address and the usual port if its first selector for UDP covers them, else the lowest it does. */
export function usualSocket(end: End): Socket {
  const selector = selectorForUdp(end);
  if (!selector || selector.ports === "opaque") return { address: end.address, port: USUAL_PORT };
  const { addresses, ports } = selector;
  const isCovered =
    Buffer.compare(addresses.first, end.address) <= 0 && Buffer.compare(end.address, addresses.last) <= 0;
  const lowest = Uint8Array.from(addresses.first);
  // The first address of a subnet is its routers' anycast address.
  if (Buffer.compare(lowest, addresses.last) < 0) lowest[lowest.length - 1] ||= 1;
  return {
    address: isCovered ? end.address : lowest,
    port: ports.first <= USUAL_PORT && USUAL_PORT <= ports.last ? USUAL_PORT : Math.max(ports.first, 1),
  };
}
