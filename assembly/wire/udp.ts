import { addressOf, getU16, setU16, Slice, slice } from "../base/slice";

export const UDP_HEADER_LENGTH = 8;

/** The UDP header (RFC 768). In UDP-Lite, `length` is the checksum coverage. */
@unmanaged
export class UdpHeader {
  /** The caller has checked that `bytes` is long enough. */
  @inline static of(bytes: Slice): UdpHeader {
    return changetype<UdpHeader>(addressOf(bytes, 0, UDP_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), UDP_HEADER_LENGTH);
  }

  @inline get sourcePort(): u32 {
    return getU16(this.bytes, 0);
  }

  @inline set sourcePort(value: u32) {
    setU16(this.bytes, 0, value);
  }

  @inline get destinationPort(): u32 {
    return getU16(this.bytes, 2);
  }

  @inline set destinationPort(value: u32) {
    setU16(this.bytes, 2, value);
  }

  @inline get length(): u32 {
    return getU16(this.bytes, 4);
  }

  @inline set length(value: u32) {
    setU16(this.bytes, 4, value);
  }

  @inline get checksum(): u32 {
    return getU16(this.bytes, 6);
  }

  @inline set checksum(value: u32) {
    setU16(this.bytes, 6, value);
  }
}
