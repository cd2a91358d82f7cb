/** Writes IR, IR-DYN and compressed headers (RFC 3095 section 5.7). The choices have all been made. */
import { placeStatic } from "../../../base/arena";
import { Writer } from "../../../base/writer";
import { sdvlBits, writeSdvl } from "../../encoding";
import { beginIr, finishIr, PacketType, writeType } from "../../header";
import { CSRC_LIST } from "../extension-headers";
import { generatesSn, hasPorts, hasRtp, hasUdpLite } from "../family";
import { Coverage, Fields, IpFlag, NO_LEVEL, RTP_MARKER, RtpFlag } from "../fields";
import {
  CHAIN_MODE_SHIFT,
  CoverageExtension,
  DYNAMIC_CHAIN_PRESENT,
  Extension3Flag,
  IpHeaderFlag,
  ListFlag,
  PADDING_BIT,
  PLAIN_MODE_SHIFT,
  RTP_MODE_SHIFT,
  RtpChainFlag,
  RtpHeaderFlag,
} from "../flags";
import { crcKindOf, Field, Format, HeaderBits } from "../formats";
import { currentDissection } from "./dissection";
import { Flow } from "./flow";
import { ALWAYS, ListEncoder, UNTIL_CONFIRMED } from "./list";
import { changesAt, EXTENSION_3_SN_BITS, IP_ID_BITS, Plan } from "./plan";
import { Change } from "./window";

@inline
function flagIf(condition: bool, flag: i32): i32 {
  return condition ? flag : 0;
}

@unmanaged
export class HeaderWriter {
  private context: Flow;
  private fields: Fields;
  private out: Writer;
  /** The changes to repeat. */
  private pending: i32;

  static open(context: Flow, pending: i32, out: Writer): HeaderWriter {
    const writer = placeStatic<HeaderWriter>();
    writer.context = context;
    writer.fields = context.fields;
    writer.pending = pending;
    writer.out = out;
    return writer;
  }

  /** IR with `withStatic`, and else IR-DYN. */
  writeIr(withStatic: bool, withStride: bool): void {
    const out = this.out;
    const fields = this.fields;
    const profile = this.context.profile;
    const crcOffset = beginIr(out, this.context, withStatic ? PacketType.Ir | DYNAMIC_CHAIN_PRESENT : PacketType.IrDyn);
    if (withStatic) out.bytes(currentDissection().staticChain);
    for (let level = 0; level < i32(fields.ipCount); level++) {
      const ip = fields.ip(level);
      out.u8(ip.typeOfService);
      out.u8(ip.timeToLive);
      if (ip.has(IpFlag.Ipv4)) out.number((u32(ip.identification) << 8) | (ip.flags & ~IpFlag.Ipv4), 3);
      this.writeWholeList(level);
    }
    if (hasUdpLite(profile)) out.u16(fields.coverage);
    if (hasPorts(profile)) out.u16(fields.checksum);
    if (hasRtp(profile)) this.writeDynamicRtpPart(withStride);
    else out.number(fields.sn, generatesSn(profile) ? 2 : 4);
    finishIr(out, crcOffset);
  }

  writeCompressed(plan: Plan): void {
    const out = this.out;
    const fields = this.fields;
    const bits = plan.bits;
    const hasTable = plan.extension != Format.None && plan.extension != Format.Extension3;
    bits.clear();
    const baseLength = bits.measure(plan.base, plan.base);
    const extensionLength = hasTable ? bits.measure(plan.extension, plan.base) : 0;
    this.loadBits(bits, plan);

    const base = bits.pack(plan.base, plan.base);
    const extendsCoverage = (this.pending & Change.Coverage) != 0;
    if (extendsCoverage) {
      writeType(
        out,
        this.context,
        fields.coverageKind == Coverage.Present ? CoverageExtension.On : CoverageExtension.Off,
      );
      out.number(base, baseLength);
    } else {
      writeType(out, this.context, base >> (8 * (baseLength - 1)));
      out.number(base, baseLength - 1);
    }
    if (hasTable) out.number(bits.pack(plan.extension, plan.base), extensionLength);
    else if (plan.extension == Format.Extension3) this.writeExtension3(plan);

    for (let level = 0; level < i32(fields.ipCount); level++) {
      if (fields.ip(level).has(IpFlag.Random)) out.u16(fields.ip(level).identification);
      ListEncoder.writeIrregulars(out, level);
    }
    if (extendsCoverage || fields.coverageKind == Coverage.Present) out.u16(fields.coverage);
    if (fields.hasChecksum) out.u16(fields.checksum);
  }

  /** Gives each field its value, and counts in the bits that Extension 3 will take. */
  private loadBits(bits: HeaderBits, plan: Plan): void {
    const fields = this.fields;
    const hasExtension3 = plan.extension == Format.Extension3;
    const isScaled = (!hasExtension3 || plan.isScaled) && fields.stride > 1;
    bits.of(Field.Sn).value = fields.sn;
    bits.of(Field.Ts).value = isScaled ? fields.timestamp / fields.stride : fields.timestamp;
    bits.of(Field.Id).value = fields.idLevel == NO_LEVEL ? 0 : fields.ip(fields.idLevel).offset;
    bits.of(Field.OuterId).value = fields.ip(0).offset;
    bits.of(Field.Marker).value = u32(fields.marker);
    bits.of(Field.More).value = u32(plan.extension != Format.None);
    if (bits.of(Field.Crc).count > 0) bits.of(Field.Crc).value = this.context.headerCrc(crcKindOf(plan.base));
    if (!hasExtension3) return;
    if (plan.hasSn) bits.of(Field.Sn).count += EXTENSION_3_SN_BITS;
    if (plan.hasId) bits.of(Field.Id).count += IP_ID_BITS;
    bits.of(Field.Ts).count += sdvlBits(plan.timestampOctets);
  }

  private writeExtension3(plan: Plan): void {
    const out = this.out;
    const fields = this.fields;
    const rtp = hasRtp(this.context.profile);
    const inner = fields.innerLevel;
    const hasOuter = inner > 0 && (plan.hasOuterId || changesAt(this.pending, fields, 0) != 0);
    const hasInner = changesAt(this.pending, fields, inner) != 0 || (rtp && hasOuter);
    const hasRtpFlags = rtp && ((this.pending & Change.AnyRtp) != 0 || (fields.marker && plan.base == Format.Uo1Id));

    let flags = Extension3Flag.Tag | flagIf(plan.hasSn, Extension3Flag.Sn) | flagIf(plan.hasId, Extension3Flag.IpId);
    flags |= flagIf(hasInner, Extension3Flag.InnerIp) | flagIf(rtp ? hasRtpFlags : hasOuter, Extension3Flag.Last);
    if (!rtp) flags |= i32(fields.mode) << PLAIN_MODE_SHIFT;
    else
      flags |=
        flagIf(plan.timestampOctets > 0, Extension3Flag.Timestamp) | flagIf(plan.isScaled, Extension3Flag.Scaled);
    out.u8(flags);
    if (hasInner) this.writeIpFlags(inner, rtp && hasOuter);
    if (hasOuter) this.writeIpFlags(0, plan.hasOuterId);
    if (plan.hasSn) out.u8(fields.sn);
    if (plan.timestampOctets > 0) writeSdvl(out, plan.bits.of(Field.Ts).value, plan.timestampOctets);
    if (hasInner) this.writeIpFields(inner);
    if (plan.hasId) out.u16(plan.bits.of(Field.Id).value);
    if (hasOuter) this.writeIpFields(0);
    if (plan.hasOuterId) out.u16(fields.ip(0).offset);
    if (hasRtpFlags) this.writeRtpFields();
  }

  private writeIpFlags(level: i32, last: bool): void {
    const ip = this.fields.ip(level);
    const changes = changesAt(this.pending, this.fields, level);
    this.out.u8(
      flagIf((changes & Change.TypeOfService) != 0, IpHeaderFlag.TypeOfService) |
        flagIf((changes & Change.TimeToLive) != 0, IpHeaderFlag.TimeToLive) |
        flagIf((changes & (Change.List | Change.Sequence)) != 0, IpHeaderFlag.Extensions) |
        flagIf(ip.has(IpFlag.DontFragment), IpHeaderFlag.DontFragment) |
        flagIf(ip.has(IpFlag.NetworkByteOrder), IpHeaderFlag.NetworkByteOrder) |
        flagIf(ip.has(IpFlag.Random), IpHeaderFlag.Random) |
        flagIf(last, IpHeaderFlag.Last),
    );
  }

  private writeIpFields(level: i32): void {
    const ip = this.fields.ip(level);
    const changes = changesAt(this.pending, this.fields, level);
    if (changes & Change.TypeOfService) this.out.u8(ip.typeOfService);
    if (changes & Change.TimeToLive) this.out.u8(ip.timeToLive);
    if (changes & (Change.List | Change.Sequence)) {
      ListEncoder.of(this.context, level)!.writeWithSequences(this.out, changes, this.repeats, !this.fields.isReliable);
    }
  }

  private writeRtpFields(): void {
    const out = this.out;
    const fields = this.fields;
    const pending = this.pending;
    const hasPadding = (fields.rtpFlags & RtpFlag.Padding) != 0;
    // Without the payload type, the padding bit counts as zero (RFC 4815 section 6.4).
    const hasType = hasPadding || (pending & Change.PayloadType) != 0;
    out.u8(
      (i32(fields.mode) << RTP_MODE_SHIFT) |
        flagIf(hasType, RtpHeaderFlag.PayloadType) |
        flagIf(fields.marker, RtpHeaderFlag.Marker) |
        flagIf((fields.rtpFlags & RtpFlag.Extension) != 0, RtpHeaderFlag.Extension) |
        flagIf((pending & Change.Csrc) != 0, RtpHeaderFlag.Csrc) |
        flagIf((pending & Change.Stride) != 0, RtpHeaderFlag.Stride),
    );
    if (hasType) out.u8(flagIf(hasPadding, PADDING_BIT) | fields.payloadType);
    if (pending & Change.Csrc) ListEncoder.of(this.context, CSRC_LIST)!.write(out, this.repeats, !fields.isReliable);
    if (pending & Change.Stride) writeSdvl(out, fields.stride);
  }

  private writeDynamicRtpPart(withStride: bool): void {
    const out = this.out;
    const fields = this.fields;
    out.u8(fields.rtpFlags | RtpFlag.Extension | currentDissection().items(CSRC_LIST).count);
    out.u8(flagIf(fields.marker, RTP_MARKER) | fields.payloadType);
    out.u16(fields.sn);
    out.u32(fields.timestamp);
    this.writeWholeList(CSRC_LIST);
    out.u8(
      flagIf((fields.rtpFlags & RtpFlag.Extension) != 0, RtpChainFlag.Extension) |
        (i32(fields.mode) << CHAIN_MODE_SHIFT) |
        flagIf(withStride, RtpChainFlag.Stride),
    );
    if (withStride) writeSdvl(out, fields.stride);
  }

  private writeWholeList(list: i32): void {
    const encoder = ListEncoder.of(this.context, list);
    const isEmpty = currentDissection().items(list).count == 0;
    // The ROHC library reads an empty IPv6 list as unchanged unless it has a generation.
    const needsGeneration = isEmpty
      ? list != CSRC_LIST && !this.fields.ip(list).has(IpFlag.Ipv4)
      : !this.fields.isReliable;
    if (encoder) encoder.write(this.out, ALWAYS, needsGeneration);
    else if (needsGeneration) this.out.u16(ListFlag.Generation << 8);
    else this.out.u8(0);
  }

  private get repeats(): i32 {
    return this.fields.isReliable ? UNTIL_CONFIRMED : this.context.channel.window;
  }
}
