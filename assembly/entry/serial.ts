/** One channel of VJ, IPHC or CRTP, with both its ends. Frames start with their two-byte PPP protocol. */
import { placeStatic } from "../base/arena";
import { failure, Result } from "../base/result";
import { SerialStatus } from "../base/serial-status";
import { drop, getU16, lengthOf, setU16, slice, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Instant } from "../base/time";
import { Writer } from "../base/writer";
import { IphcCompressor } from "../iphc/compressor";
import { IphcDecompressor } from "../iphc/decompressor";
import { RtpCompression } from "../iphc/rtp-compression";
import { IphcSettings } from "../iphc/settings";
import { VjCompressor } from "../vj/compressor";
import { VjDecompressor } from "../vj/decompressor";
import { PppProtocol } from "../wire/ppp-protocol";

export * from "./memory";

const PROTOCOL_LENGTH = 2;
const EVERY_SMALL_CID = 256;
const EVERY_LARGE_CID = 65536;

const sending = placeStatic<IphcSettings>();
const receiving = placeStatic<IphcSettings>();
const output = placeStatic<Writer>();
let buffer: Slice = 0;
let vjCompressor: VjCompressor | null = null;
let vjDecompressor: VjDecompressor | null = null;
let iphcCompressor: IphcCompressor | null = null;
let iphcDecompressor: IphcDecompressor | null = null;

/** Where every result is written. */
export function useOutput(start: usize, length: i32): void {
  buffer = slice(start, length);
}

/** Nothing is negotiated here, so each decompressor takes any context number that the format allows. */
export function openVj(slots: i32, omitsConnection: bool): bool {
  vjCompressor = VjCompressor.create(slots, omitsConnection);
  vjDecompressor = VjDecompressor.create(EVERY_SMALL_CID);
  return vjCompressor != null && vjDecompressor != null;
}

export function openIphc(
  rtp: RtpCompression,
  contexts: i32,
  largeCids: bool,
  repetitions: i32,
  headerChecksum: bool,
): bool {
  sending.useDefaults(rtp);
  sending.tcpContexts = sending.nonTcpContexts = contexts;
  sending.largeCids = largeCids;
  sending.repetitions = repetitions;
  sending.headerChecksum = headerChecksum;
  receiving.useDefaults(rtp);
  receiving.tcpContexts = EVERY_SMALL_CID;
  receiving.nonTcpContexts = EVERY_LARGE_CID;
  iphcCompressor = IphcCompressor.create();
  iphcDecompressor = IphcDecompressor.create(receiving);
  return iphcCompressor != null && iphcDecompressor != null;
}

function frameOf(protocol: PppProtocol): Result {
  setU16(buffer, 0, protocol);
  return PROTOCOL_LENGTH + output.length;
}

export function compress(start: usize, length: i32, now: Instant): Result {
  const packet = slice(start, length);
  const vj = vjCompressor;
  output.open(drop(buffer, PROTOCOL_LENGTH));
  if (length > lengthOf(output.buffer)) return failure(Status.TooLong);
  return frameOf(vj ? vj.compress(packet, output) : iphcCompressor!.compress(packet, sending, now, output));
}

export function decompress(start: usize, length: i32): Result {
  if (length <= PROTOCOL_LENGTH) {
    noteLineError();
    return failure(Status.Truncated);
  }
  const protocol = i32(getU16(slice(start, length), 0));
  const information = drop(slice(start, length), PROTOCOL_LENGTH);
  const vj = vjDecompressor;
  output.open(buffer);
  if (protocol == PppProtocol.Ipv4 || protocol == PppProtocol.Ipv6) {
    output.bytes(information);
    return output.overrun ? failure(Status.TooLong) : output.length;
  }
  return vj
    ? vj.decompress(protocol, information, output)
    : iphcDecompressor!.decompress(protocol, information, output);
}

export function noteLineError(): void {
  const vj = vjDecompressor;
  if (vj) vj.noteLineError();
}

/** The decompressor's CONTEXT_STATE frame; 0 if it has nothing to say. */
export function takeFeedback(): Result {
  const iphc = iphcDecompressor;
  return iphc && iphc.takeContextState(output.open(drop(buffer, PROTOCOL_LENGTH)))
    ? frameOf(PppProtocol.ContextState)
    : 0;
}

export function receiveFeedback(start: usize, length: i32): Result {
  const frame = slice(start, length);
  const iphc = iphcCompressor;
  if (length < PROTOCOL_LENGTH) return failure(Status.Truncated);
  if (!iphc || getU16(frame, 0) != PppProtocol.ContextState) return failure(SerialStatus.UnknownProtocol);
  return failure(iphc.receiveContextState(drop(frame, PROTOCOL_LENGTH)));
}
