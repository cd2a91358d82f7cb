/** The decompressor's side of CRTP (RFC 2508) and enhanced CRTP (RFC 3545). Functions give a status. */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { SerialStatus } from "../base/serial-status";
import { drop, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { RTP_HEADER_LENGTH, RtpHeader } from "../wire/rtp";
import { DecompressorContext, headersChecksum, LINK_SEQUENCE_MASK, udpOf } from "./context";
import { ContextLabel } from "./full-header";
import { MOST_REPETITIONS } from "./rtp-compression";
import { RtpUpdate, Update } from "./rtp-update";

/** Starts the link sequence afresh, after a full header or a COMPRESSED_NON_TCP packet. */
export function resynchronise(context: DecompressorContext, label: ContextLabel): void {
  context.linkSequence = label.data & LINK_SEQUENCE_MASK;
  context.resetDeltas();
  context.deltaInDoubt = false;
  context.identificationJumped = true;
}

/** N is how far the link sequence number gets within one run of full headers. Call it before `resynchronise`. */
export function countFullHeader(context: DecompressorContext, label: ContextLabel): void {
  const advance = i32((label.data - context.linkSequence) & LINK_SEQUENCE_MASK);
  const continues = context.countsFullHeaders && label.generation == context.generation && advance <= MOST_REPETITIONS;
  context.repetitions = continues ? min(context.repetitions + advance, MOST_REPETITIONS) : 0;
  context.countsFullHeaders = true;
}

/** Whether the IPv4 Identification, which no checksum covers, is certain `steps` packets on from the context. */
function isIdentificationCertain(context: DecompressorContext, update: RtpUpdate, steps: i32): bool {
  if (!context.chain.hasIdentification || update.has(Update.Identification)) return true;
  if (context.deltaInDoubt) return false;
  return steps > 0 ? steps <= context.repetitions + 1 : !context.identificationJumped;
}

function appendRtpHeader(context: DecompressorContext, update: RtpUpdate, steps: i32, output: Writer): void {
  const start = output.length;
  const csrcList = update.has(Update.CsrcList) ? update.csrcList : drop(context.rtp, RTP_HEADER_LENGTH);
  output.bytes(take(context.rtp, RTP_HEADER_LENGTH));
  output.bytes(csrcList);
  if (output.overrun) return;
  const rtp = RtpHeader.of(drop(output.written, start));
  rtp.csrcCount = lengthOf(csrcList) >> 2;
  rtp.marker = u32(update.has(Update.Marker));
  if (update.has(Update.PayloadType)) rtp.payloadType = update.payloadType;
  if (update.has(Update.Sequence)) rtp.sequenceNumber = update.sequence;
  else rtp.sequenceNumber += steps - 1 + (update.has(Update.SequenceDelta) ? update.sequenceDelta : 1);
  if (update.has(Update.Timestamp)) rtp.timestamp = update.timestamp;
  else rtp.timestamp += steps * update.timestampDelta;
}

/** Completes the packet whose chain is in `output`, applying the deltas `steps` times: the "twice" algorithm. */
function complete(context: DecompressorContext, update: RtpUpdate, steps: i32, data: Slice, output: Writer): i32 {
  const chain = context.chain;
  if (!update.has(Update.WholeHeader)) appendRtpHeader(context, update, steps, output);
  output.bytes(data);
  if (output.overrun || !chain.canMeasure(output.length)) return Status.TooLong;

  const packet = output.written;
  if (chain.hasIdentification) {
    const ip = chain.ipv4Of(packet);
    if (update.has(Update.Identification)) ip.identification = update.identification;
    else ip.identification += steps * update.identificationDelta;
  }
  udpOf(chain, packet).checksum = context.hasHeadersChecksum ? 0 : update.checksum;
  chain.infer(packet, output.length);
  const holds = context.hasHeadersChecksum
    ? headersChecksum(chain, packet) == update.checksum
    : !context.verifiable || chain.checksumHolds(packet);
  return holds ? Status.Ok : SerialStatus.ChecksumMismatch;
}

function commit(context: DecompressorContext, update: RtpUpdate, steps: i32, packet: Slice): void {
  context.save(packet);
  context.linkSequence = update.linkSequence;
  context.identificationDelta = update.identificationDelta;
  context.timestampDelta = update.timestampDelta;
  context.countsFullHeaders = false;
  context.identificationJumped = update.has(Update.Identification | Update.IdentificationDelta);
  if (steps > context.repetitions + 1) context.deltaInDoubt = true;
  if (update.has(Update.IdentificationDelta)) context.deltaInDoubt = false;
}

/** Rebuilds a COMPRESSED_RTP or COMPRESSED_UDP packet whose CID has been read. */
export function rebuildUdp(
  context: DecompressorContext,
  isRtp: bool,
  enhanced: bool,
  input: Reader,
  output: Writer,
): i32 {
  const update = placeStatic<RtpUpdate>();
  output.bytes(context.chain.header);
  if (output.overrun) return Status.TooLong;
  update.identificationDelta = context.identificationDelta;
  update.timestampDelta = context.timestampDelta;
  const fits = isRtp ? update.readRtp(context, input, output.written) : update.readUdp(context, input, output.written);
  if (input.overrun) return Status.Truncated;
  if (!fits) return Status.Unsupported;
  if (!isRtp && !enhanced && (update.fields & ~Update.IdentificationDelta) != Update.WholeHeader)
    return Status.Malformed;
  if (!update.has(Update.WholeHeader) && lengthOf(context.rtp) == 0) return SerialStatus.NoContext;
  if (update.has(Update.WholeHeader) && !update.has(Update.TimestampDelta)) update.timestampDelta = 0;

  // Up to N lost packets hide no change. Beyond that, or backwards, a checksum has to vouch for the result.
  const checked = enhanced && (context.verifiable || context.hasHeadersChecksum);
  const behind = i32((context.linkSequence - update.linkSequence) & LINK_SEQUENCE_MASK);
  const isLate = checked && behind <= context.repetitions;
  const steps = isLate ? -behind : i32(LINK_SEQUENCE_MASK) + 1 - behind;
  if ((steps > context.repetitions + 1 && !checked) || !isIdentificationCertain(context, update, steps)) {
    return isLate ? SerialStatus.ArrivedLate : SerialStatus.LinkSequenceGap;
  }
  const status = complete(context, update, steps, input.rest, output);
  if (isLate) return status == SerialStatus.ChecksumMismatch ? SerialStatus.ArrivedLate : status;
  if (status == Status.Ok) commit(context, update, steps, output.written);
  return status;
}
