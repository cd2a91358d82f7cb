/** What must hold among a gateway's devices, and the route to each. */
import { isDeepStrictEqual } from "node:util";
import { formatIpv6, rangesOverlap } from "../address.js";
import type { Connection, End, RadioSettings, Range } from "../config/connection.js";
import { formatIdentity, identityKey } from "../config/identity.js";
import { ThinwireError } from "../errors.js";
import { PROTOCOL } from "../ip.js";
import type { Route } from "./sides.js";

const single = (address: Uint8Array): Range<Uint8Array> => ({ first: address, last: address });
const rangesOf = ({ selectors }: End): Range<Uint8Array>[] => selectors.map(({ addresses }) => addresses);

export function covers(ranges: readonly Range<Uint8Array>[], address: Uint8Array): boolean {
  return ranges.some((range) => rangesOverlap(range, single(address)));
}

function conflict(one: string, other: string, what: string): ThinwireError {
  return new ThinwireError("device-conflict", `conn ${one} and conn ${other} both claim ${what}; give each its own`);
}

function checkUnique(
  connections: readonly Connection[],
  keyOf: (each: Connection) => unknown,
  what: (each: Connection) => string,
): void {
  const holders = new Map<unknown, string>();
  for (const connection of connections) {
    const key = keyOf(connection);
    if (holders.has(key)) throw conflict(holders.get(key)!, connection.name, what(connection));
    holders.set(key, connection.name);
  }
}

function checkAddresses(connections: readonly Connection[]): void {
  const claims = connections
    .flatMap(({ name, device }) => [single(device.address), ...rangesOf(device)].map((range) => ({ name, ...range })))
    .sort((one, other) => Buffer.compare(one.first, other.first));
  let widest = claims[0];
  for (const claim of claims) {
    if (claim.name !== widest!.name && rangesOverlap(claim, widest!)) {
      throw conflict(widest!.name, claim.name, `the address ${formatIpv6(claim.first)}`);
    }
    if (Buffer.compare(claim.last, widest!.last) > 0) widest = claim;
  }
}

export function checkDevices(connections: readonly Connection[], radio: RadioSettings): void {
  const stranger = connections.find((connection) => !isDeepStrictEqual(connection.radio, radio));
  if (stranger) {
    const advice = "put the x-radio keywords in conn %default, and restart the gateway to change them";
    throw new ThinwireError(
      "radio-conflict",
      `conn ${stranger.name} has other radio settings than the gateway; ${advice}`,
    );
  }
  checkUnique(
    connections,
    ({ name }) => name,
    () => "one name",
  );
  checkUnique(
    connections,
    ({ linkAddress }) => linkAddress,
    ({ linkAddress }) => `the link address ${linkAddress}`,
  );
  checkUnique(
    connections,
    ({ device }) => identityKey(device.identity),
    ({ device }) => `the identity ${formatIdentity(device.identity)}`,
  );
  checkAddresses(connections);
}

/** The end's own address if its selectors allow that, else the only one that they do. */
function innerAddress(end: End): Uint8Array | undefined {
  const [{ first, last }] = rangesOf(end) as [Range<Uint8Array>];
  if (covers(rangesOf(end), end.address)) return end.address;
  return Buffer.compare(first, last) === 0 ? first : undefined;
}

function udpPort({ selectors }: End): number | undefined {
  const [only, ...others] = selectors.filter(({ protocol }) => protocol === PROTOCOL.udp).map(({ ports }) => ports);
  return typeof only === "object" && only.first === only.last && others.length === 0 ? only.first : undefined;
}

/** Nothing for a device whose frames are relayed. */
export function routeOf({
  name,
  device,
  gateway,
  keying,
  carriage,
  server,
  exceptions,
}: Connection): Route | undefined {
  if (server) return undefined;
  if (keying.method === "none") return { name, ranges: [single(device.address)], carriesIpsec: true };
  // Traffic that passes in the clear may be for the device's own address, outside its selectors.
  const hasExceptions = exceptions.length > 0 && carriage === "link";
  return {
    name,
    ranges: hasExceptions ? [single(device.address), ...rangesOf(device)] : rangesOf(device),
    localAddress: covers(rangesOf(gateway), gateway.address) ? gateway.address : undefined,
    outerAddress: carriage === "routed" ? device.address : undefined,
    deviceAddress: innerAddress(device),
    peerAddress: innerAddress(gateway),
    devicePort: udpPort(device),
    localPort: udpPort(gateway),
  };
}
