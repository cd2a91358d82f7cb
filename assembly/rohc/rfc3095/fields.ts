/** The dynamic part of a context, lists aside. Both ends keep the same picture of it. */
import { bytesAfter } from "../../base/arena";
import { copy, Slice, slice } from "../../base/slice";
import { Mode } from "../constants";
import { decodeLsb } from "../encoding";
import { COMPRESSED_IP_HEADERS, MAX_IP_HEADERS } from "./family";
import { element } from "./view";

/** As in the IPv4 dynamic chain (RFC 3843 section 3.3), but for `Ipv4`, which is ours. */
export const enum IpFlag {
  DontFragment = 0x80,
  Random = 0x40,
  NetworkByteOrder = 0x20,
  Static = 0x10,
  Ipv4 = 0x01,
}

/** As in the RTP header's first octet. */
export const enum RtpFlag {
  Version = 0xc0,
  Padding = 0x20,
  Extension = 0x10,
  CsrcCount = 0x0f,
}

/** How UDP-Lite's Checksum Coverage is known: the flags CFP and CFI of RFC 4019 section 5.1. */
export const enum Coverage {
  Inferred,
  Fixed,
  Present,
}

export const NO_LEVEL = -1;
export const RTP_MARKER = 0x80;

@unmanaged
export class IpFields {
  identification: u16;
  /** The IP-ID in its counter's byte order, less the SN (RFC 3095 section 4.5.5). */
  offset: u16;
  typeOfService: u8;
  timeToLive: u8;
  /** Of the next header in the static chain, past any extension headers. */
  protocol: u8;
  flags: u8;

  @inline has(flag: IpFlag): bool {
    return (this.flags & flag) != 0;
  }

  /** IPv4 with an IP-ID that follows the SN. */
  get isSequential(): bool {
    return (this.flags & (IpFlag.Ipv4 | IpFlag.Random | IpFlag.Static)) == IpFlag.Ipv4;
  }

  setIdentification(identification: u32, sn: u32): void {
    this.identification = u16(identification);
    this.offset = this.inCounterOrder(identification) - u16(sn);
  }

  setOffset(offset: u32, sn: u32): void {
    this.offset = u16(offset);
    this.identification = this.inCounterOrder(offset + sn);
  }

  private inCounterOrder(value: u32): u16 {
    return this.has(IpFlag.NetworkByteOrder | IpFlag.Random) ? u16(value) : bswap<u16>(u16(value));
  }
}

/** Followed in memory by an `IpFields` for each level, the outermost first. */
@unmanaged
export class Fields {
  /** A 16-bit SN goes on counting in the upper bits, so that differences need no care at its wraparound. */
  sn: u32;
  timestamp: u32;
  stride: u32;
  timeStride: u32;
  checksum: u16;
  coverage: u16;
  ipCount: u8;
  mode: u8;
  coverageKind: u8;
  hasChecksum: bool;
  rtpFlags: u8;
  payloadType: u8;
  marker: bool;

  @inline ip(level: i32): IpFields {
    return element<IpFields>(bytesAfter<Fields>(this, 0, IP_FIELDS_BYTES), level);
  }

  /** The level that Extension 3 calls inner. */
  @inline get innerLevel(): i32 {
    return min<i32>(this.ipCount, COMPRESSED_IP_HEADERS) - 1;
  }

  /** The level that IP-ID bits belong to: the innermost IPv4 header whose IP-ID is not random. */
  get idLevel(): i32 {
    let level = this.innerLevel;
    while (level != NO_LEVEL && (this.ip(level).flags & (IpFlag.Ipv4 | IpFlag.Random)) != IpFlag.Ipv4) level--;
    return level;
  }

  @inline get isReliable(): bool {
    return this.mode == Mode.Reliable;
  }

  copyFrom(other: Fields): void {
    copy(bytesOf(this), bytesOf(other));
  }

  /** Takes a 16-bit SN as the nearest one to that held. */
  moveSnTo(sn: u32): void {
    this.sn += i32(i16(sn - this.sn));
  }
}

const IP_FIELDS_BYTES = MAX_IP_HEADERS * i32(offsetof<IpFields>());
export const FIELDS_BYTES = ((i32(offsetof<Fields>()) + 7) & ~7) + IP_FIELDS_BYTES;

@inline
function bytesOf(fields: Fields): Slice {
  return slice(changetype<usize>(fields), FIELDS_BYTES);
}

/** A timestamp from `count` bits of it, which count in steps of `stride` (RFC 4815 section 4.4.3). */
export function decodeTimestamp(bits: u32, count: i32, reference: u32, stride: u32, timerBased: bool = false): u32 {
  const shift = count >= 32 ? 0 : (1 << (count - (timerBased ? 1 : 2))) - 1;
  return decodeLsb(bits, count, reference / stride, shift) * stride + (reference % stride);
}
