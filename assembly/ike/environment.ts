import { allocateBytes } from "../base/arena";
import { EMPTY, Slice, startOf } from "../base/slice";
import { Status, STATUS_LIMIT } from "../base/status";
import { Instant } from "../base/time";
import { EventKind } from "./vocabulary";

const counters = memory.data(STATUS_LIMIT * sizeof<u32>(), 4);

@unmanaged
export class Event {
  /** An `EventKind`. */
  kind: u8;
  /** A `Status`. */
  reason: u8;
  linkAddress: u16;
}

/** What all of an endpoint's peers share: the time, the link's pace, counters, and the events not yet read. */
@unmanaged
export class Environment {
  now: Instant;
  private events: Slice;
  /** Milliseconds in which an answer should come from a peer that is free to transmit. */
  roundTrip: i32;
  /** The longest that its duty cycle can delay that answer. */
  longestWait: i32;
  handshakes: i32;
  tracing: bool;
  private capacity: u32;
  private written: u32;
  private read: u32;

  /** `capacity` is a power of two. Once that many events wait, the oldest give way. */
  open(capacity: i32): bool {
    memory.fill(counters, 0, STATUS_LIMIT * sizeof<u32>());
    this.capacity = capacity;
    this.events = allocateBytes(capacity * i32(offsetof<Event>()));
    return this.events != EMPTY;
  }

  /** Counts a refusal, or with `Status.Ok` a success. */
  count(reason: Status): Status {
    store<u32>(counters + reason * sizeof<u32>(), this.counter(reason) + 1);
    return reason;
  }

  counter(reason: Status): u32 {
    return u32(reason) < u32(STATUS_LIMIT) ? load<u32>(counters + reason * sizeof<u32>()) : 0;
  }

  report(kind: EventKind, reason: Status, linkAddress: i32): void {
    const event = this.eventAt(this.written++);
    event.kind = u8(kind);
    event.reason = u8(reason);
    event.linkAddress = u16(linkAddress);
    if (this.written - this.read > this.capacity) this.read++;
  }

  nextEvent(): Event | null {
    return this.read == this.written ? null : this.eventAt(this.read++);
  }

  private eventAt(index: u32): Event {
    return changetype<Event>(startOf(this.events) + (index & (this.capacity - 1)) * offsetof<Event>());
  }
}
