/** The CRC over an uncompressed header: its static octets, then its dynamic ones (RFC 3095 section 5.9.2). */
import { placeStatic } from "../../base/arena";
import { drop, getU8, lengthOf, part, Slice, take } from "../../base/slice";
import { Crc, crcStart, crcUpdate } from "../../crc/rohc";
import { IPV4_HEADER_LENGTH, Ipv4Header } from "../../wire/ipv4";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { RTP_HEADER_LENGTH } from "../../wire/rtp";
import { UDP_HEADER_LENGTH } from "../../wire/udp";
import {
  ESP_NEXT_HEADER_FROM_END,
  extensionLength,
  GRE_CHECKSUM_OFFSET,
  GreFlag,
  SEQUENCE_LENGTH,
  typeAfter,
} from "./extension-headers";
import { isIpProtocol } from "./family";

/** Stands for the header after UDP, which has no protocol number. */
const RTP = 256;

function lengthOfHeader(type: u32, bytes: Slice): i32 {
  if (type == Protocol.Ipv4) return IPV4_HEADER_LENGTH;
  if (type == Protocol.Ipv6) return IPV6_HEADER_LENGTH;
  if (type == Protocol.Udp || type == Protocol.UdpLite) return UDP_HEADER_LENGTH;
  return type == RTP ? max(lengthOf(bytes), RTP_HEADER_LENGTH) : extensionLength(type, bytes);
}

@unmanaged
class Pass {
  kind: Crc;
  crc: u32;
  dynamic: bool;

  run(packet: Slice, headerLength: i32): void {
    let type: u32 = Protocol.Ipv4;
    for (let rest = take(packet, headerLength); lengthOf(rest) > 0;) {
      if (isIpProtocol(type)) type = getU8(rest, 0) >> 4 == 4 ? Protocol.Ipv4 : Protocol.Ipv6;
      const length = lengthOfHeader(type, rest);
      if (length > lengthOf(rest)) return;
      type = this.cover(type, take(rest, length), packet);
      rest = drop(rest, length);
    }
  }

  /** Covers one header, and gives the type of the next. The offsets are those of sections 5.7.7 and 5.8.7. */
  private cover(type: u32, header: Slice, packet: Slice): u32 {
    const length = lengthOf(header);
    if (type == Protocol.Ipv4) {
      this.split(take(header, 10), 2, 6);
      this.split(drop(header, 10), 0, 2);
      return Ipv4Header.of(header).protocol;
    } else if (type == Protocol.Ipv6) {
      this.split(header, 4, 6);
      return Ipv6Header.of(header).nextHeader;
    } else if (type == Protocol.Udp || type == Protocol.UdpLite) {
      this.split(header, 4, 8);
      return RTP;
    } else if (type == Protocol.Esp) {
      this.split(header, 4, 8);
      return getU8(packet, lengthOf(packet) - ESP_NEXT_HEADER_FROM_END);
    } else if (type == Protocol.Gre) {
      const flags = getU8(header, 0);
      const sequence = length - (flags & GreFlag.Sequence ? SEQUENCE_LENGTH : 0);
      this.split(take(header, sequence), GRE_CHECKSUM_OFFSET, GRE_CHECKSUM_OFFSET + (flags & GreFlag.Checksum ? 2 : 0));
      this.split(drop(header, sequence), 0, length - sequence);
    } else if (type == RTP) this.split(header, 1, 8);
    else this.split(header, 0, type == Protocol.Authentication ? length : 0);
    return typeAfter(type, header);
  }

  /** The octets from `start` up to `end` are CRC-DYNAMIC, and the rest CRC-STATIC. */
  private split(bytes: Slice, start: i32, end: i32): void {
    const kind = this.kind;
    if (this.dynamic) this.crc = crcUpdate(kind, this.crc, part(bytes, start, end - start));
    else this.crc = crcUpdate(kind, crcUpdate(kind, this.crc, take(bytes, start)), drop(bytes, end));
  }
}

/** The registers after the static octets, which a context keeps while those stay the same. */
@unmanaged
export class StaticCrcs {
  /** One more than the register, or 0 if it is not known. */
  three: u8;
  seven: u8;

  forget(): void {
    this.three = this.seven = 0;
  }
}

/** Covers the first `headerLength` octets of `packet`, which start with an IP header. */
export function headerCrc(kind: Crc, packet: Slice, headerLength: i32, kept: StaticCrcs): u32 {
  const pass = placeStatic<Pass>();
  pass.kind = kind;
  const known = kind == Crc.Three ? kept.three : kept.seven;
  if (known != 0) pass.crc = known - 1;
  else {
    pass.crc = crcStart(kind);
    pass.dynamic = false;
    pass.run(packet, headerLength);
    if (kind == Crc.Three) kept.three = u8(pass.crc + 1);
    else kept.seven = u8(pass.crc + 1);
  }
  pass.dynamic = true;
  pass.run(packet, headerLength);
  return pass.crc;
}
