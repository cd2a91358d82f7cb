/**
 * The one region that all state is carved from. The embedder chooses its size; running out is a
 * result. Blocks come zeroed and are wiped when released, so no key outlives its owner.
 *
 * Free blocks are merged with their neighbours and listed by power of two, which keeps a small
 * arena from fragmenting and a large one from slowing down.
 */
import { CHECKED } from "./build";
import { copy, EMPTY, lengthOf, Slice, slice, startOf } from "./slice";

const HEADER: usize = 8;
const SMALLEST_BLOCK: usize = 16;
const IN_USE: usize = 1;
const CLASSES = 32;
const freeLists = memory.data(CLASSES * sizeof<usize>(), 4);
let bytesInUse: usize = 0;

@unmanaged
class Block {
  /** The size of the block just below, or 0 for the first. */
  sizeBelow: usize;
  /** Header included, with `IN_USE` in the low bit. */
  size: usize;
  /** The links exist only while the block is free. */
  next: Block | null;
  previous: Block | null;
}

@inline
function blockAt(address: usize): Block {
  return changetype<Block>(address);
}

@inline
function listAt(sizeClass: usize): usize {
  return freeLists + sizeClass * sizeof<usize>();
}

@inline
function classOf(size: usize): usize {
  return 31 - clz(size);
}

function addFree(address: usize, size: usize): void {
  const block = blockAt(address);
  const first = load<Block | null>(listAt(classOf(size)));
  block.size = size;
  block.next = first;
  block.previous = null;
  if (first) first.previous = block;
  store<Block>(listAt(classOf(size)), block);
  blockAt(address + size).sizeBelow = size;
}

function removeFree(block: Block): void {
  const next = block.next;
  const previous = block.previous;
  if (next) next.previous = previous;
  if (previous) previous.next = next;
  else store<Block | null>(listAt(classOf(block.size)), next);
}

function findFree(size: usize): Block | null {
  for (let sizeClass = classOf(size); sizeClass < usize(CLASSES); sizeClass++) {
    for (let block = load<Block | null>(listAt(sizeClass)); block; block = block!.next) {
      if (block.size >= size) return block;
    }
  }
  return null;
}

/** Starts over with `region`, which is aligned to eight bytes. */
export function openArena(region: Slice): void {
  const start = startOf(region);
  const size = usize(lengthOf(region) & ~7) - HEADER;
  memory.fill(freeLists, 0, CLASSES * sizeof<usize>());
  bytesInUse = 0;
  blockAt(start).sizeBelow = 0;
  blockAt(start + size).size = IN_USE;
  addFree(start, size);
}

export function arenaBytesInUse(): i32 {
  return i32(bytesInUse);
}

/** Zeroed bytes aligned to eight, or `EMPTY` when the arena has no room. */
export function allocateBytes(length: i32): Slice {
  if (length < 0) return EMPTY;
  let size = max((usize(length) + HEADER + 7) & ~7, SMALLEST_BLOCK);
  const block = findFree(size);
  if (!block) return EMPTY;
  const address = changetype<usize>(block);
  removeFree(block);
  if (block.size - size >= SMALLEST_BLOCK) addFree(address + size, block.size - size);
  else size = block.size;
  block.size = size | IN_USE;
  blockAt(address + size).sizeBelow = size;
  bytesInUse += size;
  memory.fill(address + HEADER, 0, size - HEADER);
  return slice(address + HEADER, length);
}

/** A copy of `source` in the arena, or `EMPTY`. */
export function duplicate(source: Slice): Slice {
  const target = allocateBytes(lengthOf(source));
  return target == EMPTY ? EMPTY : copy(target, source);
}

/** Wipes and frees what `allocateBytes` or `duplicate` gave. `EMPTY` is allowed. */
export function releaseBytes(bytes: Slice): void {
  if (startOf(bytes) == 0) return;
  let address = startOf(bytes) - HEADER;
  const block = blockAt(address);
  if (CHECKED && !(block.size & IN_USE)) unreachable();
  let size = block.size & ~IN_USE;
  block.size = size;
  bytesInUse -= size;
  memory.fill(address + HEADER, 0, size - HEADER);

  const above = blockAt(address + size);
  if (!(above.size & IN_USE)) {
    removeFree(above);
    size += above.size;
  }
  const below = blockAt(address - block.sizeBelow);
  if (below != block && !(below.size & IN_USE)) {
    removeFree(below);
    address -= below.size;
    size += below.size;
  }
  addFree(address, size);
}

/** A zeroed `@unmanaged` object followed by `extra` bytes (see `bytesAfter`), or null. */
@inline
export function allocate<T>(extra: i32 = 0): T | null {
  return changetype<T | null>(startOf(allocateBytes(sizeOf<T>() + extra)));
}

/** Wipes and frees what `allocate` gave. Null is allowed. */
@inline
export function release<T>(object: T): void {
  releaseBytes(slice(changetype<usize>(object), 0));
}

/** The size of an object's fields, rounded up so that what follows is aligned. */
@inline
export function sizeOf<T>(): i32 {
  return (i32(offsetof<T>()) + 7) & ~7;
}

/** Part of the extra bytes behind an object. They stand in for fixed-size array fields. */
@inline
export function bytesAfter<T>(object: T, offset: i32, length: i32): Slice {
  return slice(changetype<usize>(object) + sizeOf<T>() + offset, length);
}

/** A zeroed object in static memory. Each place that calls this gets one of its own. */
@inline
export function placeStatic<T>(): T {
  return changetype<T>(memory.data(i32(offsetof<T>()), 8));
}
