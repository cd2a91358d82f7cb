import { addressOf, Slice } from "../base/slice";
import { IPV6_ADDRESS_LENGTH } from "./ipv6";

/** Orders two IPv6 addresses: negative, zero or positive. Word by word, since every packet comes here. */
export function compareAddresses(a: Slice, b: Slice): i32 {
  for (let offset = 0; offset < IPV6_ADDRESS_LENGTH; offset += 4) {
    const left = load<u32>(addressOf(a, offset, 4), 0, 1);
    const right = load<u32>(addressOf(b, offset, 4), 0, 1);
    if (left != right) return bswap<u32>(left) < bswap<u32>(right) ? -1 : 1;
  }
  return 0;
}
