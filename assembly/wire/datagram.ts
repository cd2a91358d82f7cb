/** What the serial-link compressors need to know of a datagram, whichever IP version it has. */
import { drop, getU8, lengthOf, Slice, take } from "../base/slice";
import { checksumOf, sumWords } from "../crc/checksum";
import { PppProtocol } from "./ppp-protocol";

/** The most that a length field holds. */
export const LONGEST_LENGTH = 0xffff;

const IPV4_CHECKSUM_OFFSET = 10;

export function isVersion6(packet: Slice): bool {
  return lengthOf(packet) > 0 && getU8(packet, 0) >> 4 == 6;
}

/** The protocol under which `packet` travels when it is not compressed. */
export function regularProtocol(packet: Slice): PppProtocol {
  return isVersion6(packet) ? PppProtocol.Ipv6 : PppProtocol.Ipv4;
}

/** The checksum that belongs in the field at `offset` of `header`, whatever is there now. */
export function headerChecksum(header: Slice, offset: i32 = IPV4_CHECKSUM_OFFSET): u32 {
  return checksumOf(sumWords(take(header, offset)) + sumWords(drop(header, offset + 2)));
}
