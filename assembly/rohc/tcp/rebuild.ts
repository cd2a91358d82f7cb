/** Writes the uncompressed headers of the draft, with the fields that are inferred (RFC 6846 section 6.4). */
import { lengthOf, part, setU16, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { Writer } from "../../base/writer";
import { checksumOf, sumWords } from "../../crc/checksum";
import { Ipv4Header } from "../../wire/ipv4";
import { Ipv6Header, IPV6_HEADER_LENGTH } from "../../wire/ipv6";
import { Protocol } from "../../wire/protocol";
import { TcpHeader, TCP_HEADER_LENGTH } from "../../wire/tcp";
import { RohcReason } from "../constants";
import { draft } from "./flow";
import { Mine, WORD } from "./layout";
import { MAX_OPTIONS_LENGTH } from "./option-table";

/** Replaces whatever `out` holds. Gives `Status.Ok` or a reason. */
export function rebuildHeaders(out: Writer, payloadLength: i32): i32 {
  const options = draft.options;
  out.open(out.buffer).bytes(draft.chain);
  for (let position = 0; position < options.count; position++) {
    const item = options.item(options.indexAt(position));
    if (lengthOf(item) == 0) return RohcReason.UnknownReference;
    out.bytes(item);
  }
  if (out.overrun || payloadLength > lengthOf(out.buffer) - out.length) return Status.TooLong;
  const optionsLength = out.length - i32(draft.chainLength);
  if (optionsLength > MAX_OPTIONS_LENGTH || optionsLength % WORD != 0) return Status.Malformed;

  for (let i = 0; i < i32(draft.layerCount); i++) {
    const layer = draft.layer(i);
    const header = part(out.buffer, layer.offset, layer.length);
    const lengthFromHere = out.length + payloadLength - i32(layer.offset);
    if (layer.protocol == Protocol.Tcp) TcpHeader.of(header).headerWords = (TCP_HEADER_LENGTH + optionsLength) / WORD;
    else if (!infer(layer.protocol, header, lengthFromHere)) return Status.TooLong;
  }
  return Status.Ok;
}

function infer(protocol: u32, header: Slice, lengthFromHere: i32): bool {
  if (protocol == Protocol.Ipv6) {
    Ipv6Header.of(header).payloadLength = lengthFromHere - IPV6_HEADER_LENGTH;
    return lengthFromHere - IPV6_HEADER_LENGTH <= i32(u16.MAX_VALUE);
  }
  if (protocol == Protocol.Ipv4) {
    const ip = Ipv4Header.of(header);
    ip.totalLength = lengthFromHere;
    ip.checksum = 0;
    ip.checksum = checksumOf(sumWords(header));
    return lengthFromHere <= i32(u16.MAX_VALUE);
  }
  if (protocol == Protocol.MinimalEncapsulation) {
    setU16(header, Mine.Checksum, 0);
    setU16(header, Mine.Checksum, checksumOf(sumWords(header)));
  }
  return true;
}
