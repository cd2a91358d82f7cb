import { addressOf, copy, getU32, Slice, slice } from "../base/slice";
import { DEFAULT_WIDTH, Kept, Mode, PRESET_HOP_LIMIT } from "./vocabulary";

export const PARAMETERS_LENGTH = 10;
const ALL_KEPT = Kept.TrafficClass | Kept.FlowLabel | Kept.HopLimit;
const WHOLE_FIELD: u8 = 32;
const PRESET_BITS: u8 = 4;
/** With the one-bit RuleID these fill a byte. Two SPI bits tell apart the three SAs of a rekey. */
const SYNC_SPI_BITS: u8 = 2;
const SYNC_SEQUENCE_BITS: u8 = 5;

/** The negotiated context parameters (thesis 4.6.1), laid out as in the notify payload. */
@unmanaged
export class Parameters {
  mode: u8;
  spiBits: u8;
  sequenceBits: u8;
  /** Bits of `Kept`. */
  kept: u8;
  trafficClass: u8;
  hopLimit: u8;

  @inline static of(bytes: Slice): Parameters {
    return changetype<Parameters>(addressOf(bytes, 0, PARAMETERS_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), PARAMETERS_LENGTH);
  }

  get flowLabel(): u32 {
    return getU32(this.bytes, offsetof<Parameters>());
  }

  /** Fills in what the mode fixes or defaults. False if a value is out of range. */
  complete(): bool {
    if (this.mode == Mode.Sync) {
      if (this.spiBits == DEFAULT_WIDTH) this.spiBits = SYNC_SPI_BITS;
      if (this.sequenceBits == DEFAULT_WIDTH) this.sequenceBits = SYNC_SEQUENCE_BITS;
      const widthsFit = this.spiBits <= WHOLE_FIELD && this.sequenceBits >= 1 && this.sequenceBits <= WHOLE_FIELD;
      return widthsFit && i32(this.kept) <= ALL_KEPT && this.flowLabel >> 20 == 0;
    }
    const mode = this.mode;
    memory.fill(changetype<usize>(this), 0, PARAMETERS_LENGTH);
    this.mode = mode;
    this.spiBits = this.sequenceBits = mode == Mode.Preset ? PRESET_BITS : WHOLE_FIELD;
    this.kept = mode == Mode.Preset ? 0 : u8(ALL_KEPT);
    this.hopLimit = u8(PRESET_HOP_LIMIT);
    return i32(mode) < Mode.Sync;
  }

  /**
   * Turns a peer's parameters into what suits both ends: the wider of each width, and every field
   * kept that either keeps or that they would reset differently. Agreeing again changes nothing.
   */
  agreeWith(ours: Parameters): void {
    if (i32(min(ours.mode, this.mode)) <= Mode.Strict) {
      if (ours.mode < this.mode) copy(this.bytes, ours.bytes);
      return;
    }
    this.mode = max(this.mode, ours.mode);
    this.spiBits = max(this.spiBits, ours.spiBits);
    this.sequenceBits = max(this.sequenceBits, ours.sequenceBits);
    this.kept |= ours.kept;
    if (this.trafficClass != ours.trafficClass) this.kept |= u8(Kept.TrafficClass);
    if (this.flowLabel != ours.flowLabel) this.kept |= u8(Kept.FlowLabel);
    if (this.hopLimit != ours.hopLimit) this.kept |= u8(Kept.HopLimit);
  }
}
