import { allocate, bytesAfter, release } from "./arena";
import { Slice } from "./slice";

/** What a header compressor or decompressor keeps for one stream. */
@unmanaged
export class ListedContext {
  next: ListedContext | null;
  /** The number that names it on the link. */
  id: i32;
  storage: Slice;
}

/**
 * Contexts with the most recently used first, so the busy ones are found at once and the one to
 * give up is the last. Each takes memory only from the first packet of its stream on.
 */
@unmanaged
export class ContextList<T extends ListedContext> {
  private head: ListedContext | null;
  private count: i32;
  private storageLength: i32;

  static create<T extends ListedContext>(storageLength: i32): ContextList<T> | null {
    const list = allocate<ContextList<T>>();
    if (list) list.storageLength = storageLength;
    return list;
  }

  destroy(): void {
    for (let context = this.head; context; context = this.head) {
      this.head = context.next;
      release(context);
    }
    release(this);
  }

  get first(): T | null {
    return changetype<T | null>(this.head);
  }

  after(context: T): T | null {
    return changetype<T | null>(context.next);
  }

  /** Moves a context to the front. */
  use(context: T): T {
    let before = this.head!;
    if (before == context) return context;
    while (before.next != context) before = before.next!;
    before.next = context.next;
    context.next = this.head;
    this.head = context;
    return context;
  }

  find(id: i32): T | null {
    for (let context = this.first; context; context = this.after(context!)) {
      if (context.id == id) return this.use(context);
    }
    return null;
  }

  /** For a decompressor: the context of that number, made if need be. Null if the arena is full. */
  obtain(id: i32): T | null {
    const known = this.find(id);
    if (known) return known;
    const context = allocate<T>(this.storageLength);
    if (!context) return null;
    context.id = id;
    context.storage = bytesAfter<T>(context, 0, this.storageLength);
    context.next = this.head;
    this.head = context;
    this.count++;
    return context;
  }

  /** For a compressor: a new context numbered below `limit`, or else the least recently used. */
  claim(limit: i32): T | null {
    let chosen: T | null = null;
    if (this.count < limit) chosen = this.obtain(this.count);
    if (chosen) return chosen;
    for (let context = this.first; context; context = this.after(context!)) {
      if (context.id < limit) chosen = context;
    }
    return chosen ? this.use(chosen) : null;
  }
}
