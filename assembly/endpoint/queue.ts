import { allocate, bytesAfter, release } from "../base/arena";
import { copy, lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { LONGEST_PACKET } from "../ipsec/buffers";

const MOST_PACKETS = 8;
const MOST_BYTES = 2 * LONGEST_PACKET;

@unmanaged
export class Waiting {
  next: Waiting | null;
  length: i32;
  /** It bypasses IPsec, so it needs no SA. */
  clear: bool;

  get packet(): Slice {
    return bytesAfter(this, 0, this.length);
  }
}

/**
 * Packets that wait for an SA, for airtime or for a sleeping device. They wait unprotected, so each
 * takes whichever SA is current when it leaves, and IKE may overtake them.
 */
@unmanaged
export class PacketQueue {
  first: Waiting | null;
  count: i32;
  private bytes: i32;

  add(packet: Slice, clear: bool): Status {
    const length = lengthOf(packet);
    if (this.count == MOST_PACKETS || this.bytes + length > MOST_BYTES) return Status.QueueFull;
    const waiting = allocate<Waiting>(length);
    if (!waiting) return Status.OutOfMemory;
    waiting.length = length;
    waiting.clear = clear;
    copy(waiting.packet, packet);
    let last = this.first;
    while (last && last.next) last = last.next;
    if (last) last.next = waiting;
    else this.first = waiting;
    this.count++;
    this.bytes += length;
    return Status.Ok;
  }

  removeFirst(): void {
    const first = this.first!;
    this.first = first.next;
    this.count--;
    this.bytes -= first.length;
    release(first);
  }
}
