import { sizeOf } from "../../base/arena";
import { addressOf, Slice } from "../../base/slice";

/** One of the objects that lie in a row in `bytes`, which are aligned to eight. */
@inline
export function element<T>(bytes: Slice, index: i32 = 0): T {
  return changetype<T>(addressOf(bytes, index * sizeOf<T>(), sizeOf<T>()));
}
