/** The CRC-32 of Ethernet, which SCHC uses to check a reassembled packet (RFC 8724 section 8.2.3). */
import { getU8, lengthOf, Slice } from "../base/slice";

/** Each nibble after four steps of the reflected polynomial 0xedb88320. A table of bytes would take 1 KB of RAM. */
@lazy
const NIBBLE_STEPS = memory.data<u32>([
  0x00000000, 0x1db71064, 0x3b6e20c8, 0x26d930ac, 0x76dc4190, 0x6b6b51f4, 0x4db26158, 0x5005713c, 0xedb88320,
  0xf00f9344, 0xd6d6a3e8, 0xcb61b38c, 0x9b64c2b0, 0x86d3d2d4, 0xa00ae278, 0xbdbdf21c,
]);

@inline
function shiftNibble(crc: u32): u32 {
  return (crc >> 4) ^ load<u32>(NIBBLE_STEPS + ((crc & 0xf) << 2));
}

/** Pass an earlier result as `crc` to continue it. */
export function crc32(bytes: Slice, crc: u32 = 0): u32 {
  crc = ~crc;
  for (let i = 0; i < lengthOf(bytes); i++) crc = shiftNibble(shiftNibble(crc ^ getU8(bytes, i)));
  return ~crc;
}
