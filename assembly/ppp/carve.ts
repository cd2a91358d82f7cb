import { sizeOf } from "../base/arena";
import { startOf } from "../base/slice";
import { Writer } from "../base/writer";

/** The next object from a zeroed block. A link's parts share one, so that only one allocation can fail. */
export function carve<T>(block: Writer): T {
  return changetype<T>(startOf(block.reserve(sizeOf<T>())));
}

/** `length` is a multiple of eight. */
export function carveWriter(block: Writer, length: i32): Writer {
  return carve<Writer>(block).open(block.reserve(length));
}
