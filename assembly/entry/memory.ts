/** Exports of every desktop module: the host sizes the arena and borrows buffers from it. */
import { allocateBytes, arenaBytesInUse, openArena, releaseBytes } from "../base/arena";
import { slice, startOf } from "../base/slice";

export { arenaBytesInUse };

export function openMemory(arenaBytes: i32): bool {
  const start = (__heap_base + 15) & ~15;
  const missingPages = i32((start + arenaBytes + 0xffff) >> 16) - memory.size();
  if (missingPages > 0 && memory.grow(missingPages) < 0) return false;
  openArena(slice(start, arenaBytes));
  return true;
}

export function allocateBuffer(length: i32): usize {
  return startOf(allocateBytes(length));
}

export function releaseBuffer(start: usize): void {
  releaseBytes(slice(start, 0));
}
