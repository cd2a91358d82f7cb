/** PPP's 16-bit frame check sequence (RFC 1662 section 3.1). */

export const INITIAL_FCS: u32 = 0xffff;
/** What is left after a frame and its own check sequence, if nothing was damaged. */
export const GOOD_FCS: u32 = 0xf0b8;

/** Takes in one byte. The polynomial x^16 + x^12 + x^5 + 1 is sparse enough to need no table. */
export function advanceFcs(fcs: u32, byte: u32): u32 {
  let quotient = (fcs ^ byte) & 0xff;
  quotient = (quotient ^ (quotient << 4)) & 0xff;
  return (fcs >> 8) ^ (quotient << 8) ^ (quotient << 3) ^ (quotient >> 4);
}
