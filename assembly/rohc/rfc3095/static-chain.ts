/** The static chain, kept as IR packets carry it (RFC 3095 section 5.7.7). It also names a flow. */
import { drop, getU32, getU8, lengthOf, Slice, take } from "../../base/slice";
import { COMPRESSED_IP_HEADERS, MAX_IP_HEADERS } from "./family";

/** In the version field, it ends the chain though another IP header follows (RFC 3843 section 3.1). */
export const TERMINATED = 0x80;
export const IPV4_STATIC_LENGTH = 10;
export const IPV6_STATIC_LENGTH = 36;
/** Two ports, an SSRC or an SPI. */
export const IDENTIFIER_LENGTH = 4;

export const MAX_SENT_CHAIN = COMPRESSED_IP_HEADERS * IPV6_STATIC_LENGTH + 2 * IDENTIFIER_LENGTH;
export const MAX_RECEIVED_CHAIN = MAX_IP_HEADERS * IPV6_STATIC_LENGTH + 2 * IDENTIFIER_LENGTH;

@inline
export function versionOf(firstOctet: u32): u32 {
  return (firstOctet & ~TERMINATED) >> 4;
}

/** The part for the IP header that `chain` starts with. */
export function ipPart(chain: Slice): Slice {
  return take(chain, versionOf(getU8(chain, 0)) == 4 ? IPV4_STATIC_LENGTH : IPV6_STATIC_LENGTH);
}

/** Where an IP part has its protocol: before its addresses, which end it. */
@inline
export function protocolOffset(part: Slice): i32 {
  return versionOf(getU8(part, 0)) == 4 ? 1 : 3;
}

@inline
export function addressesOf(part: Slice): Slice {
  return drop(part, protocolOffset(part) + 1);
}

/** Compares a word at a time, from the end, where flows between two hosts differ. */
export function chainStartsWith(chain: Slice, start: Slice): bool {
  if (lengthOf(chain) < lengthOf(start)) return false;
  for (let at = lengthOf(start) - 4; at > 0; at -= 4) {
    if (getU32(chain, at) != getU32(start, at)) return false;
  }
  return getU32(chain, 0) == getU32(start, 0);
}
