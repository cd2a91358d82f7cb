/** Finds a gateway's peers by link address and by IPv6 address. No two peers may claim the same of either. */
import { allocate, placeStatic, release } from "../base/arena";
import { List } from "../base/list";
import { lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Selector, SELECTOR_LENGTH } from "../ipsec/selector";
import { LINK_ADDRESS_LIMIT } from "../link/address";
import { compareAddresses } from "../wire/address";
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

export function findByAddress(address: Slice): Peer | null {
  const index = search(address);
  return index < routes.length && compareAddresses(routes.at(index).first, address) <= 0 ? routes.at(index).peer : null;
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
