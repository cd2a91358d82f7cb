/** The fields of COMPRESSED_RTP (RFC 2508 section 3.3.2) and COMPRESSED_UDP (RFC 3545 section 2.1). */
import { Reader } from "../base/reader";
import { EMPTY, lengthOf, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { Field } from "./chain";
import { Context, LINK_SEQUENCE_MASK } from "./context";

/** What a packet carries. The first byte holds COMPRESSED_RTP's flags as sent, the second COMPRESSED_UDP's. */
export const enum Update {
  IdentificationDelta = 0x10,
  TimestampDelta = 0x20,
  SequenceDelta = 0x40,
  Marker = 0x80,
  CsrcList = 0x0800,
  PayloadType = 0x1000,
  Timestamp = 0x2000,
  Sequence = 0x4000,
  Identification = 0x1,
  /** The RTP header, if there is one, is part of the data. */
  WholeHeader = 0x2,
  FullHeader = 0x4,
}

const MSTI: u32 = 0xf0;
const DELTA_FLAGS: u32 = Update.IdentificationDelta | Update.TimestampDelta;
const ABSOLUTE_FLAGS: u32 = Update.Sequence | Update.Timestamp | Update.PayloadType | Update.CsrcList;
const F_FLAG: u32 = 0x80;
const I_FLAG: u32 = 0x40;
const CSRC_COUNT_MASK: u32 = 0xf;

/**
 * The default delta encoding (RFC 2508 section 3.3.4): negative values use the codes that a shorter
 * form makes redundant.
 */
const ONE_BYTE_VALUES = 1 << 7;
const TWO_BYTE_VALUES = 1 << 14;
const THREE_BYTE_VALUES = 1 << 22;
const TWO_BYTE_PREFIX: u32 = 0x80;
const THREE_BYTE_PREFIX: u32 = 0xc0;

export function isEncodable(delta: i32): bool {
  return delta >= -TWO_BYTE_VALUES && delta < THREE_BYTE_VALUES;
}

export function writeDelta(output: Writer, delta: i32): void {
  if (delta >= 0 && delta < ONE_BYTE_VALUES) output.u8(delta);
  else if (delta >= -ONE_BYTE_VALUES && delta < TWO_BYTE_VALUES)
    output.u16((TWO_BYTE_PREFIX << 8) | (delta < 0 ? delta + ONE_BYTE_VALUES : delta));
  else output.number((THREE_BYTE_PREFIX << 16) | (delta < 0 ? delta + TWO_BYTE_VALUES : delta), 3);
}

export function readDelta(input: Reader): i32 {
  const first = input.u8();
  if (first < TWO_BYTE_PREFIX) return first;
  const more = first < THREE_BYTE_PREFIX ? 1 : 2;
  const value = i32(((first & ~THREE_BYTE_PREFIX) << (8 * more)) | input.number(more));
  const shorter = more == 1 ? ONE_BYTE_VALUES : TWO_BYTE_VALUES;
  return value < shorter ? value - shorter : value;
}

@unmanaged
export class RtpUpdate {
  /** Bits of `Update`. */
  fields: u32;
  linkSequence: u32;
  checksum: u32;
  identificationDelta: u32;
  sequenceDelta: u32;
  timestampDelta: i32;
  identification: u32;
  sequence: u32;
  timestamp: u32;
  payloadType: u32;
  csrcList: Slice;

  has(field: u32): bool {
    return (this.fields & field) != 0;
  }

  /** Writes what follows the CID in COMPRESSED_RTP. */
  writeRtp(context: Context, packet: Slice, output: Writer): void {
    const flags = this.fields & MSTI;
    if (flags == MSTI) this.fields |= Update.CsrcList;
    output.u8((this.has(Update.CsrcList) ? MSTI : flags) | this.linkSequence);
    this.writeImplied(context, packet, output);
    if (this.has(Update.CsrcList)) output.u8(flags | (lengthOf(this.csrcList) >> 2));
    this.writeFlagged(output);
  }

  /** Writes what follows the CID in COMPRESSED_UDP. */
  writeUdp(context: Context, packet: Slice, output: Writer): void {
    const selects = !this.has(Update.WholeHeader);
    if (!selects) this.fields &= ~ABSOLUTE_FLAGS;
    // RFC 3545 leaves open whether a list in the context is sent when C is clear. With C set, both readings agree.
    else if (lengthOf(this.csrcList) > 0) this.fields |= Update.CsrcList;
    output.u8(
      (selects ? F_FLAG : 0) |
        (this.has(Update.Identification) ? I_FLAG : 0) |
        (this.fields & DELTA_FLAGS) |
        this.linkSequence,
    );
    if (selects) output.u8((this.fields & Update.Marker) | ((this.fields & ABSOLUTE_FLAGS) >> 8));
    if (this.has(Update.CsrcList)) output.u8(lengthOf(this.csrcList) >> 2);
    this.writeImplied(context, packet, output);
    this.writeFlagged(output);
  }

  /** Reads what follows the CID. RANDOM fields go straight into `header`; false if they do not fit it. */
  readRtp(context: Context, input: Reader, header: Slice): bool {
    let flags = input.u8();
    this.linkSequence = flags & LINK_SEQUENCE_MASK;
    const fits = this.readImplied(context, input, header);
    const extended = (flags & MSTI) == MSTI;
    if (extended) flags = input.u8();
    this.fields = (flags & MSTI) | (extended ? Update.CsrcList : 0);
    this.readFlagged(input, flags & CSRC_COUNT_MASK);
    return fits;
  }

  readUdp(context: Context, input: Reader, header: Slice): bool {
    const flags = input.u8();
    this.linkSequence = flags & LINK_SEQUENCE_MASK;
    this.fields = (flags & DELTA_FLAGS) | (flags & I_FLAG ? Update.Identification : 0);
    if (flags & F_FLAG) {
      const more = input.u8();
      this.fields |= (more & Update.Marker) | ((more << 8) & ABSOLUTE_FLAGS);
    } else {
      this.fields |= Update.WholeHeader;
    }
    const csrcCount = this.has(Update.CsrcList) ? input.u8() & CSRC_COUNT_MASK : 0;
    const fits = this.readImplied(context, input, header);
    this.readFlagged(input, csrcCount);
    return fits;
  }

  private writeImplied(context: Context, packet: Slice, output: Writer): void {
    if (context.carriesChecksum) output.u16(this.checksum);
    context.chain.writeFields(Field.Random, packet, output);
  }

  private readImplied(context: Context, input: Reader, header: Slice): bool {
    this.checksum = context.carriesChecksum ? input.u16() : 0;
    return context.chain.readFields(Field.Random, input, header);
  }

  private writeFlagged(output: Writer): void {
    if (this.has(Update.IdentificationDelta)) writeDelta(output, this.identificationDelta);
    if (this.has(Update.SequenceDelta)) writeDelta(output, this.sequenceDelta);
    if (this.has(Update.TimestampDelta)) writeDelta(output, this.timestampDelta);
    if (this.has(Update.Identification)) output.u16(this.identification);
    if (this.has(Update.Sequence)) output.u16(this.sequence);
    if (this.has(Update.Timestamp)) output.u32(this.timestamp);
    if (this.has(Update.PayloadType)) output.u8(this.payloadType);
    if (this.has(Update.CsrcList)) output.bytes(this.csrcList);
  }

  private readFlagged(input: Reader, csrcCount: u32): void {
    if (this.has(Update.IdentificationDelta)) this.identificationDelta = readDelta(input);
    if (this.has(Update.SequenceDelta)) this.sequenceDelta = readDelta(input);
    if (this.has(Update.TimestampDelta)) this.timestampDelta = readDelta(input);
    if (this.has(Update.Identification)) this.identification = input.u16();
    if (this.has(Update.Sequence)) this.sequence = input.u16();
    if (this.has(Update.Timestamp)) this.timestamp = input.u32();
    if (this.has(Update.PayloadType)) this.payloadType = input.u8();
    this.csrcList = this.has(Update.CsrcList) ? input.bytes(csrcCount << 2) : EMPTY;
  }
}
