/** The addresses, identities and selectors of `left` and `right`. */
import { formatIpv6, rangesOverlap } from "../address.js";
import type { Conn } from "./conn.js";
import type { End, Exception, Range, Selector } from "./connection.js";
import { ANY_ADDRESS, ANY_PORT, ANY_PROTOCOL, MAX_SELECTORS } from "./selectors.js";

type Side = "left" | "right";

const MAX_EXCEPTIONS = 8;

function single(address: Uint8Array): Range<Uint8Array> {
  return { first: address, last: address };
}

/** Both ends must know both addresses in advance, so for "%any" one is taken from what else the file says. */
function addressOf(conn: Conn, side: Side): Uint8Array {
  const address = conn.values[side];
  if (address instanceof Uint8Array) return address;
  const role = side === "left" ? "device" : "gateway";
  if (address === undefined) throw conn.refusal(side, `${side}= is missing; give the ${role}'s IPv6 address`);
  const identity = conn.values[`${side}id`];
  const subnet = conn.values[`${side}subnet`]?.[0]?.addresses;
  let implied: Uint8Array | undefined;
  if (typeof identity === "object" && identity.type === "ipv6") implied = identity.data;
  else if (subnet?.first.some(Boolean))
    implied = subnet.first.with(-1, subnet.first.at(-1)! | (subnet.last.at(-1)! & 1));
  if (!implied)
    throw conn.refusal(side, `the rules need the ${role}'s IPv6 address; give it here or in ${side}subnet=`);
  conn.note(side, `the ${role}'s address is taken to be ${formatIpv6(implied)}`);
  return implied;
}

function selectorsOf(conn: Conn, side: Side, own: Range<Uint8Array>): Selector[] {
  const protoport = conn.values[`${side}protoport`] ?? [{ protocol: ANY_PROTOCOL, ports: ANY_PORT }];
  const selectors = (conn.values[`${side}subnet`] ?? [{}]).flatMap(({ addresses = own, traffic = protoport }) =>
    traffic.map(({ protocol, ports }) => ({ addresses, protocol, ports })),
  );
  if (selectors.length <= MAX_SELECTORS) return selectors;
  throw conn.refusal(`${side}subnet`, `${side} has ${selectors.length} selectors, over the limit of ${MAX_SELECTORS}`);
}

/** A packet has one protocol, so one that only the other side names holds for this side too. */
function narrowed(conn: Conn, selectors: readonly Selector[], others: readonly Selector[]): Selector[] {
  const protocols = new Set(others.map(({ protocol }) => protocol));
  const shared = selectors.map((selector) =>
    selector.protocol === ANY_PROTOCOL && protocols.size === 1
      ? { ...selector, protocol: others[0]!.protocol }
      : selector,
  );
  const matches = ({ protocol }: Selector): boolean => protocol === ANY_PROTOCOL || protocols.has(protocol);
  if (protocols.has(ANY_PROTOCOL) || shared.some(matches)) return shared;
  throw conn.refusal("rightprotoport", "left and right name different protocols, so no packet can match");
}

function selectorPair(conn: Conn, left: Range<Uint8Array>, right: Range<Uint8Array>): Omit<Exception, "action"> {
  const [device, gateway] = [selectorsOf(conn, "left", left), selectorsOf(conn, "right", right)];
  return { device: narrowed(conn, device, gateway), gateway: narrowed(conn, gateway, device) };
}

function endOf(conn: Conn, side: Side, address: Uint8Array, selectors: readonly Selector[]): End {
  const isOwn = ({ addresses }: Selector): boolean =>
    Buffer.compare(addresses.first, address) === 0 && Buffer.compare(addresses.last, address) === 0;
  if (conn.values.type === "transport" && !selectors.every(isOwn)) {
    throw conn.refusal(`${side}subnet`, `transport mode covers only the address of ${side}; write type=tunnel`);
  }
  const identity = conn.values[`${side}id`];
  if (identity === "any")
    conn.note(`${side}id`, `every end has one identity; it is taken to be ${formatIpv6(address)}`);
  return { address, identity: typeof identity === "object" ? identity : { type: "ipv6", data: address }, selectors };
}

export function endsOf(conn: Conn): { device: End; gateway: End } {
  const [left, right] = [addressOf(conn, "left"), addressOf(conn, "right")];
  if (Buffer.compare(left, right) === 0) throw conn.refusal("right", "left and right have the same address");
  const { device, gateway } = selectorPair(conn, single(left), single(right));
  return { device: endOf(conn, "left", left, device), gateway: endOf(conn, "right", right, gateway) };
}

/** A `conn` of type passthrough, drop or reject. A side with no address is everyone. */
export function exceptionOf(conn: Conn): Exception {
  const { left, right, type } = conn.values;
  const own = (address: typeof left): Range<Uint8Array> =>
    address instanceof Uint8Array ? single(address) : ANY_ADDRESS;
  return { action: type === "bypass" ? "bypass" : "discard", ...selectorPair(conn, own(left), own(right)) };
}

/** The exceptions that concern a device, each turned so that the device is on its own side. */
export function exceptionsFor(conn: Conn, device: End, exceptions: readonly Exception[]): Exception[] {
  const ranges = [single(device.address), ...device.selectors.map(({ addresses }) => addresses)];
  const concerns = (selectors: readonly Selector[]): boolean =>
    selectors.some(({ addresses }) => ranges.some((range) => rangesOverlap(range, addresses)));
  const found = exceptions.flatMap((exception) => {
    if (concerns(exception.device)) return [exception];
    // "Everyone" on the right is whom another device talks to, and says nothing of this one.
    const named = exception.gateway.filter(({ addresses }) => addresses.first.some(Boolean));
    return concerns(named) ? [{ ...exception, device: exception.gateway, gateway: exception.device }] : [];
  });
  if (found.length <= MAX_EXCEPTIONS) return found;
  throw conn.refusal(
    "left",
    `${found.length} passthrough and drop conns concern it, over the limit of ${MAX_EXCEPTIONS}`,
  );
}
