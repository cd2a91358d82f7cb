import { allocateBytes, releaseBytes } from "./arena";
import { addressOf, copy, drop, EMPTY, lengthOf, part, Slice } from "./slice";

/** A growing array of references, in the arena. Its zeroed form is an empty list. */
@unmanaged
export class List<T> {
  private items: Slice;
  length: i32;

  @inline at(index: i32): T {
    return load<T>(addressOf(this.items, index * sizeof<usize>(), sizeof<usize>()));
  }

  @inline set(index: i32, item: T): void {
    store<T>(addressOf(this.items, index * sizeof<usize>(), sizeof<usize>()), item);
  }

  /** False when the arena has no room. */
  insert(index: i32, item: T): bool {
    const size = i32(sizeof<usize>());
    if (this.length * size == lengthOf(this.items)) {
      const larger = allocateBytes(max(2 * lengthOf(this.items), size));
      if (larger == EMPTY) return false;
      copy(larger, this.items);
      releaseBytes(this.items);
      this.items = larger;
    }
    copy(drop(this.items, (index + 1) * size), part(this.items, index * size, (this.length++ - index) * size));
    this.set(index, item);
    return true;
  }

  removeAt(index: i32): void {
    const size = i32(sizeof<usize>());
    copy(drop(this.items, index * size), part(this.items, (index + 1) * size, (--this.length - index) * size));
  }
}
