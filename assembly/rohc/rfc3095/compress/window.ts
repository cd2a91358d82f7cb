/**
 * The packets that the decompressor's context may last have been updated by. A header must decode
 * rightly against each of them, and repeat each change made since the oldest. That one rule is W-LSB
 * (RFC 3095 section 4.5.2), the optimistic approach and the secure reference principle: the modes
 * differ only in when a packet leaves the window.
 */
import { bytesAfter, sizeOf } from "../../../base/arena";
import { lowBits } from "../../../base/bits";
import { Slice } from "../../../base/slice";
import { Fields } from "../fields";
import { element } from "../view";

/** What a packet changed, as bits. Those of the outer of two IP headers are shifted by `OUTER_SHIFT`. */
export const enum Change {
  TypeOfService = 0x01,
  TimeToLive = 0x02,
  DontFragment = 0x04,
  IdBehaviour = 0x08,
  List = 0x10,
  Sequence = 0x20,
  AnyIp = 0x3f,

  Mode = 0x1000,
  PayloadType = 0x2000,
  RtpFlags = 0x4000,
  Csrc = 0x8000,
  Stride = 0x10000,
  AnyRtp = 0x1f000,
  /** All of the above. */
  NeedsExtension3 = 0x1ffff,

  Coverage = 0x20000,
  /** The SN did not go up by one, which a packet with no header could not show. */
  SnBreak = 0x40000,
  /** Takes IR-DYN. */
  Dynamic = 0x80000,
  /** Takes IR. */
  Static = 0x100000,
}

export const OUTER_SHIFT = 6;
/** A window that waits for ACKs holds this many packets, or else all that `Channel.window` asks for. */
export const SECURE_WINDOW = 32;

/** What an ACK for a packet would prove. */
export const enum Note {
  WasIr = 0x1000000,
  StatedMode = 0x2000000,
  /** No ACK can be trusted to mean this packet. */
  Nothing = 0x4000000,
  Any = 0x7000000,
}

@unmanaged
export class Reference {
  sn: u32;
  timestamp: u32;
  /** The IP-ID offsets of levels 0 and 1. */
  firstOffset: u16;
  secondOffset: u16;
  /** Bits of `Change` and `Note`. */
  marks: i32;

  @inline offset(level: i32): u32 {
    return level == 0 ? this.firstOffset : this.secondOffset;
  }
}

/** A ring of references follows it in memory. */
@unmanaged
export class Window {
  count: i32;
  /** Changes that no updating packet has carried yet. */
  unsent: i32;
  private oldest: i32;
  private capacity: i32;
  private highestSn: u32;

  static bytesFor(width: i32): i32 {
    return sizeOf<Window>() + max(width, SECURE_WINDOW) * sizeOf<Reference>();
  }

  static open(bytes: Slice, width: i32): Window {
    const window = element<Window>(bytes);
    window.capacity = max(width, SECURE_WINDOW);
    window.count = 1;
    window.unsent = Change.Static;
    // The first reference stands for a decompressor that has received nothing.
    window.at(0).marks = Note.Nothing;
    return window;
  }

  /** 0 is the oldest. */
  @inline at(position: i32): Reference {
    const index = this.oldest + position;
    const ring = bytesAfter<Window>(this, 0, this.capacity * sizeOf<Reference>());
    return element<Reference>(ring, index < this.capacity ? index : index - this.capacity);
  }

  /** The changes that the decompressor may not know of. */
  get pending(): i32 {
    let changes = this.unsent;
    for (let i = 1; i < this.count; i++) changes |= this.at(i).marks;
    return changes & ~Note.Any;
  }

  /** Adds an updating packet. Without `secure`, only the last `width` stay. */
  add(fields: Fields, notes: i32, width: i32, secure: bool): void {
    // Such an SN may be that of a packet which has left the window, and whose ACK is still on its way.
    const mayRepeat = !(this.unsent & Change.Static) && this.highestSn - fields.sn < u32(SECURE_WINDOW);
    if (!mayRepeat) this.highestSn = fields.sn;
    else if (!secure) notes |= Note.Nothing;

    if (!secure) this.forget(max(this.count + 1 - width, 0));
    else if (this.count == this.capacity) {
      // The decompressor may be at the packet that has to go, so only absolute values are safe until an ACK.
      this.forget(1);
      this.at(1).marks |= (this.at(0).marks & ~Note.Any) | Change.Dynamic;
    }
    const reference = this.at(this.count++);
    reference.sn = fields.sn;
    reference.timestamp = fields.timestamp;
    reference.firstOffset = fields.ip(0).offset;
    reference.secondOffset = fields.ip(1).offset;
    reference.marks = this.unsent | notes;
    this.unsent = 0;
  }

  /**
   * Forgets all before the packet whose SN ends in `bits` bits of `sn`, and gives its notes. Of
   * packets with equal SNs, only the oldest is certain to be no later than the one that arrived.
   */
  acknowledge(sn: u32, bits: i32): i32 {
    for (let i = 0; i < this.count; i++) {
      const reference = this.at(i);
      if (reference.marks & Note.Nothing || ((reference.sn ^ sn) & lowBits(bits)) != 0) continue;
      this.forget(i);
      return reference.marks & Note.Any;
    }
    return 0;
  }

  clearNote(note: Note): void {
    for (let i = 0; i < this.count; i++) this.at(i).marks &= ~note;
  }

  private forget(count: i32): void {
    this.oldest = (this.oldest + count) % this.capacity;
    this.count -= count;
  }
}
