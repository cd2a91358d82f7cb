/** What each region allows: bands, power, duty cycle, dwell time and frame size. */
import { airtimeMilliseconds } from "./airtime";
import { RadioSettings } from "./radio-settings";
import { Region } from "./region-names";

export const LARGEST_FRAME = 250;
/** Below this, a fragment has no room for a useful tile. */
const SMALLEST_FRAME_LIMIT = 20;
const US915_DWELL_MILLISECONDS = 400;
export const UNLIMITED_PERMILLE = 1000;

@unmanaged
class Band {
  region: i32;
  firstKhz: i32;
  lastKhz: i32;
  permille: i32;
  powerDbm: i32;
}

const BAND_COUNT = 7;
/** ETSI EN 300 220-2 annex B, and 47 CFR 15.247. */
// prettier-ignore
const BANDS = memory.data<i32>([
  Region.EU868, 863_000, 865_000,    1, 14,
  Region.EU868, 865_000, 868_000,   10, 14,
  Region.EU868, 868_000, 868_600,   10, 14,
  Region.EU868, 868_700, 869_200,    1, 14,
  Region.EU868, 869_400, 869_650,  100, 27,
  Region.EU868, 869_700, 870_000,   10, 14,
  Region.US915, 902_000, 928_000, 1000, 30,
]);

/** The share of time that a station may transmit, or 0 if these settings are not allowed at all. */
export function dutyCyclePermille(radio: RadioSettings): i32 {
  if (radio.region == Region.None) return UNLIMITED_PERMILLE;
  if (largestFrame(radio) < SMALLEST_FRAME_LIMIT) return 0;
  const centre = i32(radio.frequencyHz / 1000);
  const reach = radio.bandwidthKhz / 2;
  for (let i = 0; i < BAND_COUNT; i++) {
    const band = changetype<Band>(BANDS + i * offsetof<Band>());
    if (band.region != radio.region || centre - reach < band.firstKhz || centre + reach > band.lastKhz) continue;
    return radio.powerDbm <= band.powerDbm ? band.permille : 0;
  }
  return 0;
}

/** The longest frame, link address included. */
export function largestFrame(radio: RadioSettings): i32 {
  if (radio.region == Region.US915 && radio.bandwidthKhz < 500) {
    let length = LARGEST_FRAME;
    while (length > 0 && airtimeMilliseconds(radio, length) > US915_DWELL_MILLISECONDS) length--;
    return length;
  }
  return radio.spreadingFactor <= 8 ? LARGEST_FRAME : radio.spreadingFactor == 9 ? 123 : 59;
}
