/** The Internet checksum (RFC 1071). */
import { addressOf, getU8, lengthOf, Slice } from "../base/slice";

/** Folds the carries of a sum back in, leaving 16 bits. */
@inline
export function foldSum(sum: u32): u32 {
  sum = (sum & 0xffff) + (sum >> 16);
  return (sum + (sum >> 16)) & 0xffff;
}

/** The one's complement sum of big-endian 16-bit words. Sums of even-length pieces may be added. */
export function sumWords(bytes: Slice): u32 {
  // The sum does not depend on byte order, so add words as they lie and swap once.
  const length = lengthOf(bytes);
  let sum: u64 = 0;
  let offset = 0;
  for (; offset + 8 <= length; offset += 8) {
    const address = addressOf(bytes, offset, 8);
    sum += u64(load<u32>(address, 0, 1)) + load<u32>(address, 4, 1);
  }
  if (length & 4) {
    sum += load<u32>(addressOf(bytes, offset, 4), 0, 1);
    offset += 4;
  }
  for (; offset < length; offset++) sum += getU8(bytes, offset) << ((offset & 1) << 3);
  const folded = foldSum(foldSum(u32(sum)) + u32(sum >> 32));
  return (folded >> 8) | ((folded & 0xff) << 8);
}

/** The checksum field for a sum taken with that field zero; zero for a sum over a correct field. */
@inline
export function checksumOf(sum: u32): u32 {
  return foldSum(sum) ^ 0xffff;
}
