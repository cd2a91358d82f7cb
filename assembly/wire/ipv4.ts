import { addressOf, getU16, getU8, part, setU16, setU8, slice, Slice } from "../base/slice";

export const enum Ipv4Flag {
  MoreFragments = 1,
  DontFragment = 2,
  Reserved = 4,
}

export const IPV4_HEADER_LENGTH = 20;

/** The IPv4 header without its options (RFC 791 section 3.1). */
@unmanaged
export class Ipv4Header {
  /** The caller has checked that `bytes` is long enough. */
  @inline static of(bytes: Slice): Ipv4Header {
    return changetype<Ipv4Header>(addressOf(bytes, 0, IPV4_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), IPV4_HEADER_LENGTH);
  }

  @inline get version(): u32 {
    return (getU8(this.bytes, 0) >> 4) & 0xf;
  }

  @inline set version(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0xf0) | ((value & 0xf) << 4));
  }

  @inline get headerWords(): u32 {
    return getU8(this.bytes, 0) & 0xf;
  }

  @inline set headerWords(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0xf) | (value & 0xf));
  }

  @inline get typeOfService(): u32 {
    return getU8(this.bytes, 1);
  }

  @inline set typeOfService(value: u32) {
    setU8(this.bytes, 1, value);
  }

  @inline get totalLength(): u32 {
    return getU16(this.bytes, 2);
  }

  @inline set totalLength(value: u32) {
    setU16(this.bytes, 2, value);
  }

  @inline get identification(): u32 {
    return getU16(this.bytes, 4);
  }

  @inline set identification(value: u32) {
    setU16(this.bytes, 4, value);
  }

  @inline get flags(): u32 {
    return (getU8(this.bytes, 6) >> 5) & 0x7;
  }

  @inline set flags(value: u32) {
    setU8(this.bytes, 6, (getU8(this.bytes, 6) & ~0xe0) | ((value & 0x7) << 5));
  }

  @inline get fragmentOffset(): u32 {
    return getU16(this.bytes, 6) & 0x1fff;
  }

  @inline set fragmentOffset(value: u32) {
    setU16(this.bytes, 6, (getU16(this.bytes, 6) & ~0x1fff) | (value & 0x1fff));
  }

  @inline get timeToLive(): u32 {
    return getU8(this.bytes, 8);
  }

  @inline set timeToLive(value: u32) {
    setU8(this.bytes, 8, value);
  }

  @inline get protocol(): u32 {
    return getU8(this.bytes, 9);
  }

  @inline set protocol(value: u32) {
    setU8(this.bytes, 9, value);
  }

  @inline get checksum(): u32 {
    return getU16(this.bytes, 10);
  }

  @inline set checksum(value: u32) {
    setU16(this.bytes, 10, value);
  }

  @inline get source(): Slice {
    return part(this.bytes, 12, 4);
  }

  @inline get destination(): Slice {
    return part(this.bytes, 16, 4);
  }

  @inline get addresses(): Slice {
    return part(this.bytes, 12, 8);
  }
}
