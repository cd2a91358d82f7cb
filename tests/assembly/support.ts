import { allocateBytes, openArena } from "../../assembly/base/arena";
import { getU8, lengthOf, setU8, Slice, slice } from "../../assembly/base/slice";

const ARENA_BYTES = 1 << 18;
const region = memory.data(ARENA_BYTES, 16);

/** For `beforeEach`. */
export function freshArena(): void {
  openArena(slice(region, ARENA_BYTES));
}

/** Bytes in the arena. Spaces are ignored. */
export function fromHex(text: string): Slice {
  const digits = text.replaceAll(" ", "");
  const bytes = allocateBytes(digits.length / 2);
  for (let i = 0; i < lengthOf(bytes); i++) setU8(bytes, i, u32(parseInt(digits.substr(2 * i, 2), 16)));
  return bytes;
}

export function toHex(bytes: Slice): string {
  let text = "";
  for (let i = 0; i < lengthOf(bytes); i++) text += getU8(bytes, i).toString(16).padStart(2, "0");
  return text;
}
