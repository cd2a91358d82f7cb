/** The delta coding of a TCP header (RFC 1144 section 3.2.2), which RFC 2507 takes over unchanged. */
import { Reader } from "../base/reader";
import { Writer } from "../base/writer";
import { TcpFlag, TcpHeader } from "./tcp";

const enum Change {
  Urgent = 0x01,
  Window = 0x02,
  Acknowledgment = 0x04,
  Sequence = 0x08,
  Push = 0x10,
  Identification = 0x20,
}

/** Two unlikely masks stand for "advanced by the last packet's data", without any delta sent. */
const ECHOED_DATA: u32 = Change.Sequence | Change.Window | Change.Urgent;
const ONE_WAY_DATA: u32 = ECHOED_DATA | Change.Acknowledgment;
const LONGEST_DELTA: u32 = 0xffff;
const OWN_BITS: u32 = ONE_WAY_DATA | Change.Push | Change.Identification;

/** Only segments of an established connection are compressed. */
export function isEstablished(tcp: TcpHeader): bool {
  return (tcp.flags & (TcpFlag.Syn | TcpFlag.Fin | TcpFlag.Rst | TcpFlag.Ack)) == TcpFlag.Ack;
}

function writeDelta(output: Writer, value: u32): void {
  // A zero byte announces sixteen bits.
  output.number(value, value >= 1 && value <= 0xff ? 1 : 3);
}

function readDelta(input: Reader): u32 {
  const first = input.u8();
  return first != 0 ? first : input.u16();
}

/** How one segment's header differs from the one before. */
@unmanaged
export class TcpChanges {
  /** The low six bits of the change mask. The two above belong to the scheme. */
  mask: u32;
  /** The step of the IPv4 Identification. */
  identification: u32;
  private urgentPointer: u32;
  private window: u32;
  private acknowledgment: u32;
  private sequence: u32;

  /** False if the segment must go with its whole header, which is also how a loss gets repaired. */
  measure(previous: TcpHeader, previousData: i32, current: TcpHeader, data: i32, identification: u32): bool {
    const urgent = (current.flags & TcpFlag.Urg) != 0;
    this.urgentPointer = current.urgentPointer;
    this.window = (current.window - previous.window) & LONGEST_DELTA;
    this.acknowledgment = current.acknowledgmentNumber - previous.acknowledgmentNumber;
    this.sequence = current.sequenceNumber - previous.sequenceNumber;
    this.identification = identification & LONGEST_DELTA;
    if (!urgent && current.urgentPointer != previous.urgentPointer) return false;
    if (this.acknowledgment > LONGEST_DELTA || this.sequence > LONGEST_DELTA) return false;

    let mask: u32 = urgent ? Change.Urgent : 0;
    if (this.window != 0) mask |= Change.Window;
    if (this.acknowledgment != 0) mask |= Change.Acknowledgment;
    if (this.sequence != 0) mask |= Change.Sequence;
    if ((mask & ECHOED_DATA) == ECHOED_DATA) return false;
    // A duplicate acknowledgment or a retransmission: the receiver may have lost its place.
    if (mask == 0 && (data == 0 || previousData != 0)) return false;

    // In the special cases RFC 1144's decompressor leaves URG as it was, so it must be clear already.
    if (this.sequence == u32(previousData) && !(previous.flags & TcpFlag.Urg)) {
      if (mask == Change.Sequence) mask = ONE_WAY_DATA;
      if (mask == (Change.Sequence | Change.Acknowledgment) && this.acknowledgment == this.sequence) mask = ECHOED_DATA;
    }
    if (current.flags & TcpFlag.Psh) mask |= Change.Push;
    if (this.identification != 1) mask |= Change.Identification;
    this.mask = mask;
    return true;
  }

  write(output: Writer): void {
    if (this.sends(Change.Urgent)) writeDelta(output, this.urgentPointer);
    if (this.sends(Change.Window)) writeDelta(output, this.window);
    if (this.sends(Change.Acknowledgment)) writeDelta(output, this.acknowledgment);
    if (this.sends(Change.Sequence)) writeDelta(output, this.sequence);
    if (this.mask & Change.Identification) writeDelta(output, this.identification);
  }

  read(mask: u32, input: Reader, previousData: i32): void {
    this.mask = mask & OWN_BITS;
    this.urgentPointer = this.sends(Change.Urgent) ? readDelta(input) : 0;
    this.window = this.sends(Change.Window) ? readDelta(input) : 0;
    this.acknowledgment = this.sends(Change.Acknowledgment) ? readDelta(input) : 0;
    this.sequence = this.sends(Change.Sequence) ? readDelta(input) : 0;
    this.identification = mask & Change.Identification ? readDelta(input) : 1;
    if (this.isSpecialCase) this.sequence = previousData;
    if ((mask & ONE_WAY_DATA) == ECHOED_DATA) this.acknowledgment = previousData;
  }

  /** Turns the previous header into the current one, all but the checksum. */
  apply(tcp: TcpHeader): void {
    let flags = tcp.flags & ~(TcpFlag.Psh | TcpFlag.Urg);
    if (this.mask & Change.Push) flags |= TcpFlag.Psh;
    if (this.sends(Change.Urgent)) {
      flags |= TcpFlag.Urg;
      tcp.urgentPointer = this.urgentPointer;
    }
    tcp.flags = flags;
    tcp.window += this.window;
    tcp.acknowledgmentNumber += this.acknowledgment;
    tcp.sequenceNumber += this.sequence;
  }

  private get isSpecialCase(): bool {
    return (this.mask & ECHOED_DATA) == ECHOED_DATA;
  }

  private sends(change: Change): bool {
    return (this.mask & change) != 0 && !this.isSpecialCase;
  }
}
