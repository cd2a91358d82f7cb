/**
 * The data of a benchmark, which host/bench writes: fields that each start with a 16-bit length. They
 * are found at run time, so the compiler can assume no address, length or value.
 */
import { cases } from "inputs";
import { getU16, part, Slice } from "../../base/slice";

let offset = 0;

export function nextField(): Slice {
  const field = part(cases, offset + 2, getU16(cases, offset));
  offset += 2 + getU16(cases, offset);
  return field;
}

export function nextNumber(): u32 {
  return getU16(nextField(), 0);
}
