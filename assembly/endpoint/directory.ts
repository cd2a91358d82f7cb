/** Finds a gateway's peers by link address and by IPv6 address. No two peers may claim the same of either. */
import { allocate, placeStatic, release } from "../base/arena";
import { List } from "../base/list";
import { getU32, lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Selector, SELECTOR_LENGTH } from "../ipsec/selector";
import { LINK_ADDRESS_LIMIT } from "../link/address";
import { compareAddresses } from "../wire/address";
import { IPV6_ADDRESS_LENGTH } from "../wire/ipv6";
import { Peer } from "./peer";

@unmanaged
class Route {
  first: Slice;
  last: Slice;
  peer: Peer;
}

@lazy
const byLinkAddress = memory.data(LINK_ADDRESS_LIMIT * sizeof<usize>(), 4);
/** Sorted and disjoint. */
@lazy
const routes = placeStatic<List<Route>>();

const HINT_BITS = 16;
const GOLDEN_RATIO: u32 = 0x9e3779b1;
/**
 * By a hash of the address, the index of the route that it last took. With thousands of peers, each step
 * of a search is a cache miss. A hint is checked before use, so it may be stale.
 */
@lazy
const hints = memory.data(sizeof<i32>() << HINT_BITS, 4);

@inline
export function findByLinkAddress(address: i32): Peer | null {
  return u32(address) < u32(LINK_ADDRESS_LIMIT) ? load<Peer | null>(byLinkAddress + address * sizeof<usize>()) : null;
}

/** The index of the first route that does not end before `address`. */
function search(address: Slice): i32 {
  let low = 0;
  for (let high = routes.length; low < high;) {
    const middle = (low + high) >> 1;
    if (compareAddresses(routes.at(middle).last, address) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

function hintFor(address: Slice): usize {
  let hash: u32 = 0;
  for (let offset = 0; offset < IPV6_ADDRESS_LENGTH; offset += 4)
    hash = (hash ^ getU32(address, offset)) * GOLDEN_RATIO;
  return hints + (hash >> (32 - HINT_BITS)) * sizeof<i32>();
}

function isRouteTo(index: i32, address: Slice): bool {
  if (index >= routes.length) return false;
  const route = routes.at(index);
  return compareAddresses(route.first, address) <= 0 && compareAddresses(address, route.last) <= 0;
}

export function findByAddress(address: Slice): Peer | null {
  const hint = hintFor(address);
  let index = load<i32>(hint);
  if (!isRouteTo(index, address)) {
    index = search(address);
    if (!isRouteTo(index, address)) return null;
    store<i32>(hint, index);
  }
  return routes.at(index).peer;
}

function addRoute(peer: Peer, first: Slice, last: Slice): Status {
  const index = search(first);
  while (index < routes.length && compareAddresses(routes.at(index).first, last) <= 0) {
    const overlapping = routes.at(index);
    if (overlapping.peer != peer) return Status.BadConfiguration;
    if (compareAddresses(overlapping.first, first) < 0) first = overlapping.first;
    if (compareAddresses(overlapping.last, last) > 0) last = overlapping.last;
    routes.removeAt(index);
    release(overlapping);
  }
  const route = allocate<Route>();
  if (!route || !routes.insert(index, route)) {
    release(route);
    return Status.OutOfMemory;
  }
  route.first = first;
  route.last = last;
  route.peer = peer;
  return Status.Ok;
}

/** Call `unlist` if this fails. */
export function list(peer: Peer): Status {
  const device = peer.connection.device;
  if (findByLinkAddress(peer.connection.linkAddress)) return Status.BadConfiguration;
  store<Peer>(byLinkAddress + peer.connection.linkAddress * sizeof<usize>(), peer);
  let status = addRoute(peer, device.address, device.address);
  for (let offset = 0; status == Status.Ok && offset < lengthOf(device.selectors); offset += SELECTOR_LENGTH) {
    const selector = Selector.at(device.selectors, offset);
    status = addRoute(peer, selector.firstAddress, selector.lastAddress);
  }
  return status;
}

function removeRoute(peer: Peer, address: Slice): void {
  if (findByAddress(address) != peer) return;
  const index = search(address);
  release(routes.at(index));
  routes.removeAt(index);
}

export function unlist(peer: Peer): void {
  const device = peer.connection.device;
  if (findByLinkAddress(peer.connection.linkAddress) != peer) return;
  store<usize>(byLinkAddress + peer.connection.linkAddress * sizeof<usize>(), 0);
  removeRoute(peer, device.address);
  for (let offset = 0; offset < lengthOf(device.selectors); offset += SELECTOR_LENGTH) {
    removeRoute(peer, Selector.at(device.selectors, offset).firstAddress);
  }
}
