/** Seeded mutation fuzzing. FUZZ_RUNS sets the inputs per parser, and FUZZ_SEED varies them. */
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { ThinwireError } from "../../dist/host/errors.js";
import { SeededRandom } from "../../dist/host/sim/random.js";
import { root, toHex } from "./environment.js";

const EDGE_BYTES = [0, 1, 0x7f, 0x80, 0xfe, 0xff];

/** From here on, this process loads builds of these modules that trap on any slice overrun. */
export function useCheckedCore(...modules) {
  execFileSync(process.execPath, [join(root, "dist", "scripts", "build-core.js"), "--checked", ...modules]);
  process.env.THINWIRE_WASM_DIR = join(root, "build", "checked");
}

export function mutate(sample, random) {
  let bytes = Array.from(sample);
  for (let edits = 1 + random.below(4); edits > 0; edits--) {
    const at = random.below(bytes.length);
    const kind = random.below(8);
    if (kind < 2) bytes[at] ^= 1 << random.below(8);
    else if (kind === 2) bytes[at] = random.below(256);
    else if (kind === 3) bytes[at] = EDGE_BYTES[random.below(EDGE_BYTES.length)];
    else if (kind === 4) bytes = bytes.slice(0, at);
    else if (kind === 5) bytes.splice(at, 1 + random.below(8));
    else if (kind === 6) bytes.splice(at, 0, ...random.bytes(1 + random.below(8)));
    else bytes.splice(random.below(bytes.length), 0, ...bytes.slice(at, at + random.below(32)));
  }
  return Uint8Array.from(bytes);
}

/** Feeds `parse` mutations of `samples`. It may return or throw a ThinwireError, and nothing else. */
export async function fuzz(samples, parse, quickRuns = 5000) {
  const random = new SeededRandom(Number(process.env.FUZZ_SEED ?? 1));
  const runs = Number(process.env.FUZZ_RUNS ?? quickRuns);
  for (let run = 0; run < runs; run++) {
    const index = random.below(samples.length);
    const input = mutate(samples[index], random);
    try {
      await parse(input, index, random);
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw new Error(`run ${run}, input ${toHex(input)}`, { cause: error });
    }
  }
}
