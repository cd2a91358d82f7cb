/** Standard ESP over IPv6 (RFC 4303), bare or in UDP (RFC 3948). */
import { WITH_ROHC, WITH_STOCK_PEERS } from "../base/build";
import { failed, failure, Result } from "../base/result";
import { copy, drop, EMPTY, getU32, getU8, lengthOf, setU32, setU8, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { UDP_HEADER_LENGTH } from "../wire/udp";
import { SecurityAssociation, unpad } from "./association";
import { packetBuffer } from "./buffers";
import { Flow } from "./flow";
import { Ports, writeIpv6Header, writeUdpHeader } from "./outer";
import { RohcChannels } from "./rohc";

export const ESP_HEADER_LENGTH = 8;
/** Pad Length and Next Header. */
const TRAILER_LENGTH = 2;
const ALIGNMENT = 4;

/** How a packet is to be wrapped. */
@unmanaged
export class Encapsulation {
  /** The ends of the tunnel, or `EMPTY` in transport mode. */
  source: Slice;
  destination: Slice;
  ports: Ports;
  /** The packet has been through ROHC. Only in tunnel mode. */
  rohc: bool;
}

/** Protects `packet`, already parsed as `flow`, into `out`. */
export function encapsulate(
  sa: SecurityAssociation,
  sequence: u64,
  how: Encapsulation,
  packet: Slice,
  flow: Flow,
  out: Slice,
  iv: Slice = EMPTY,
): Result {
  const transport = how.source == EMPTY;
  // Transport mode applies to whole datagrams only (RFC 4303 section 3.3.4).
  if (transport && flow.fragment) return failure(Status.Unsupported);
  const inUdp = WITH_STOCK_PEERS && how.ports != 0;
  const outerLength = transport ? flow.upperLayerOffset : IPV6_HEADER_LENGTH;
  const payload = transport ? drop(packet, outerLength) : packet;
  const espOffset = outerLength + (inUdp ? UDP_HEADER_LENGTH : 0);
  const blockLength = max(sa.cipher.blockLength, ALIGNMENT);
  const textLength = (lengthOf(payload) + TRAILER_LENGTH + blockLength - 1) & -blockLength;
  const length = espOffset + ESP_HEADER_LENGTH + sa.ivLength + textLength + sa.cipher.icvLength;
  if (length > lengthOf(out)) return failure(Status.TooLong);

  const result = take(out, length);
  const esp = drop(result, espOffset);
  const body = drop(esp, ESP_HEADER_LENGTH);
  setU32(esp, 0, sa.spi);
  setU32(esp, 4, u32(sequence));
  copy(drop(body, sa.ivLength), payload);
  const padded = sa.pad(body, lengthOf(payload), TRAILER_LENGTH, blockLength);
  setU8(body, sa.ivLength + padded, transport ? flow.protocol : WITH_ROHC && how.rohc ? Protocol.Rohc : Protocol.Ipv6);
  sa.seal(sa.spi, sequence, body, textLength, iv);

  const protocol = inUdp ? Protocol.Udp : Protocol.Esp;
  if (transport) {
    copy(result, take(packet, outerLength));
    setU8(result, flow.nextHeaderOffset, protocol);
    Ipv6Header.of(result).payloadLength = length - IPV6_HEADER_LENGTH;
  } else {
    writeIpv6Header(result, how.source, how.destination, protocol);
  }
  if (inUdp) writeUdpHeader(result, outerLength, how.ports);
  return length;
}

/**
 * Recovers the packet that `esp` protects. `esp` is the end of `outer`, which is parsed as `flow`.
 * A dummy packet (RFC 4303 section 2.6) has length 0.
 */
export function decapsulate(
  sa: SecurityAssociation,
  transport: bool,
  outer: Slice,
  flow: Flow,
  esp: Slice,
  out: Slice,
  rohc: RohcChannels | null = null,
): Result {
  if (lengthOf(esp) < ESP_HEADER_LENGTH) return failure(Status.Truncated);
  const keptLength = transport ? flow.upperLayerOffset : 0;
  const text = drop(out, keptLength);
  const textLength = sa.open(sa.spi, getU32(esp, 4), 32, drop(esp, ESP_HEADER_LENGTH), text);
  if (failed(textLength)) return textLength;
  if (textLength < TRAILER_LENGTH) return failure(Status.BadPadding);
  const nextHeader = getU8(text, textLength - 1);
  const length = unpad(take(text, textLength - 1));
  if (failed(length)) return length;
  if (nextHeader == Protocol.NoNextHeader) return 0;
  if (WITH_ROHC && rohc && nextHeader == Protocol.Rohc) {
    const rebuilt = rohc.decompress(take(text, length), packetBuffer);
    return failed(rebuilt) ? rebuilt : lengthOf(copy(out, take(packetBuffer, rebuilt)));
  }
  if (!transport) {
    if (nextHeader != Protocol.Ipv6) return failure(Status.Unsupported);
    if (length < IPV6_HEADER_LENGTH) return failure(Status.Truncated);
    // Anything beyond the inner packet's own length is traffic-flow padding (section 2.7).
    return min(length, IPV6_HEADER_LENGTH + i32(Ipv6Header.of(text).payloadLength));
  }
  copy(out, take(outer, keptLength));
  setU8(out, flow.nextHeaderOffset, nextHeader);
  Ipv6Header.of(out).payloadLength = keptLength + length - IPV6_HEADER_LENGTH;
  return keptLength + length;
}
