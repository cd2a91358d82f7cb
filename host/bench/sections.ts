import { cortexM4 } from "./cortex-m4.js";
import { handshake } from "./handshake.js";
import { rohc, rohcOnCortexM4 } from "./rohc.js";
import type { BenchSection } from "./section.js";

/** What `thinwire bench` measures, in order. */
export const SECTIONS: readonly BenchSection[] = [cortexM4, handshake, rohc, rohcOnCortexM4];
