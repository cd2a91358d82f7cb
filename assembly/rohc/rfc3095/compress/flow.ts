/** Follows a flow's fields from packet to packet, and notes what changes. */
import { getU32, lengthOf, Slice } from "../../../base/slice";
import { Crc } from "../../../crc/rohc";
import { UdpHeader } from "../../../wire/udp";
import { Context } from "../../channel";
import { Profile } from "../../constants";
import { CSRC_LIST } from "../extension-headers";
import { generatesSn, hasPorts, hasRtp, hasUdpLite, isOther } from "../family";
import { Coverage, Fields, IpFlag, RtpFlag } from "../fields";
import { headerCrc, StaticCrcs } from "../header-crc";
import { chainStartsWith, IDENTIFIER_LENGTH } from "../static-chain";
import { element } from "../view";
import { currentDissection } from "./dissection";
import { ListEncoder, OUT_OF_MEMORY } from "./list";
import { firstIdBehaviour, IdPattern, StridePattern } from "./patterns";
import { changesAt } from "./plan";
import { Change, OUTER_SHIFT, Window } from "./window";

/** UDP-Lite's coverage is left out again once it could have been for this many packets in a row. */
const STEADY_COVERAGE = 3;

@unmanaged
export class Flow extends Context {
  staticChain: Slice;
  /** Two `IdPattern`s. */
  idPatterns: Slice;
  stridePattern: StridePattern;
  staticCrcs: StaticCrcs;
  /** Those of the last packet. */
  fields: Fields;
  window: Window;
  /** How many packets came before the current one. It stops counting before it would wrap around. */
  packets: i32;
  private coverageRun: i32;

  isSameFlow(): bool {
    const chain = currentDissection().staticChain;
    return lengthOf(chain) == lengthOf(this.staticChain) && chainStartsWith(this.staticChain, chain);
  }

  /** The CRC over the dissected packet's headers. */
  headerCrc(kind: Crc): u32 {
    return headerCrc(kind, currentDissection().packet, currentDissection().headerLength, this.staticCrcs);
  }

  /** Takes in the dissected packet. Says whether there was memory for its lists. */
  observe(): bool {
    const fields = this.fields;
    const lastSn = fields.sn;
    const transport = currentDissection().transport;
    if (generatesSn(this.profile)) fields.sn++;
    else if (hasRtp(this.profile)) fields.moveSnTo(currentDissection().fields.sn);
    else fields.sn = getU32(transport, IDENTIFIER_LENGTH);
    const snStep = fields.sn - lastSn;

    let changes = isOther(this.profile, Profile.LinkAssisted) && snStep != 1 ? Change.SnBreak : 0;
    for (let level = 0; level < i32(fields.ipCount); level++) {
      changes |= this.placeAt(level, this.observeIp(level, snStep));
    }
    if (hasPorts(this.profile)) changes |= this.observeUdp(transport);
    if (hasRtp(this.profile)) changes |= this.observeRtp(snStep);
    const listChanges = this.observeLists();
    this.window.unsent |= changes | (listChanges == OUT_OF_MEMORY ? Change.Dynamic : listChanges);
    if (changes | listChanges) this.staticCrcs.forget();
    return listChanges != OUT_OF_MEMORY;
  }

  /** An IR or IR-DYN sets CFP and CFI by its own coverage (RFC 4019 section 5.2.2). */
  resetCoverage(): void {
    const fields = this.fields;
    const kind = fields.coverage == lengthOf(currentDissection().transport) ? Coverage.Inferred : Coverage.Present;
    if (kind != fields.coverageKind) this.window.unsent |= Change.Coverage;
    fields.coverageKind = u8(kind);
  }

  private placeAt(level: i32, changes: i32): i32 {
    const shift = level == this.fields.innerLevel ? 0 : OUTER_SHIFT;
    return ((changes & Change.AnyIp) << shift) | (changes & ~Change.AnyIp);
  }

  private observeIp(level: i32, snStep: u32): i32 {
    const ip = this.fields.ip(level);
    const next = currentDissection().fields.ip(level);
    let flags = i32(next.flags);
    if (next.has(IpFlag.Ipv4)) {
      const mayBeStatic = !this.channel.strict || isOther(this.profile, Profile.Ip) || hasUdpLite(this.profile);
      const pattern = element<IdPattern>(this.idPatterns, level);
      if (this.packets == 0) flags |= firstIdBehaviour(next.identification, mayBeStatic);
      else flags |= pattern.choose(ip, next.identification, snStep, mayBeStatic, this.packets == 1);
    }
    const flipped = flags ^ ip.flags;
    let changes = 0;
    if (next.typeOfService != ip.typeOfService) changes |= Change.TypeOfService;
    if (next.timeToLive != ip.timeToLive) changes |= Change.TimeToLive;
    if (flipped & IpFlag.DontFragment) changes |= Change.DontFragment;
    if (flipped & (IpFlag.Random | IpFlag.NetworkByteOrder)) changes |= Change.IdBehaviour;
    if (flipped & IpFlag.Static) changes |= Change.Dynamic;
    ip.typeOfService = next.typeOfService;
    ip.timeToLive = next.timeToLive;
    ip.flags = u8(flags);
    ip.setIdentification(next.identification, this.fields.sn);
    return changes;
  }

  private observeUdp(transport: Slice): i32 {
    const fields = this.fields;
    const udp = UdpHeader.of(transport);
    const hadChecksum = fields.hasChecksum;
    fields.checksum = u16(udp.checksum);
    fields.hasChecksum = hasUdpLite(this.profile) || fields.checksum != 0;
    if (!hasUdpLite(this.profile)) return fields.hasChecksum != hadChecksum ? Change.Dynamic : 0;

    const was = fields.coverageKind;
    let kind = udp.length == fields.coverage ? Coverage.Fixed : Coverage.Present;
    if (i32(udp.length) == lengthOf(transport)) kind = Coverage.Inferred;
    this.coverageRun = kind == Coverage.Present ? 0 : min(this.coverageRun + 1, STEADY_COVERAGE);
    if (was != Coverage.Present || this.coverageRun == STEADY_COVERAGE) fields.coverageKind = u8(kind);
    fields.coverage = u16(udp.length);
    return fields.coverageKind != was ? Change.Coverage : 0;
  }

  private observeRtp(snStep: u32): i32 {
    const fields = this.fields;
    const next = currentDissection().fields;
    let changes = 0;
    if (this.packets > 0) {
      // The first stride is always sent, since the CID's last flow may have left another behind.
      const isFirst = this.packets == 1;
      const stride = this.stridePattern.choose(fields.stride, next.timestamp - fields.timestamp, snStep, isFirst);
      if (isFirst || stride != fields.stride) changes |= Change.Stride;
      fields.stride = stride;
    }
    if (next.payloadType != fields.payloadType) changes |= Change.PayloadType;
    if (next.rtpFlags != fields.rtpFlags) changes |= Change.RtpFlags;
    if ((next.rtpFlags ^ fields.rtpFlags) & RtpFlag.Version) changes |= Change.Dynamic;
    fields.payloadType = next.payloadType;
    fields.rtpFlags = next.rtpFlags;
    fields.marker = next.marker;
    fields.timestamp = next.timestamp;
    return changes;
  }

  private observeLists(): i32 {
    const pending = this.window.pending;
    let changes = 0;
    for (let level = 0; level <= i32(this.fields.ipCount); level++) {
      const isCsrc = level == i32(this.fields.ipCount);
      const list = isCsrc ? CSRC_LIST : level;
      const encoder = ListEncoder.of(this, list);
      const inDoubt = isCsrc ? pending & Change.Csrc : changesAt(pending, this.fields, level) & Change.List;
      if (encoder && !inDoubt && !(pending & (Change.Dynamic | Change.Static))) encoder.confirm();
      const found = ListEncoder.observe(this, list, this.fields.sn);
      if (found == OUT_OF_MEMORY) return OUT_OF_MEMORY;
      changes |= !isCsrc ? this.placeAt(level, found) : found != 0 ? Change.Csrc : 0;
    }
    return changes;
  }
}
