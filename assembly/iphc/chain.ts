/**
 * The compressible chain of subheaders (RFC 2507 section 7), with a class for each of its bytes.
 * Once that is known, comparing, sending and restoring fields is the same loop for every header.
 */
import { bytesAfter, sizeOf } from "../base/arena";
import { Reader } from "../base/reader";
import { copy, drop, equal, getU8, lengthOf, setU16, setU8, Slice, take } from "../base/slice";
import { Writer } from "../base/writer";
import { checksumOf, sumWords } from "../crc/checksum";
import { headerChecksum, isVersion6, LONGEST_LENGTH } from "../wire/datagram";
import { Ipv4Header } from "../wire/ipv4";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { UdpHeader } from "../wire/udp";

/** Classes of a byte, as bits. */
export const enum Field {
  NoChange = 0x01,
  /** Tells streams apart. */
  Defining = 0x02,
  Random = 0x04,
  /** The Identification of an IPv4 header just before TCP or UDP: RANDOM or DELTA, by packet type. */
  Identification = 0x08,
  /** The TCP header after its ports, or a UDP checksum in use. Each packet type has its own place for them. */
  Transport = 0x10,
}

/** Fields that follow from the rest of the packet. */
export const enum Inferred {
  Ipv4Length,
  Ipv6Length,
  UdpLength,
  Ipv4Checksum,
  MinimalEncapsulationChecksum,
}

/** What a context has room for. RFC 2507 suggests a MAX_HEADER of 168. */
export const LONGEST_CHAIN = 255;
/** The densest case is a run of 8-byte minimal encapsulation headers. */
const MOST_INFERRED = 32;
export const CHAIN_STORAGE = 2 * LONGEST_CHAIN + 2 * MOST_INFERRED + 2;

export const PORTS_LENGTH = 4;

const FNV_OFFSET_BASIS: u32 = 0x811c9dc5;
const FNV_PRIME: u32 = 0x01000193;
const MINIMAL_CHECKSUM_OFFSET = 2;

/** It is followed by `CHAIN_STORAGE` bytes. */
@unmanaged
export class HeaderChain {
  length: i32;
  /** TCP or UDP if the chain ends in one, else NoNextHeader. */
  transport: Protocol;
  transportOffset: i32;
  /** Where the innermost IP header starts. */
  ipOffset: i32;
  /** Whether that header is compressed and comes just before TCP or UDP. */
  ipIsAdjacent: bool;
  /** The first two length fields, which carry the CID in a full header. 0 for none. */
  firstLengthOffset: i32;
  secondLengthOffset: i32;
  inferredCount: i32;

  get header(): Slice {
    return bytesAfter(this, 0, this.length);
  }

  get classes(): Slice {
    return bytesAfter(this, LONGEST_CHAIN, this.length);
  }

  /** Pairs of an `Inferred` and the offset of its subheader. */
  private get inferred(): Slice {
    return bytesAfter(this, 2 * LONGEST_CHAIN, 2 * MOST_INFERRED);
  }

  get hasIdentification(): bool {
    return this.ipIsAdjacent && !isVersion6(drop(this.header, this.ipOffset));
  }

  addInferred(field: Inferred, subheaderOffset: i32): void {
    setU8(this.inferred, 2 * this.inferredCount, field);
    setU8(this.inferred, 2 * this.inferredCount + 1, subheaderOffset);
    this.inferredCount++;
  }

  copyFrom(other: HeaderChain): void {
    memory.copy(changetype<usize>(this), changetype<usize>(other), sizeOf<HeaderChain>() + CHAIN_STORAGE);
  }

  /** Takes over the values of a packet that has this layout. */
  save(packet: Slice): void {
    copy(this.header, take(packet, this.length));
  }

  /** The adjacent IPv4 header in a packet that has this layout. */
  ipv4Of(packet: Slice): Ipv4Header {
    return Ipv4Header.of(drop(packet, this.ipOffset));
  }

  /**
   * A hash of the defining fields. Two streams that share one take turns in a context, which costs
   * bytes and never a wrong header (section 4).
   */
  get streamKey(): u32 {
    let hash = FNV_OFFSET_BASIS;
    for (let i = 0; i < this.length; i++) {
      if (getU8(this.classes, i) & Field.Defining) hash = (hash ^ getU8(this.header, i)) * FNV_PRIME;
    }
    return hash;
  }

  /** Whether `other` can be compressed with this chain as its context. */
  admits(other: HeaderChain): bool {
    return equal(this.classes, other.classes) && this.isUnchangedIn(other.header);
  }

  writeFields(wanted: u32, packet: Slice, output: Writer): void {
    for (let i = 0; i < this.length; i++) {
      if (getU8(this.classes, i) & wanted) output.u8(getU8(packet, i));
    }
  }

  /** False if the fields read would change the layout: IPv4 options of another length. */
  readFields(wanted: u32, input: Reader, packet: Slice): bool {
    for (let i = 0; i < this.length; i++) {
      if (getU8(this.classes, i) & wanted) setU8(packet, i, input.u8());
    }
    return input.overrun || this.isUnchangedIn(packet);
  }

  /** Fills in the lengths and header checksums of a packet that is `length` long. */
  infer(packet: Slice, length: i32): void {
    for (let i = 0; i < this.inferredCount; i++) {
      const field = i32(getU8(this.inferred, 2 * i));
      const offset = i32(getU8(this.inferred, 2 * i + 1));
      const subheader = drop(packet, offset);
      if (field == Inferred.Ipv4Length) Ipv4Header.of(subheader).totalLength = length - offset;
      if (field == Inferred.Ipv6Length) Ipv6Header.of(subheader).payloadLength = length - offset - IPV6_HEADER_LENGTH;
      if (field == Inferred.UdpLength) UdpHeader.of(subheader).length = length - offset;
      if (field == Inferred.Ipv4Checksum)
        Ipv4Header.of(subheader).checksum = headerChecksum(Ipv4Header.of(subheader).bytes);
      if (field == Inferred.MinimalEncapsulationChecksum) {
        const header = take(subheader, minimalEncapsulationLength(subheader));
        setU16(header, MINIMAL_CHECKSUM_OFFSET, headerChecksum(header, MINIMAL_CHECKSUM_OFFSET));
      }
    }
  }

  /** Whether a packet of `length` bytes fits its outermost length field. */
  canMeasure(length: i32): bool {
    return length - (isVersion6(this.header) ? IPV6_HEADER_LENGTH : 0) <= LONGEST_LENGTH;
  }

  /** The checksum of the pseudo-header and the first `covered` bytes of the TCP or UDP packet. */
  transportChecksum(packet: Slice, covered: i32): u32 {
    const ip = drop(packet, this.ipOffset);
    const segment = drop(packet, this.transportOffset);
    const addresses = isVersion6(ip) ? Ipv6Header.of(ip).addresses : Ipv4Header.of(ip).addresses;
    return checksumOf(sumWords(addresses) + this.transport + lengthOf(segment) + sumWords(take(segment, covered)));
  }

  checksumHolds(packet: Slice): bool {
    return this.transportChecksum(packet, lengthOf(packet) - this.transportOffset) == 0;
  }

  private isUnchangedIn(packet: Slice): bool {
    for (let i = 0; i < this.length; i++) {
      if (getU8(this.classes, i) & Field.NoChange && getU8(packet, i) != getU8(this.header, i)) return false;
    }
    return true;
  }
}

/** The S bit says whether the original source address is there (RFC 2004 section 3). */
export function minimalEncapsulationLength(header: Slice): i32 {
  return getU8(header, 1) & 0x80 ? 12 : 8;
}
