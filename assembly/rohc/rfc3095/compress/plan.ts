/** Finds the shortest compressed header that decodes rightly against every reference in the window. */
import { placeStatic } from "../../../base/arena";
import { lowBits } from "../../../base/bits";
import { Profile } from "../../constants";
import { fitsLsb, sdvlBits } from "../../encoding";
import { hasRtp, snShift } from "../family";
import { decodeTimestamp, Fields, NO_LEVEL } from "../fields";
import { allowedFormats, Field, Format, FormatSet, HEADER_BITS_BYTES, HeaderBits, isIn } from "../formats";
import { Change, OUTER_SHIFT, Window } from "./window";

export const IP_ID_BITS = 16;
export const EXTENSION_3_SN_BITS = 8;
const MAX_SDVL_OCTETS = 4;
const NO_FIT = -1;
@lazy
const BITS = memory.data(HEADER_BITS_BYTES, 8);

/** The changes of one IP level, in the places that `Change` names. */
export function changesAt(changes: i32, fields: Fields, level: i32): i32 {
  return (level == fields.innerLevel ? changes : changes >> OUTER_SHIFT) & Change.AnyIp;
}

@unmanaged
export class Plan {
  base: Format;
  extension: Format;
  /** The rest is for Extension 3. */
  timestampOctets: i32;
  isScaled: bool;
  hasSn: bool;
  hasId: bool;
  hasOuterId: bool;

  /** Scratch space for the fields' bits. */
  @inline get bits(): HeaderBits {
    return changetype<HeaderBits>(BITS);
  }
}

@unmanaged
export class Planner {
  private profile: Profile;
  private fields: Fields;
  private window: Window;
  private pending: i32;
  private plan: Plan;
  /** Twice the best length so far, plus one for a weak CRC, so that a strong one wins a tie. */
  private cost: i32;

  /** The best header whose base is in `formats`, or null if none will do. */
  static choose(profile: Profile, fields: Fields, window: Window, pending: i32, formats: FormatSet): Plan | null {
    const planner = placeStatic<Planner>();
    planner.profile = profile;
    planner.fields = fields;
    planner.window = window;
    planner.pending = pending;
    planner.plan = placeStatic<Plan>();
    planner.cost = i32.MAX_VALUE;
    formats &= allowedFormats(fields, hasRtp(profile));
    if (pending & Change.NeedsExtension3) formats &= FormatSet.Type2;
    for (; formats != 0; formats &= formats - 1) {
      planner.tryBase(ctz(formats));
      if (planner.cost < 2 * 2) break;
    }
    return planner.cost == i32.MAX_VALUE ? null : planner.plan;
  }

  private tryBase(base: Format): void {
    const bits = this.plan.bits;
    for (let step = 0; step <= Format.Extension3 - Format.Extension0 + 1; step++) {
      const extension = step == 0 ? Format.None : Format.Extension0 + step - 1;
      bits.clear();
      let length = bits.measure(base, base);
      if (extension == Format.Extension3) return this.tryExtension3(base, length);
      if (extension != Format.None) length += bits.measure(extension, base);
      if (2 * length >= this.cost) continue;
      if (!(this.pending & Change.NeedsExtension3) && this.allFit(bits)) this.offer(base, extension, length);
      if (bits.of(Field.More).count == 0) return;
    }
  }

  private allFit(bits: HeaderBits): bool {
    return (
      (!this.fields.marker || bits.of(Field.Marker).count > 0) &&
      this.snFits(bits.of(Field.Sn).count) &&
      this.timestampFits(bits.of(Field.Ts).count, true) &&
      this.idFits(this.fields.idLevel, bits.of(Field.Id).count) &&
      this.outerIdFits(bits.of(Field.OuterId).count)
    );
  }

  /** The length leaves out what Extension 3 carries with any base header. */
  private tryExtension3(base: Format, length: i32): void {
    const bits = this.plan.bits;
    if (bits.of(Field.More).count == 0 || 2 * (length + 1) >= this.cost) return;
    const snBits = bits.of(Field.Sn).count;
    const hasSn = !this.snFits(snBits);
    if (hasSn && !this.snFits(snBits + EXTENSION_3_SN_BITS)) return;

    const scaledOctets = this.timestampOctets(bits.of(Field.Ts).count, true);
    const unscaledOctets = scaledOctets == 0 ? NO_FIT : this.timestampOctets(bits.of(Field.Ts).count, false);
    const isScaled = u32(scaledOctets) <= u32(unscaledOctets);
    const octets = isScaled ? scaledOctets : unscaledOctets;
    if (octets == NO_FIT) return;

    const hasId = !this.idFits(this.fields.idLevel, bits.of(Field.Id).count);
    const hasOuterId = !this.outerIdFits(0);
    length += 1 + i32(hasSn) + octets + (hasId ? 2 : 0) + (hasOuterId ? 3 : 0);
    if (this.fields.marker && bits.of(Field.Marker).count == 0) length++;
    if (!this.offer(base, Format.Extension3, length)) return;
    const plan = this.plan;
    plan.timestampOctets = octets;
    plan.isScaled = isScaled;
    plan.hasSn = hasSn;
    plan.hasId = hasId;
    plan.hasOuterId = hasOuterId;
  }

  private offer(base: Format, extension: Format, length: i32): bool {
    const cost = 2 * length + i32(isIn(base, FormatSet.WeakCrc | FormatSet.NoCrc));
    if (cost >= this.cost) return false;
    this.cost = cost;
    this.plan.base = base;
    this.plan.extension = extension;
    return true;
  }

  private snFits(count: i32): bool {
    const shift = snShift(this.profile, count);
    for (let i = 0; i < this.window.count; i++) {
      if (!fitsLsb(this.fields.sn, count, this.window.at(i).sn, shift)) return false;
    }
    return true;
  }

  private timestampOctets(baseBits: i32, scaled: bool): i32 {
    for (let octets = 0; octets <= MAX_SDVL_OCTETS; octets++) {
      if (this.timestampFits(baseBits + sdvlBits(octets), scaled)) return octets;
    }
    return NO_FIT;
  }

  private timestampFits(count: i32, scaled: bool): bool {
    if (!hasRtp(this.profile)) return true;
    const fields = this.fields;
    const timestamp = fields.timestamp;
    const stride = scaled ? fields.stride : 1;
    // A new stride goes with an unscaled timestamp, which takes bits; a stride of 0 scales nothing (RFC 4815 section 4).
    if (scaled ? this.pending & Change.Stride || (stride == 0 && count > 0) : count == 0) return false;
    for (let i = 0; i < this.window.count; i++) {
      const reference = this.window.at(i);
      // A wraparound moves TS_OFFSET, and only an unscaled timestamp is sure to set it anew (section 4.4.2).
      if (stride > 1 && timestamp % stride != reference.timestamp % stride) return false;
      const decoded =
        count == 0
          ? reference.timestamp + (fields.sn - reference.sn) * stride
          : decodeTimestamp((timestamp / stride) & lowBits(count), count, reference.timestamp, stride);
      if (decoded != timestamp) return false;
    }
    return true;
  }

  private idFits(level: i32, count: i32): bool {
    if (level == NO_LEVEL || count >= IP_ID_BITS || !this.fields.ip(level).isSequential) return true;
    if (changesAt(this.pending, this.fields, level) & Change.IdBehaviour) return false;
    const offset = this.fields.ip(level).offset;
    for (let i = 0; i < this.window.count; i++) {
      if (!fitsLsb(offset, count, this.window.at(i).offset(level), 0, IP_ID_BITS)) return false;
    }
    return true;
  }

  /** The outer IP-ID has bits of its own only when the inner one takes the usual ones. */
  private outerIdFits(count: i32): bool {
    return this.fields.idLevel == 1 ? this.idFits(0, count) : count == 0;
  }
}
