/** Traffic selectors. A list of them is a slice in IKEv2's own format (RFC 7296 section 3.13.1). */
import { addressOf, copy, getU16, getU8, lengthOf, part, setU16, setU8, Slice, slice } from "../base/slice";
import { compareAddresses } from "../wire/address";
import { IPV6_ADDRESS_LENGTH } from "../wire/ipv6";
import { Flow, OPAQUE } from "./flow";

export const SELECTOR_LENGTH = 40;
export const MOST_SELECTORS = 8;
export const ANY_PROTOCOL = 0;
export const LAST_PORT = 0xffff;
const IPV6_ADDRESS_RANGE = 8;

@unmanaged
export class Selector {
  @inline static at(list: Slice, offset: i32): Selector {
    return changetype<Selector>(addressOf(list, offset, SELECTOR_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), SELECTOR_LENGTH);
  }

  @inline get protocol(): i32 {
    return getU8(this.bytes, 1);
  }

  @inline get firstPort(): i32 {
    return getU16(this.bytes, 4);
  }

  @inline get lastPort(): i32 {
    return getU16(this.bytes, 6);
  }

  @inline get firstAddress(): Slice {
    return part(this.bytes, 8, IPV6_ADDRESS_LENGTH);
  }

  @inline get lastAddress(): Slice {
    return part(this.bytes, 24, IPV6_ADDRESS_LENGTH);
  }

  get anyPort(): bool {
    return this.firstPort == 0 && this.lastPort == LAST_PORT;
  }

  get opaquePort(): bool {
    return this.firstPort == LAST_PORT && this.lastPort == 0;
  }

  /** An IPv6 range that holds something. */
  get usable(): bool {
    return (
      getU8(this.bytes, 0) == IPV6_ADDRESS_RANGE &&
      getU16(this.bytes, 2) == SELECTOR_LENGTH &&
      (this.firstPort <= this.lastPort || this.opaquePort) &&
      compareAddresses(this.firstAddress, this.lastAddress) <= 0
    );
  }

  @inline admitsProtocol(protocol: i32): bool {
    return this.protocol == protocol || this.protocol == ANY_PROTOCOL;
  }

  admitsAddress(address: Slice): bool {
    const order = compareAddresses(address, this.firstAddress);
    return order == 0 || (order > 0 && compareAddresses(address, this.lastAddress) <= 0);
  }

  @inline admitsPort(port: i32): bool {
    return port == OPAQUE ? this.anyPort || this.opaquePort : port >= this.firstPort && port <= this.lastPort;
  }

  covers(other: Selector): bool {
    const ports = other.opaquePort
      ? this.admitsPort(OPAQUE)
      : other.firstPort >= this.firstPort && other.lastPort <= this.lastPort;
    return (
      ports &&
      this.admitsProtocol(other.protocol) &&
      this.admitsAddress(other.firstAddress) &&
      this.admitsAddress(other.lastAddress)
    );
  }

  /** Shrinks this selector to what it shares with `other`. False if that is nothing. */
  intersect(other: Selector): bool {
    if (this.protocol == ANY_PROTOCOL) setU8(this.bytes, 1, other.protocol);
    else if (!other.admitsProtocol(this.protocol)) return false;
    if ((this.opaquePort || other.opaquePort) && !(this.admitsPort(OPAQUE) && other.admitsPort(OPAQUE))) return false;
    const opaque = this.opaquePort || other.opaquePort;
    setU16(this.bytes, 4, max(this.firstPort, other.firstPort));
    setU16(this.bytes, 6, min(this.lastPort, other.lastPort));
    if (compareAddresses(other.firstAddress, this.firstAddress) > 0) copy(this.firstAddress, other.firstAddress);
    if (compareAddresses(other.lastAddress, this.lastAddress) < 0) copy(this.lastAddress, other.lastAddress);
    return this.usable && this.opaquePort == opaque;
  }
}

export function isSelectorList(list: Slice): bool {
  const length = lengthOf(list);
  if (length == 0 || length > MOST_SELECTORS * SELECTOR_LENGTH || length % SELECTOR_LENGTH != 0) return false;
  for (let offset = 0; offset < length; offset += SELECTOR_LENGTH) {
    if (!Selector.at(list, offset).usable) return false;
  }
  return true;
}

export function listCovers(list: Slice, selector: Selector): bool {
  for (let offset = 0; offset < lengthOf(list); offset += SELECTOR_LENGTH) {
    if (Selector.at(list, offset).covers(selector)) return true;
  }
  return false;
}

function listAdmits(list: Slice, address: Slice, protocol: i32, port: i32): bool {
  for (let offset = 0; offset < lengthOf(list); offset += SELECTOR_LENGTH) {
    const selector = Selector.at(list, offset);
    if (selector.admitsProtocol(protocol) && selector.admitsPort(port) && selector.admitsAddress(address)) return true;
  }
  return false;
}

export function selects(device: Slice, gateway: Slice, flow: Flow): bool {
  return (
    listAdmits(device, flow.deviceAddress, flow.protocol, flow.devicePort) &&
    listAdmits(gateway, flow.gatewayAddress, flow.protocol, flow.gatewayPort)
  );
}
