import { addressOf, getU16, getU8, setU16, Slice, slice } from "../base/slice";

export const ICMPV6_HEADER_LENGTH = 4;
/** With the identifier and the sequence number. */
export const ICMPV6_ECHO_HEADER_LENGTH = 8;

export const ECHO_REQUEST: u32 = 128;
export const ECHO_REPLY: u32 = 129;

/** What every ICMPv6 message starts with (RFC 4443 section 2.1). */
@unmanaged
export class Icmpv6Header {
  /** The caller has checked that `bytes` is long enough. */
  @inline static of(bytes: Slice): Icmpv6Header {
    return changetype<Icmpv6Header>(addressOf(bytes, 0, ICMPV6_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), ICMPV6_HEADER_LENGTH);
  }

  @inline get type(): u32 {
    return getU8(this.bytes, 0);
  }

  @inline get isEcho(): bool {
    return this.type == ECHO_REQUEST || this.type == ECHO_REPLY;
  }

  @inline get checksum(): u32 {
    return getU16(this.bytes, 2);
  }

  @inline set checksum(value: u32) {
    setU16(this.bytes, 2, value);
  }
}
