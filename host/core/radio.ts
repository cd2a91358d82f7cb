import { Region } from "../../assembly/link/region-names.js";
import type { RadioSettings } from "../config/connection.js";

const REGIONS = { none: Region.None, EU868: Region.EU868, US915: Region.US915 } as const;

/** The form that `RadioSettings.decode` reads in the core. */
export function encodeRadioSettings(radio: RadioSettings): Uint8Array {
  const encoded = Buffer.from([
    ...[0, 0, 0, 0],
    REGIONS[radio.region],
    radio.spreadingFactor,
    Math.log2(radio.bandwidthKhz / 125),
    radio.codingRate,
    radio.powerDbm,
    radio.syncWord,
  ]);
  encoded.writeUInt32BE(radio.frequencyHz);
  return encoded;
}
