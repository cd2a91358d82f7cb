/** A frame starts with its device's link address: one byte up to 127, else two with the top bit set. */
import { getU16, getU8, lengthOf, setU16, setU8, Slice } from "../base/slice";

export const LINK_ADDRESS_LIMIT = 0x8000;
const SHORT_ADDRESS_LIMIT = 0x80;

@inline
export function linkAddressLength(address: i32): i32 {
  return address < SHORT_ADDRESS_LIMIT ? 1 : 2;
}

@inline
export function writeLinkAddress(frame: Slice, address: i32): void {
  if (address < SHORT_ADDRESS_LIMIT) setU8(frame, 0, address);
  else setU16(frame, 0, address | LINK_ADDRESS_LIMIT);
}

/** The address, or 0 if the frame has none. Each address has one spelling. */
export function readLinkAddress(frame: Slice): i32 {
  if (lengthOf(frame) < 1) return 0;
  const first = i32(getU8(frame, 0));
  if (first < SHORT_ADDRESS_LIMIT) return first;
  const address = lengthOf(frame) < 2 ? 0 : i32(getU16(frame, 0)) - LINK_ADDRESS_LIMIT;
  return address < SHORT_ADDRESS_LIMIT ? 0 : address;
}
