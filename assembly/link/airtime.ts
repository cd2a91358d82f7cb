import { RadioSettings } from "./radio-settings";

export const PREAMBLE_SYMBOLS = 8;

/** Time on air of a frame with an explicit header and a payload CRC (SX1272 datasheet, 4.1.1.7). */
export function airtimeMicroseconds(radio: RadioSettings, frameLength: i32): i32 {
  const bits = 8 * frameLength - 4 * radio.spreadingFactor + 28 + 16;
  const bitsPerBlock = 4 * (radio.spreadingFactor - (radio.lowDataRateOptimisation ? 2 : 0));
  const blocks = (max(bits, 0) + bitsPerBlock - 1) / bitsPerBlock;
  const payloadSymbols = 8 + blocks * radio.codingRate;
  // The sync word and the start-of-frame mark add four symbols and a quarter.
  return (4 * (PREAMBLE_SYMBOLS + payloadSymbols) + 17) * (radio.symbolMicroseconds >> 2);
}

/** Rounded up. */
export function airtimeMilliseconds(radio: RadioSettings, frameLength: i32): i32 {
  return (airtimeMicroseconds(radio, frameLength) + 999) / 1000;
}
