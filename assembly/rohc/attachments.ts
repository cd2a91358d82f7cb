/** Memory that only some flows need, such as a list's translation table. It comes and goes with a context. */
import { allocate, bytesAfter, release, sizeOf } from "../base/arena";
import { EMPTY, Slice } from "../base/slice";

/** What one context may hold in all, so that a peer cannot drain the arena. */
const BUDGET = 12 * 1024;

@unmanaged
class Attachment {
  next: Attachment | null;
  key: i32;
  length: i32;
}

@unmanaged
export class Attachments {
  private first: Attachment | null;

  /** The bytes kept under `key`, or `EMPTY`. */
  attached(key: i32): Slice {
    for (let each = this.first; each; each = each!.next) {
      if (each.key == key) return bytesAfter(each, 0, each.length);
    }
    return EMPTY;
  }

  /** The bytes kept under `key` if they have this length, and else zeroed ones in their place, or `EMPTY`. */
  attach(key: i32, length: i32): Slice {
    let total = 0;
    let before: Attachment | null = null;
    for (let each = this.first; each;) {
      const next = each.next;
      if (each.key != key) {
        total += sizeOf<Attachment>() + each.length;
        before = each;
      } else if (each.length == length) return bytesAfter(each, 0, length);
      else {
        if (before) before.next = next;
        else this.first = next;
        release(each);
      }
      each = next;
    }
    const created = total + length <= BUDGET ? allocate<Attachment>(length) : null;
    if (!created) return EMPTY;
    created.next = this.first;
    created.key = key;
    created.length = length;
    this.first = created;
    return bytesAfter(created, 0, length);
  }

  releaseAttachments(): void {
    for (let each = this.first; each; each = this.first) {
      this.first = each.next;
      release(each);
    }
  }
}
