import { addressOf, getU16, getU32, getU8, setU16, setU32, setU8, slice, Slice } from "../base/slice";

export const RTP_HEADER_LENGTH = 12;

/** The RTP header without its CSRC list (RFC 3550 section 5.1). */
@unmanaged
export class RtpHeader {
  /** The caller has checked that `bytes` is long enough. */
  @inline static of(bytes: Slice): RtpHeader {
    return changetype<RtpHeader>(addressOf(bytes, 0, RTP_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), RTP_HEADER_LENGTH);
  }

  @inline get version(): u32 {
    return (getU8(this.bytes, 0) >> 6) & 0x3;
  }

  @inline set version(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0xc0) | ((value & 0x3) << 6));
  }

  @inline get padding(): u32 {
    return (getU8(this.bytes, 0) >> 5) & 0x1;
  }

  @inline set padding(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0x20) | ((value & 0x1) << 5));
  }

  @inline get extension(): u32 {
    return (getU8(this.bytes, 0) >> 4) & 0x1;
  }

  @inline set extension(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0x10) | ((value & 0x1) << 4));
  }

  @inline get csrcCount(): u32 {
    return getU8(this.bytes, 0) & 0xf;
  }

  @inline set csrcCount(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0xf) | (value & 0xf));
  }

  @inline get marker(): u32 {
    return (getU8(this.bytes, 1) >> 7) & 0x1;
  }

  @inline set marker(value: u32) {
    setU8(this.bytes, 1, (getU8(this.bytes, 1) & ~0x80) | ((value & 0x1) << 7));
  }

  @inline get payloadType(): u32 {
    return getU8(this.bytes, 1) & 0x7f;
  }

  @inline set payloadType(value: u32) {
    setU8(this.bytes, 1, (getU8(this.bytes, 1) & ~0x7f) | (value & 0x7f));
  }

  @inline get sequenceNumber(): u32 {
    return getU16(this.bytes, 2);
  }

  @inline set sequenceNumber(value: u32) {
    setU16(this.bytes, 2, value);
  }

  @inline get timestamp(): u32 {
    return getU32(this.bytes, 4);
  }

  @inline set timestamp(value: u32) {
    setU32(this.bytes, 4, value);
  }

  @inline get ssrc(): u32 {
    return getU32(this.bytes, 8);
  }

  @inline set ssrc(value: u32) {
    setU32(this.bytes, 8, value);
  }
}
