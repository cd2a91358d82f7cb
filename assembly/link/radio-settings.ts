import { getU32, getU8, lengthOf, Slice } from "../base/slice";

export const RADIO_SETTINGS_LENGTH = 10;

/** What both ends of a LoRa link must agree on, and the transmit power. */
@unmanaged
export class RadioSettings {
  frequencyHz: u32;
  /** A `Region`. */
  region: i32;
  spreadingFactor: i32;
  bandwidthKhz: i32;
  /** The denominator of 4/5 to 4/8. */
  codingRate: i32;
  powerDbm: i32;
  syncWord: u32;

  /** Reads the form that is stored and crosses the UART. False if LoRa has no such modulation. */
  decode(encoded: Slice): bool {
    if (lengthOf(encoded) != RADIO_SETTINGS_LENGTH) return false;
    const bandwidthSteps = getU8(encoded, 6);
    this.frequencyHz = getU32(encoded, 0);
    this.region = getU8(encoded, 4);
    this.spreadingFactor = getU8(encoded, 5);
    this.bandwidthKhz = 125 << bandwidthSteps;
    this.codingRate = getU8(encoded, 7);
    this.powerDbm = i8(getU8(encoded, 8));
    this.syncWord = getU8(encoded, 9);
    return (
      bandwidthSteps <= 2 &&
      this.spreadingFactor >= 7 &&
      this.spreadingFactor <= 12 &&
      this.codingRate >= 5 &&
      this.codingRate <= 8
    );
  }

  get symbolMicroseconds(): i32 {
    return (1000 << this.spreadingFactor) / this.bandwidthKhz;
  }

  /** Semtech requires it once a symbol lasts more than 16 ms. */
  get lowDataRateOptimisation(): bool {
    return this.symbolMicroseconds > 16_000;
  }
}
