import { getU16, getU8, lengthOf, Slice } from "../base/slice";
import { Direction } from "../schc/vocabulary";
import { IPV6_HEADER_LENGTH, Ipv6Header, isIpv6Packet } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";

/** Stands for the ports of a protocol that has none, and of any fragment but the first. */
export const OPAQUE = -1;

const NEXT_HEADER_OFFSET = 6;
const SHORTEST_EXTENSION = 8;
const FRAGMENT_OFFSET_MASK = 0xfff8;

@inline
function isExtension(protocol: i32): bool {
  return (
    protocol == Protocol.HopByHop ||
    protocol == Protocol.Routing ||
    protocol == Protocol.Fragment ||
    protocol == Protocol.DestinationOptions
  );
}

/** What selectors look at in a packet (RFC 4301 section 4.4.1.1), by end rather than by direction. */
@unmanaged
export class Flow {
  deviceAddress: Slice;
  gatewayAddress: Slice;
  protocol: i32;
  devicePort: i32;
  gatewayPort: i32;
  /** Where the extension headers end, and where the last Next Header field lies. */
  upperLayerOffset: i32;
  nextHeaderOffset: i32;
  fragment: bool;

  /** False unless `packet` is a whole IPv6 packet. */
  parse(packet: Slice, direction: Direction): bool {
    if (!isIpv6Packet(packet)) return false;
    const header = Ipv6Header.of(packet);
    let protocol = i32(header.nextHeader);
    let offset = IPV6_HEADER_LENGTH;
    let firstFragment = true;
    this.nextHeaderOffset = NEXT_HEADER_OFFSET;
    this.fragment = false;
    while (protocol != Protocol.Udp && firstFragment && isExtension(protocol)) {
      if (offset + SHORTEST_EXTENSION > lengthOf(packet)) return false;
      let length = SHORTEST_EXTENSION;
      if (protocol == Protocol.Fragment) {
        this.fragment = true;
        firstFragment = (getU16(packet, offset + 2) & FRAGMENT_OFFSET_MASK) == 0;
      } else {
        length += getU8(packet, offset + 1) << 3;
      }
      protocol = getU8(packet, offset);
      this.nextHeaderOffset = offset;
      offset += length;
    }
    if (offset > lengthOf(packet)) return false;

    let source = OPAQUE;
    let destination = OPAQUE;
    if (firstFragment && offset + 4 <= lengthOf(packet)) {
      if (
        protocol == Protocol.Udp ||
        protocol == Protocol.Tcp ||
        protocol == Protocol.UdpLite ||
        protocol == Protocol.Sctp
      ) {
        source = getU16(packet, offset);
        destination = getU16(packet, offset + 2);
      } else if (protocol == Protocol.Icmpv6) {
        source = destination = getU16(packet, offset);
      }
    }
    const up = direction == Direction.Up;
    this.protocol = protocol;
    this.upperLayerOffset = offset;
    this.deviceAddress = up ? header.source : header.destination;
    this.gatewayAddress = up ? header.destination : header.source;
    this.devicePort = up ? source : destination;
    this.gatewayPort = up ? destination : source;
    return true;
  }
}
