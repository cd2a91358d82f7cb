/** The host compiles this file too. The numbers are stored on boards or cross the air. */

export enum Verdict {
  None = 0,
  Protect = 1,
  Bypass = 2,
  Discard = 3,
}

/** Where the context parameters that an SA does not hold come from (thesis 4.7.1). */
export enum Mode {
  /** No compression: standard ESP. */
  Off = 0,
  Strict = 1,
  Preset = 2,
  Sync = 3,
}

/** The IPv6 fields that are sent rather than reset, as bits. */
export enum Kept {
  TrafficClass = 1,
  FlowLabel = 2,
  HopLimit = 4,
}

/** In a configuration, a width that takes sync mode's default. */
export const DEFAULT_WIDTH = 0xff;
export const PRESET_HOP_LIMIT = 255;
/** The ROHC ICV that we ask for. ESP's ICV keeps forgers out; this one catches a wrong decompression. */
export const ROHC_ICV_LENGTH = 4;
