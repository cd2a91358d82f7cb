/** Takes an uncompressed packet apart into the draft, if the decompressor could rebuild it bit for bit. */
import { copy, drop, getU16, getU8, lengthOf, Slice, take } from "../../base/slice";
import { checksumOf, sumWords } from "../../crc/checksum";
import { Ipv4Flag, Ipv4Header, IPV4_HEADER_LENGTH } from "../../wire/ipv4";
import { isIpv6Packet } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { TCP_HEADER_LENGTH } from "../../wire/tcp";
import { draft } from "./flow";
import { announcedLength, Gre, greHas, Mine, minimumLength, protocolAfter, WORD } from "./layout";
import {
  fixedLengthAt,
  includes,
  Index,
  kindAt,
  MAX_END_OF_LIST_LENGTH,
  MAX_LIST_LENGTH,
  OPTION_HEADER_LENGTH,
  SACK_BLOCK_LENGTH,
} from "./option-table";

const IPV4_CHECKSUM_OFFSET = 10;

export function dissect(packet: Slice): bool {
  let protocol: u32 = getU8(packet, 0) >> 4 == 4 ? Protocol.Ipv4 : Protocol.Ipv6;
  let rest = packet;
  draft.clearChain();
  while (true) {
    const minimum = minimumLength(protocol);
    if (minimum == 0 || lengthOf(rest) < minimum) return false;
    const length = announcedLength(protocol, rest);
    if (length < minimum || length > lengthOf(rest) || !isInferable(protocol, rest, length)) return false;
    const layer = draft.append(protocol, length);
    if (!layer) return false;
    const header = copy(draft.bytesOf(layer), take(rest, length));
    rest = drop(rest, length);
    if (protocol == Protocol.Tcp) break;
    protocol = protocolAfter(protocol, header);
  }
  const optionsLength = i32(draft.tcp.headerWords) * WORD - TCP_HEADER_LENGTH;
  if (optionsLength < 0 || optionsLength > lengthOf(rest)) return false;
  draft.payloadLength = u16(lengthOf(rest) - optionsLength);
  return dissectOptions(take(rest, optionsLength));
}

/** Whether the fields that are never sent have the values that the decompressor gives them. */
function isInferable(protocol: u32, rest: Slice, length: i32): bool {
  const header = take(rest, length);
  if (protocol == Protocol.Ipv6) return isIpv6Packet(rest);
  if (protocol == Protocol.MinimalEncapsulation) return hasInferableChecksum(header, Mine.Checksum);
  if (protocol == Protocol.Gre) {
    const etherType = getU16(header, Gre.EtherType);
    if (getU16(header, Gre.Flags) & ~(Gre.HasChecksum | Gre.HasKey | Gre.HasSequence)) return false;
    if (greHas(header, Gre.HasChecksum) && getU16(header, Gre.Reserved) != 0) return false;
    return etherType == Gre.Ipv4 || etherType == Gre.Ipv6;
  }
  if (protocol != Protocol.Ipv4) return true;
  const ip = Ipv4Header.of(header);
  return (
    ip.version == 4 &&
    ip.headerWords * WORD == IPV4_HEADER_LENGTH &&
    ip.totalLength == lengthOf(rest) &&
    ((ip.flags & ~Ipv4Flag.DontFragment) | ip.fragmentOffset) == 0 &&
    hasInferableChecksum(header, IPV4_CHECKSUM_OFFSET)
  );
}

/** 0xffff can verify as well, but computing the checksum would give 0. */
function hasInferableChecksum(header: Slice, offset: i32): bool {
  return checksumOf(sumWords(take(header, offset)) + sumWords(drop(header, offset + 2))) == getU16(header, offset);
}

/** Generic indexes are given out in the options' order, which a flow seldom changes. */
function dissectOptions(bytes: Slice): bool {
  const options = draft.options;
  let nextGeneric: Index = Index.FirstGeneric;
  options.count = 0;
  while (lengthOf(bytes) > 0) {
    const length = optionLength(bytes);
    if (length == 0 || options.count == MAX_LIST_LENGTH) return false;
    let index = reservedIndex(getU8(bytes, 0), length);
    if (index == Index.FirstGeneric || (index != Index.NoOperation && includes(options.listed, index))) {
      index = nextGeneric++;
    }
    if (index == Index.Count) return false;
    copy(options.define(index, length), take(bytes, length));
    options.append(index);
    bytes = drop(bytes, length);
  }
  return true;
}

/** The length of the first option, End of List with its padding; 0 if no item can hold it. */
function optionLength(bytes: Slice): i32 {
  const kind = getU8(bytes, 0);
  const available = lengthOf(bytes);
  if (kind == kindAt(Index.NoOperation)) return 1;
  if (kind == kindAt(Index.EndOfList))
    return available <= MAX_END_OF_LIST_LENGTH && sumWords(bytes) == 0 ? available : 0;
  const length = available < OPTION_HEADER_LENGTH ? 0 : i32(getU8(bytes, 1));
  return length >= OPTION_HEADER_LENGTH && length <= available ? length : 0;
}

/** An option of a known kind but of another length is generic too. */
function reservedIndex(kind: u32, length: i32): Index {
  let index: Index = 0;
  while (index < Index.FirstGeneric && kindAt(index) != kind) index++;
  if (index == Index.FirstGeneric || index == Index.EndOfList) return index;
  const holdsBlocks = length > OPTION_HEADER_LENGTH && length % SACK_BLOCK_LENGTH == OPTION_HEADER_LENGTH;
  return (index == Index.Sack ? holdsBlocks : length == fixedLengthAt(index)) ? index : Index.FirstGeneric;
}
