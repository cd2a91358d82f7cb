import { cortexM4 } from "./cortex-m4.js";
import { desktop } from "./desktop.js";
import { gateway } from "./gateway.js";
import { handshake } from "./handshake.js";
import { rohc, rohcOnCortexM4 } from "./rohc.js";
import type { BenchSection } from "./section.js";

/** What `thinwire bench` measures, in order. */
export const SECTIONS: readonly BenchSection[] = [cortexM4, desktop, gateway, handshake, rohc, rohcOnCortexM4];
