/** Finds a packet's compressible chain and classifies its fields (RFC 2507 sections 7.1 to 7.14). */
import { drop, fill, getU8, lengthOf, part, Slice, take } from "../base/slice";
import { isVersion6 } from "../wire/datagram";
import { IPV4_HEADER_LENGTH, Ipv4Flag, Ipv4Header } from "../wire/ipv4";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { TCP_HEADER_LENGTH, TcpHeader } from "../wire/tcp";
import { UDP_HEADER_LENGTH, UdpHeader } from "../wire/udp";
import { Field, HeaderChain, Inferred, LONGEST_CHAIN, minimalEncapsulationLength, PORTS_LENGTH } from "./chain";

const DEFINING = Field.NoChange | Field.Defining;
const INFERRED = 0;

const SHORTEST_EXTENSION = 8;
const SPI_LENGTH = 4;
const IPV4_LENGTH_OFFSET = 2;
const IPV4_IDENTIFICATION_OFFSET = 4;
/** The same in IPv6 and UDP. */
const LENGTH_OFFSET = 4;

const enum Option {
  Pad1 = 0,
  PadN = 1,
}

function mark(classes: Slice, offset: i32, length: i32, field: u32): void {
  fill(part(classes, offset, length), field);
}

/** The length of the subheader that `rest` starts with; 0 if it is cut short or of no known kind. */
function subheaderLength(protocol: i32, rest: Slice): i32 {
  const available = lengthOf(rest);
  if (protocol == Protocol.Esp) return available < SPI_LENGTH ? 0 : SPI_LENGTH;
  if (available < SHORTEST_EXTENSION) return 0;
  let length = 0;
  switch (protocol) {
    case Protocol.Ipv4:
      if (available >= IPV4_HEADER_LENGTH && Ipv4Header.of(rest).version == 4)
        length = Ipv4Header.of(rest).headerWords << 2;
      if (length < IPV4_HEADER_LENGTH) return 0;
      break;
    case Protocol.Tcp:
      if (available >= TCP_HEADER_LENGTH) length = TcpHeader.of(rest).headerWords << 2;
      if (length < TCP_HEADER_LENGTH) return 0;
      break;
    case Protocol.Ipv6:
      if (isVersion6(rest)) length = IPV6_HEADER_LENGTH;
      break;
    case Protocol.HopByHop:
    case Protocol.DestinationOptions:
    case Protocol.Routing:
      length = (getU8(rest, 1) + 1) << 3;
      break;
    case Protocol.Authentication:
      length = (getU8(rest, 1) + 2) << 2;
      break;
    case Protocol.MinimalEncapsulation:
      length = minimalEncapsulationLength(rest);
      break;
    case Protocol.Fragment:
      length = SHORTEST_EXTENSION;
      break;
    case Protocol.Udp:
      length = UDP_HEADER_LENGTH;
  }
  return length > available ? 0 : length;
}

function addLength(chain: HeaderChain, field: Inferred, subheaderOffset: i32, fieldOffset: i32): void {
  chain.addInferred(field, subheaderOffset);
  if (chain.firstLengthOffset == 0) chain.firstLengthOffset = subheaderOffset + fieldOffset;
  else if (chain.secondLengthOffset == 0) chain.secondLengthOffset = subheaderOffset + fieldOffset;
}

function classifyIpv4(chain: HeaderChain, offset: i32, header: Slice, classes: Slice): i32 {
  const ip = Ipv4Header.of(header);
  const isFragment = ip.fragmentOffset != 0 || (ip.flags & Ipv4Flag.MoreFragments) != 0;
  addLength(chain, Inferred.Ipv4Length, offset, IPV4_LENGTH_OFFSET);
  chain.ipOffset = offset;
  chain.ipIsAdjacent = !isFragment && lengthOf(header) == IPV4_HEADER_LENGTH;
  if (chain.ipIsAdjacent) {
    chain.addInferred(Inferred.Ipv4Checksum, offset);
    mark(classes, IPV4_LENGTH_OFFSET, 2, INFERRED);
    mark(classes, IPV4_IDENTIFICATION_OFFSET, 2, Field.Random);
    mark(classes, 9, 1, DEFINING); // Protocol
    mark(classes, 10, 2, INFERRED); // Header Checksum
    mark(classes, 12, 8, DEFINING); // Addresses
  } else {
    // All is sent as it is. The context still holds the header's length, on which the layout rests.
    fill(classes, Field.Random);
    mark(classes, 0, 1, Field.Random | Field.NoChange);
    mark(classes, 12, 8, Field.Random | Field.Defining);
  }
  return isFragment ? Protocol.NoNextHeader : ip.protocol;
}

function classifyIpv6(chain: HeaderChain, offset: i32, header: Slice, classes: Slice): i32 {
  addLength(chain, Inferred.Ipv6Length, offset, LENGTH_OFFSET);
  chain.ipOffset = offset;
  chain.ipIsAdjacent = true;
  mark(classes, 2, 2, DEFINING); // The part of the Flow Label that shares no byte with the Traffic Class
  mark(classes, LENGTH_OFFSET, 2, INFERRED);
  mark(classes, 6, 1, DEFINING); // Next Header
  mark(classes, 8, 32, DEFINING); // Addresses
  return Ipv6Header.of(header).nextHeader;
}

/** The data of every option but padding is RANDOM. */
function classifyOptions(header: Slice, classes: Slice): void {
  const end = lengthOf(header);
  for (let offset = 2; offset + 1 < end;) {
    const type = getU8(header, offset++);
    if (type == Option.Pad1) continue;
    const stated = i32(getU8(header, offset++));
    const length = min(stated, end - offset);
    if (type != Option.PadN) mark(classes, offset, length, Field.Random);
    offset += length;
  }
}

function classifyTransport(chain: HeaderChain, protocol: i32, offset: i32, header: Slice, classes: Slice): void {
  chain.transport = protocol;
  chain.transportOffset = offset;
  if (chain.hasIdentification)
    mark(chain.classes, chain.ipOffset + IPV4_IDENTIFICATION_OFFSET, 2, Field.Identification);
  fill(classes, Field.Transport);
  mark(classes, 0, PORTS_LENGTH, DEFINING);
  if (protocol == Protocol.Udp) {
    addLength(chain, Inferred.UdpLength, offset, LENGTH_OFFSET);
    mark(classes, LENGTH_OFFSET, 2, INFERRED);
    if (UdpHeader.of(header).checksum == 0) mark(classes, 6, 2, Field.NoChange);
  }
}

/** Classifies the chain's last subheader, which starts at `offset`, and gives the protocol of the next. */
function classifySubheader(chain: HeaderChain, protocol: i32, offset: i32): i32 {
  const header = drop(chain.header, offset);
  const classes = drop(chain.classes, offset);
  fill(classes, Field.NoChange);
  if (protocol == Protocol.Ipv4) return classifyIpv4(chain, offset, header, classes);
  if (protocol == Protocol.Ipv6) return classifyIpv6(chain, offset, header, classes);
  if (protocol == Protocol.Tcp || protocol == Protocol.Udp) {
    classifyTransport(chain, protocol, offset, header, classes);
    return Protocol.NoNextHeader;
  }

  chain.ipIsAdjacent = false;
  mark(classes, 0, 1, DEFINING); // Next Header
  switch (protocol) {
    case Protocol.Esp:
      fill(classes, DEFINING);
      return Protocol.NoNextHeader;
    case Protocol.Fragment:
      fill(drop(classes, 2), Field.Random);
      return Protocol.NoNextHeader;
    case Protocol.Authentication:
      mark(classes, 4, SPI_LENGTH, DEFINING);
      fill(drop(classes, 4 + SPI_LENGTH), Field.Random);
      break;
    case Protocol.MinimalEncapsulation:
      chain.addInferred(Inferred.MinimalEncapsulationChecksum, offset);
      mark(classes, 2, 2, INFERRED);
      break;
    case Protocol.HopByHop:
    case Protocol.DestinationOptions:
      classifyOptions(header, classes);
  }
  return getU8(header, 0);
}

/**
 * Makes `chain` the longest run of whole subheaders within `maxHeader` bytes. It reads no length
 * field, so it works on a full header too. False if there is none, or one too long to keep.
 */
export function classify(chain: HeaderChain, packet: Slice, maxHeader: i32): bool {
  const window = take(packet, min(lengthOf(packet), maxHeader));
  chain.length = chain.inferredCount = chain.firstLengthOffset = chain.secondLengthOffset = 0;
  chain.transport = Protocol.NoNextHeader;
  let protocol: i32 = isVersion6(packet) ? Protocol.Ipv6 : Protocol.Ipv4;
  for (
    let length = subheaderLength(protocol, window);
    length > 0;
    length = subheaderLength(protocol, drop(window, chain.length))
  ) {
    const offset = chain.length;
    if (offset + length > LONGEST_CHAIN) return false;
    chain.length += length;
    chain.save(packet);
    protocol = classifySubheader(chain, protocol, offset);
  }
  return chain.length > 0;
}
