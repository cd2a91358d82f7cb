/** Step one: the context parameters that an SA's selectors fix, wholly or in part (thesis 4.6.1). */
import { bytesAfter } from "../base/arena";
import { copy, equal, fill, getU8, lengthOf, part, setU16, setU8, Slice, slice, take, wipe } from "../base/slice";
import { ANY_PROTOCOL, Selector, SELECTOR_LENGTH } from "../ipsec/selector";
import { IPV6_ADDRESS_LENGTH } from "../wire/ipv6";

/** A side's values lie in a row: prefix, interface identifier, port, protocol. */
export const PREFIX = 0;
export const IID = 8;
export const PORT = 16;
export const PROTOCOL = 18;
const ROW_LENGTH = 20;
const HALF_ADDRESS = 8;

const candidate = slice(memory.data(ROW_LENGTH), ROW_LENGTH);

/** What the selectors of one end have in common. */
@unmanaged
export class Side {
  /** No selector admits the protocol. */
  empty: bool;

  /** A value that the selectors admit. */
  @inline get sample(): Slice {
    return bytesAfter(this, 0, ROW_LENGTH);
  }

  /** In each field, the highest bit in which two admitted values differ is set, and none above it. */
  @inline get varying(): Slice {
    return bytesAfter(this, ROW_LENGTH, ROW_LENGTH);
  }

  /** Looks at the selectors that admit `protocol`, or at all of them for `ANY_PROTOCOL`. */
  summarise(list: Slice, protocol: i32): void {
    this.empty = true;
    wipe(this.varying);
    for (let offset = 0; offset < lengthOf(list); offset += SELECTOR_LENGTH) {
      const selector = Selector.at(list, offset);
      if (protocol != ANY_PROTOCOL && !selector.admitsProtocol(protocol)) continue;
      // ANY and OPAQUE both span every port, one forwards and one backwards.
      this.include(selector.firstAddress, selector.firstPort, selector.protocol);
      this.include(
        selector.lastAddress,
        selector.lastPort,
        selector.protocol == ANY_PROTOCOL ? 0xff : selector.protocol,
      );
      const onePrefix = equal(take(selector.firstAddress, HALF_ADDRESS), take(selector.lastAddress, HALF_ADDRESS));
      if (!onePrefix) fill(part(this.varying, IID, HALF_ADDRESS), 0xff);
    }
  }

  /** Narrows the address to a tunnel's own end, if the selectors admit it. True if that fixes more bits. */
  pin(list: Slice, address: Slice): bool {
    const wide = this.fixedBits(PREFIX, IPV6_ADDRESS_LENGTH) < IPV6_ADDRESS_LENGTH << 3;
    for (let offset = 0; wide && offset < lengthOf(list); offset += SELECTOR_LENGTH) {
      if (!Selector.at(list, offset).admitsAddress(address)) continue;
      copy(this.sample, address);
      wipe(take(this.varying, IPV6_ADDRESS_LENGTH));
      return true;
    }
    return false;
  }

  /** How many leading bits of a field are the same in every admitted value. */
  fixedBits(offset: i32, length: i32): i32 {
    for (let i = 0; i < length; i++) {
      const byte = getU8(this.varying, offset + i);
      if (byte != 0) return (i << 3) + i32(clz(byte)) - 24;
    }
    return length << 3;
  }

  private include(address: Slice, port: i32, protocol: i32): void {
    copy(candidate, address);
    setU16(candidate, PORT, port);
    setU8(candidate, PROTOCOL, protocol);
    if (this.empty) copy(this.sample, candidate);
    this.empty = false;
    for (let i = 0; i < ROW_LENGTH; i++) {
      setU8(this.varying, i, getU8(this.varying, i) | (getU8(this.sample, i) ^ getU8(candidate, i)));
    }
  }
}

export const deviceSide = changetype<Side>(memory.data(8 + 2 * ROW_LENGTH, 8));
export const gatewaySide = changetype<Side>(memory.data(8 + 2 * ROW_LENGTH, 8));
