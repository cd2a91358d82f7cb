import { addressOf, getU16, getU32, getU8, lengthOf, part, setU16, setU32, setU8, slice, Slice } from "../base/slice";

export const IPV6_ADDRESS_LENGTH = 16;
export const IPV6_HEADER_LENGTH = 40;

/** The fixed IPv6 header (RFC 8200 section 3). */
@unmanaged
export class Ipv6Header {
  /** The caller has checked that `bytes` is long enough. */
  @inline static of(bytes: Slice): Ipv6Header {
    return changetype<Ipv6Header>(addressOf(bytes, 0, IPV6_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), IPV6_HEADER_LENGTH);
  }

  @inline get version(): u32 {
    return (getU8(this.bytes, 0) >> 4) & 0xf;
  }

  @inline set version(value: u32) {
    setU8(this.bytes, 0, (getU8(this.bytes, 0) & ~0xf0) | ((value & 0xf) << 4));
  }

  @inline get trafficClass(): u32 {
    return (getU16(this.bytes, 0) >> 4) & 0xff;
  }

  @inline set trafficClass(value: u32) {
    setU16(this.bytes, 0, (getU16(this.bytes, 0) & ~0xff0) | ((value & 0xff) << 4));
  }

  @inline get flowLabel(): u32 {
    return getU32(this.bytes, 0) & 0xfffff;
  }

  @inline set flowLabel(value: u32) {
    setU32(this.bytes, 0, (getU32(this.bytes, 0) & ~0xfffff) | (value & 0xfffff));
  }

  @inline get payloadLength(): u32 {
    return getU16(this.bytes, 4);
  }

  @inline set payloadLength(value: u32) {
    setU16(this.bytes, 4, value);
  }

  @inline get nextHeader(): u32 {
    return getU8(this.bytes, 6);
  }

  @inline set nextHeader(value: u32) {
    setU8(this.bytes, 6, value);
  }

  @inline get hopLimit(): u32 {
    return getU8(this.bytes, 7);
  }

  @inline set hopLimit(value: u32) {
    setU8(this.bytes, 7, value);
  }

  @inline get source(): Slice {
    return part(this.bytes, 8, IPV6_ADDRESS_LENGTH);
  }

  @inline get destination(): Slice {
    return part(this.bytes, 24, IPV6_ADDRESS_LENGTH);
  }

  @inline get addresses(): Slice {
    return part(this.bytes, 8, 2 * IPV6_ADDRESS_LENGTH);
  }
}

/** Whether `packet` is an IPv6 packet of exactly the length that its header states. */
@inline
export function isIpv6Packet(packet: Slice): bool {
  if (lengthOf(packet) < IPV6_HEADER_LENGTH) return false;
  const header = Ipv6Header.of(packet);
  return header.version == 6 && i32(header.payloadLength) == lengthOf(packet) - IPV6_HEADER_LENGTH;
}
