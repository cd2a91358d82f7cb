/** What the compressor sends for a UDP packet under CRTP (RFC 2508) and enhanced CRTP (RFC 3545). */
import { placeStatic } from "../base/arena";
import { drop, EMPTY, equal, lengthOf, Slice } from "../base/slice";
import { Instant } from "../base/time";
import { Writer } from "../base/writer";
import { isVersion6 } from "../wire/datagram";
import { PppProtocol } from "../wire/ppp-protocol";
import { RTP_HEADER_LENGTH, RtpHeader } from "../wire/rtp";
import { HeaderChain } from "./chain";
import {
  CompressorContext,
  hasGoodChecksum,
  HEADERS_CHECKSUM_FLAG,
  headersChecksum,
  LINK_SEQUENCE_MASK,
  rtpHeaderOf,
  udpOf,
} from "./context";
import { ContextLabel } from "./full-header";
import { advanceGeneration } from "./non-tcp";
import { RtpCompression } from "./rtp-compression";
import { isEncodable, RtpUpdate, Update } from "./rtp-update";
import { IphcSettings } from "./settings";

const RTP_VERSION: u32 = 2;
/** RTCP's packet types, read as payload types (RFC 3551 section 6). */
const FIRST_RTCP_TYPE: u32 = 72;
const LAST_RTCP_TYPE: u32 = 76;
const HISTORY_BITS = 16;
const PACKETS_PER_WORD = 4;
const LONGEST_COUNT = 0xffff;

/** The packet's RTP header, if it seems to have one. A wrong guess costs bytes only. */
export function likelyRtpHeader(chain: HeaderChain, packet: Slice, settings: IphcSettings): Slice {
  const header = rtpHeaderOf(drop(packet, chain.length));
  if (lengthOf(header) == 0 || chain.length + lengthOf(header) > settings.maxHeader) return EMPTY;
  const rtp = RtpHeader.of(header);
  const isRtcp = rtp.payloadType >= FIRST_RTCP_TYPE && rtp.payloadType <= LAST_RTCP_TYPE;
  return rtp.version == RTP_VERSION && !isRtcp ? header : EMPTY;
}

/** The changes in the last `packets` packets. */
function recentChanges(context: CompressorContext, packets: i32): u32 {
  let changes: u64 = 0;
  for (let age = 0; age < packets; age++) {
    changes |=
      (age < PACKETS_PER_WORD ? context.newerChanges : context.olderChanges) >>
      ((age % PACKETS_PER_WORD) * HISTORY_BITS);
  }
  return u32(changes) & 0xffff;
}

function recordChanges(context: CompressorContext, changes: u32): void {
  context.olderChanges = (context.olderChanges << HISTORY_BITS) | (context.newerChanges >> (64 - HISTORY_BITS));
  context.newerChanges = (context.newerChanges << HISTORY_BITS) | changes;
}

/** Fills `update` with the packet's values and its steps from the last one, and says which are not as expected. */
function measure(update: RtpUpdate, context: CompressorContext, packet: Slice, header: Slice): u32 {
  const chain = context.chain;
  let changes: u32 = 0;
  if (chain.hasIdentification) {
    update.identification = chain.ipv4Of(packet).identification;
    update.identificationDelta = (update.identification - chain.ipv4Of(chain.header).identification) & 0xffff;
    if (update.identificationDelta != context.identificationDelta) changes |= Update.Identification;
  }
  if (lengthOf(header) == 0 || lengthOf(context.rtp) == 0) return changes | Update.WholeHeader;

  const rtp = RtpHeader.of(header);
  const last = RtpHeader.of(context.rtp);
  if (
    rtp.ssrc != last.ssrc ||
    rtp.version != last.version ||
    rtp.padding != last.padding ||
    rtp.extension != last.extension
  ) {
    return changes | Update.WholeHeader;
  }
  update.sequence = rtp.sequenceNumber;
  update.sequenceDelta = (rtp.sequenceNumber - last.sequenceNumber) & 0xffff;
  update.timestamp = rtp.timestamp;
  update.timestampDelta = rtp.timestamp - last.timestamp;
  update.payloadType = rtp.payloadType;
  update.csrcList = drop(header, RTP_HEADER_LENGTH);
  if (update.sequenceDelta != 1) changes |= Update.Sequence;
  if (update.timestampDelta != context.timestampDelta) changes |= Update.Timestamp;
  if (rtp.payloadType != last.payloadType) changes |= Update.PayloadType;
  if (!equal(update.csrcList, drop(context.rtp, RTP_HEADER_LENGTH))) changes |= Update.CsrcList;
  return changes;
}

/** RFC 2508 sends each change once, as a new delta. */
function planBasic(update: RtpUpdate, context: CompressorContext, changes: u32): u32 {
  let fields: u32 = 0;
  if (changes & Update.Identification) {
    context.identificationDelta = update.identificationDelta;
    fields |= Update.IdentificationDelta;
  }
  if (changes & (Update.WholeHeader | Update.PayloadType) || !isEncodable(update.timestampDelta)) {
    context.timestampDelta = 0;
    return fields | Update.WholeHeader;
  }
  context.timestampDelta = update.timestampDelta;
  if (changes & Update.Sequence) fields |= Update.SequenceDelta;
  if (changes & Update.Timestamp) fields |= Update.TimestampDelta;
  return fields | (changes & Update.CsrcList);
}

/**
 * RFC 3545 sends each change as an absolute value in N+1 packets. A step becomes the new delta when
 * it comes twice running, so one jump (a silence) leaves the delta alone.
 */
function planEnhanced(update: RtpUpdate, context: CompressorContext, changes: u32): u32 {
  const repetitions = context.repetitions;
  const earlier = recentChanges(context, repetitions);
  const hasTimestamp = !(changes & Update.WholeHeader);
  if (!((changes | earlier) & Update.FullHeader)) {
    // Restating the Identification after the full headers helps a decompressor that missed some and takes N too low.
    const justRefreshed = (recentChanges(context, repetitions + 1) & Update.FullHeader) != 0;
    if (justRefreshed && context.chain.hasIdentification) changes |= Update.Identification;
    if (changes & Update.Identification && update.identificationDelta == context.lastIdentificationStep) {
      context.identificationDelta = update.identificationDelta;
      changes |= Update.IdentificationDelta;
    }
    if (
      changes & Update.Timestamp &&
      update.timestampDelta == context.lastTimestampStep &&
      isEncodable(update.timestampDelta)
    ) {
      context.timestampDelta = update.timestampDelta;
      changes |= Update.TimestampDelta;
    }
  }
  if (!hasTimestamp) context.timestampDelta = 0;
  context.lastIdentificationStep = update.identificationDelta;
  context.lastTimestampStep = hasTimestamp ? update.timestampDelta : 0;
  recordChanges(context, changes);

  update.identificationDelta = context.identificationDelta;
  update.timestampDelta = context.timestampDelta;
  const fields = changes | earlier;
  // A whole header without dT would reset the delta.
  return fields & Update.WholeHeader && context.timestampDelta != 0 ? fields | Update.TimestampDelta : fields;
}

function writeFullHeader(context: CompressorContext, label: ContextLabel, packet: Slice, output: Writer): void {
  context.resetDeltas();
  label.generation = context.generation;
  label.hasData = true;
  label.data = context.linkSequence | (context.hasHeadersChecksum ? HEADERS_CHECKSUM_FLAG : 0);
  label.writeFullHeader(context.chain, packet, output);
  if (context.hasHeadersChecksum)
    udpOf(context.chain, output.written).checksum = headersChecksum(context.chain, packet);
}

function writeCompressed(
  update: RtpUpdate,
  context: CompressorContext,
  label: ContextLabel,
  packet: Slice,
  header: Slice,
  asRtp: bool,
  output: Writer,
): PppProtocol {
  const chain = context.chain;
  const elided = update.has(Update.WholeHeader) ? 0 : lengthOf(header);
  if (elided > 0 && RtpHeader.of(header).marker) update.fields |= Update.Marker;
  update.linkSequence = context.linkSequence;
  update.checksum = context.hasHeadersChecksum ? headersChecksum(chain, packet) : udpOf(chain, packet).checksum;
  output.number(label.cid, label.isLarge ? 2 : 1);
  if (asRtp) update.writeRtp(context, packet, output);
  else update.writeUdp(context, packet, output);
  output.bytes(drop(packet, chain.length + elided));
  if (asRtp) return label.isLarge ? PppProtocol.CompressedRtp16 : PppProtocol.CompressedRtp8;
  return label.isLarge ? PppProtocol.CompressedUdp16 : PppProtocol.CompressedUdp8;
}

/** Gives `None`, with nothing written, if the packet has to go as it is. */
export function compressUdp(
  context: CompressorContext,
  label: ContextLabel,
  chain: HeaderChain,
  packet: Slice,
  settings: IphcSettings,
  now: Instant,
  output: Writer,
): PppProtocol {
  const enhanced = settings.rtp == RtpCompression.Enhanced;
  const verifiable = hasGoodChecksum(chain, packet);
  const changed = verifiable != context.verifiable || !context.chain.admits(chain);
  const refreshes = changed || context.requested;
  if ((changed || (refreshes && enhanced)) && !advanceGeneration(context, now)) return PppProtocol.None;
  if (changed) {
    const unchecked = udpOf(chain, packet).checksum == 0 && !isVersion6(drop(packet, chain.ipOffset));
    context.chain.copyFrom(chain);
    context.verifiable = verifiable;
    context.repetitions = enhanced ? settings.repetitions : 0;
    context.hasHeadersChecksum = enhanced && settings.headerChecksum && unchecked;
  }
  context.requested = false;
  context.sinceRefresh = refreshes ? 0 : min(context.sinceRefresh + 1, LONGEST_COUNT);
  context.linkSequence = (context.linkSequence + 1) & LINK_SEQUENCE_MASK;

  const update = placeStatic<RtpUpdate>();
  const header = likelyRtpHeader(chain, packet, settings);
  const changes = measure(update, context, packet, header) | (refreshes ? Update.FullHeader : 0);
  update.fields = enhanced ? planEnhanced(update, context, changes) : planBasic(update, context, changes);

  let protocol = PppProtocol.FullHeader;
  if (refreshes || update.has(Update.FullHeader)) {
    writeFullHeader(context, label, packet, output);
  } else {
    const asRtp = enhanced ? update.fields == 0 : !update.has(Update.WholeHeader);
    protocol = writeCompressed(update, context, label, packet, header, asRtp, output);
  }
  context.save(packet);
  return protocol;
}
