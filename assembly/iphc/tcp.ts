/** COMPRESSED_TCP and COMPRESSED_TCP_NODELTA (RFC 2507 sections 6, 7.12 and 10.1), in both directions. */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { SerialStatus } from "../base/serial-status";
import { copy, drop, equal, lengthOf, part, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { isVersion6 } from "../wire/datagram";
import { Ipv6Header } from "../wire/ipv6";
import { PppProtocol } from "../wire/ppp-protocol";
import { TCP_HEADER_LENGTH, TcpFlag, TcpHeader } from "../wire/tcp";
import { TcpChanges } from "../wire/tcp-changes";
import { Field, HeaderChain, PORTS_LENGTH } from "./chain";
import { CompressorContext, Context, DecompressorContext, hasGoodChecksum } from "./context";
import { writeTcpFullHeader } from "./full-header";

const R_FLAG: u32 = 0x80;
const O_FLAG: u32 = 0x40;
const ECN_BITS: u32 = 0x03;
const ECN_FLAGS: u32 = TcpFlag.Cwr | TcpFlag.Ece;

/** "Twice" bridges up to this many lost segments. */
const MOST_LOST = 2;
/** A request that comes sooner after a full header suggests that it was the full header that got lost. */
const SETTLED_AFTER = 8;

export function tcpOf(chain: HeaderChain, packet: Slice): TcpHeader {
  return TcpHeader.of(drop(packet, chain.transportOffset));
}

function optionsOf(chain: HeaderChain, packet: Slice): Slice {
  const offset = chain.transportOffset + TCP_HEADER_LENGTH;
  return part(packet, offset, chain.length - offset);
}

/** TCP's six reserved bits, two of which are now ECN flags, then the ECN bits of the adjacent IP header. */
function getROctet(chain: HeaderChain, packet: Slice): u32 {
  const tcp = tcpOf(chain, packet);
  const ip = drop(packet, chain.ipOffset);
  const trafficClass = isVersion6(ip) ? Ipv6Header.of(ip).trafficClass : chain.ipv4Of(packet).typeOfService;
  return (tcp.reserved << 4) | ((tcp.flags & ECN_FLAGS) >> 4) | (chain.ipIsAdjacent ? trafficClass & ECN_BITS : 0);
}

function setROctet(chain: HeaderChain, packet: Slice, octet: u32): void {
  const tcp = tcpOf(chain, packet);
  tcp.reserved = octet >> 4;
  tcp.flags = (tcp.flags & ~ECN_FLAGS) | ((octet << 4) & ECN_FLAGS);
  if (chain.hasIdentification) {
    const ip = chain.ipv4Of(packet);
    ip.typeOfService = (ip.typeOfService & ~ECN_BITS) | (octet & ECN_BITS);
  } else if (chain.ipIsAdjacent) {
    const ip = Ipv6Header.of(drop(packet, chain.ipOffset));
    ip.trafficClass = (ip.trafficClass & ~ECN_BITS) | (octet & ECN_BITS);
  }
}

/** The R-octet never updates the context (section 6a). */
function saveWithoutROctet(context: Context, packet: Slice): void {
  const kept = getROctet(context.chain, context.chain.header);
  context.save(packet);
  setROctet(context.chain, context.chain.header, kept);
}

function writeDeltas(context: CompressorContext, packet: Slice, output: Writer): bool {
  const chain = context.chain;
  const data = drop(packet, chain.length);
  const changes = placeStatic<TcpChanges>();
  const step = chain.hasIdentification
    ? chain.ipv4Of(packet).identification - chain.ipv4Of(chain.header).identification
    : 1;
  if (!changes.measure(tcpOf(chain, chain.header), context.dataLength, tcpOf(chain, packet), lengthOf(data), step))
    return false;

  const sendsROctet = getROctet(chain, packet) != getROctet(chain, chain.header);
  const sendsOptions = !equal(optionsOf(chain, packet), optionsOf(chain, chain.header));
  output.u8(context.id);
  output.u8(changes.mask | (sendsROctet ? R_FLAG : 0) | (sendsOptions ? O_FLAG : 0));
  output.u16(tcpOf(chain, packet).checksum);
  chain.writeFields(Field.Random, packet, output);
  if (sendsROctet) output.u8(getROctet(chain, packet));
  changes.write(output);
  if (sendsOptions) output.bytes(optionsOf(chain, packet));
  output.bytes(data);
  return true;
}

/** Whether only fields that a compressed header carries have changed. Leaves `chain` as it was. */
function fitsContext(context: CompressorContext, chain: HeaderChain, packet: Slice): bool {
  if (!equal(context.chain.classes, chain.classes)) return false;
  setROctet(chain, chain.header, getROctet(chain, context.chain.header));
  const fits = context.chain.admits(chain);
  chain.save(packet);
  return fits;
}

export function compressTcp(
  context: CompressorContext,
  chain: HeaderChain,
  packet: Slice,
  output: Writer,
): PppProtocol {
  const verifiable = hasGoodChecksum(chain, packet);
  const fits = verifiable == context.verifiable && fitsContext(context, chain, packet);
  if (fits && !context.requested && writeDeltas(context, packet, output)) {
    saveWithoutROctet(context, packet);
    context.sinceRefresh = min(context.sinceRefresh + 1, SETTLED_AFTER);
    return PppProtocol.CompressedTcp;
  }

  // NODELTA cannot repair a context that is missing altogether, so it never answers twice in a row.
  const settled = context.lastRefreshWasFull && context.sinceRefresh == SETTLED_AFTER;
  const noDelta = fits && context.requested && settled && context.chain.admits(chain);
  if (noDelta) {
    output.u8(context.id);
    chain.writeFields(Field.Random | Field.Identification | Field.Transport, packet, output);
    output.bytes(drop(packet, chain.length));
  } else {
    writeTcpFullHeader(context.id, chain, packet, output);
  }
  context.chain.copyFrom(chain);
  context.save(packet);
  context.verifiable = verifiable;
  context.requested = false;
  context.sinceRefresh = 0;
  context.lastRefreshWasFull = !noDelta;
  return noDelta ? PppProtocol.CompressedTcpNoDelta : PppProtocol.FullHeader;
}

/** Rebuilds a COMPRESSED_TCP packet, whose CID has been read, and gives a status. */
export function rebuildTcp(context: DecompressorContext, input: Reader, output: Writer): i32 {
  const chain = context.chain;
  const changes = placeStatic<TcpChanges>();
  output.bytes(chain.header);
  if (output.overrun) return Status.TooLong;
  const header = output.written;
  const mask = input.u8();
  tcpOf(chain, header).checksum = input.u16();
  if (!chain.readFields(Field.Random, input, header)) return Status.Unsupported;
  if (mask & R_FLAG) setROctet(chain, header, input.u8());
  changes.read(mask, input, context.dataLength);
  if (mask & O_FLAG) copy(optionsOf(chain, header), input.bytes(lengthOf(optionsOf(chain, header))));
  if (input.overrun) return Status.Truncated;
  output.bytes(input.rest);
  if (output.overrun || !chain.canMeasure(output.length)) return Status.TooLong;

  // If the checksum fails, suppose that a lost segment had the same deltas as this one.
  const packet = output.written;
  for (let lost = 0; lost <= MOST_LOST; lost++) {
    changes.apply(tcpOf(chain, packet));
    if (chain.hasIdentification) chain.ipv4Of(packet).identification += changes.identification;
    if (!context.verifiable || chain.checksumHolds(packet)) {
      chain.infer(packet, output.length);
      saveWithoutROctet(context, packet);
      return Status.Ok;
    }
  }
  return SerialStatus.ChecksumMismatch;
}

/** Puts a COMPRESSED_TCP_NODELTA packet together, all but its inferred fields. Its options may have any length. */
export function assembleNoDelta(context: DecompressorContext, input: Reader, output: Writer): i32 {
  const chain = context.chain;
  output.bytes(chain.header);
  if (output.overrun) return Status.TooLong;
  if (!chain.readFields(Field.Random | Field.Identification, input, output.written)) return Status.Unsupported;
  if (input.overrun) return Status.Truncated;
  output.length = chain.transportOffset + PORTS_LENGTH;
  output.bytes(input.rest);
  return output.overrun ? Status.TooLong : Status.Ok;
}
