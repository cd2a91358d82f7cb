/** The CRC-32 of Ethernet, which SCHC uses to check a reassembled packet (RFC 8724 section 8.2.3). */
import { getU8, lengthOf, Slice } from "../base/slice";

const REFLECTED_POLYNOMIAL: u32 = 0xedb88320;

/** Pass an earlier result as `crc` to continue it. */
export function crc32(bytes: Slice, crc: u32 = 0): u32 {
  crc = ~crc;
  for (let i = 0; i < lengthOf(bytes); i++) {
    crc ^= getU8(bytes, i);
    for (let bit = 0; bit < 8; bit++) crc = (crc >> 1) ^ (REFLECTED_POLYNOMIAL & -(crc & 1));
  }
  return ~crc;
}
