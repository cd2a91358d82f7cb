/**
 * The F411 has no random number generator. Security rests on the seed that the host gives; noise
 * from the ADC and the radio is mixed in as well, and is credited with nothing.
 */
import { setU8, slice, Slice, wipe } from "../../base/slice";
import { Status } from "../../base/status";
import { fillRandom, mixRandom, seedRandom } from "../../crypto/random";
import { noise } from "../../link/hal";
import { sampleRadioNoise } from "./air";
import { storage } from "./storage";

const NOISE_LENGTH = 64;
const NOISE = memory.data(NOISE_LENGTH);

/** Seeds the generator, and draws the next boot's seed from it. That must be stored before any other use. */
export function renewSeed(seed: Slice): void {
  const samples = slice(NOISE, NOISE_LENGTH);
  seedRandom(seed);
  for (let i = 0; i < NOISE_LENGTH; i++) setU8(samples, i, noise());
  mixRandom(samples);
  wipe(samples);
  fillRandom(storage.seed);
  storage.hasSeed = true;
}

/** Whether this boot may use the generator: only if no later one can start from the same seed. */
export function seedThisBoot(): Status {
  if (!storage.hasSeed) return Status.NotSeeded;
  renewSeed(storage.seed);
  storage.boots++;
  return storage.save() ? Status.Ok : Status.StorageFailed;
}

export function mixRadioNoise(): void {
  const samples = slice(NOISE, NOISE_LENGTH);
  if (sampleRadioNoise(samples)) mixRandom(samples);
  wipe(samples);
}
