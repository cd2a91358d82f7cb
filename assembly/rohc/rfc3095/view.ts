/** Unmanaged classes cannot hold others or arrays, so such parts follow their owner in memory. */
import { sizeOf } from "../../base/arena";
import { Reader } from "../../base/reader";
import { addressOf, Slice, startOf } from "../../base/slice";

/** One of the objects that lie in a row in `bytes`, which are aligned to eight. */
@inline
export function element<T>(bytes: Slice, index: i32 = 0): T {
  return changetype<T>(addressOf(bytes, index * sizeOf<T>(), sizeOf<T>()));
}

/** Makes an object of the next `length` bytes of `space`. */
@inline
export function carve<T>(space: Reader, length: i32 = sizeOf<T>()): T {
  return changetype<T>(startOf(space.bytes(length)));
}
