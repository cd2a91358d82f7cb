/** Instructions on a Cortex-M4, and the default image's size. docs/performance.md gives the method. */
import { buildFirmware } from "../firmware/build.js";
import { STACK_BYTES } from "../firmware/layout.js";
import { measure, type Measurement } from "../firmware/measure.js";
import type { Progress } from "../firmware/tools.js";
import { endpointWorkload } from "./endpoint-workload.js";
import { defaultPrimitives, optionalPrimitives } from "./primitive-workloads.js";
import { schcWorkload } from "./schc-workload.js";
import type { BenchSection, Figures } from "./section.js";
import { worstStackBytes } from "./stack.js";

export const WORKLOADS = {
  schc: schcWorkload,
  endpoint: endpointWorkload,
  primitives: defaultPrimitives,
  "optional-primitives": optionalPrimitives,
} as const;

/** The interpreter keeps its translation of a module in RAM, where the whole endpoint does not fit. */
const INTERPRETED = [schcWorkload, defaultPrimitives];

function instructionsOf({ operations }: Measurement, prefix = ""): Figures {
  return Object.fromEntries(
    Object.entries(operations).map(([label, { instructions }]) => [prefix + label, instructions]),
  );
}

async function measureAll(progress: Progress): Promise<Figures> {
  const firmware = await buildFirmware({ progress });
  const compiled: Measurement[] = [];
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    progress(`counting instructions: ${name}`);
    compiled.push(await measure(workload()));
  }
  progress("counting instructions in the interpreter");
  const interpreted: Measurement[] = [];
  for (const workload of INTERPRETED) interpreted.push(await measure({ ...workload(), engine: "interpreter" }));

  const { callInstructions, callStackBytes } = compiled[0]!;
  return {
    ...Object.assign({}, ...compiled.map((measurement) => instructionsOf(measurement))),
    ...Object.assign({}, ...interpreted.map((measurement) => instructionsOf(measurement, "interpreted_"))),
    call_into_module: callInstructions,
    flash_bytes: firmware.flashBytes,
    ram_bytes: firmware.ramBytes,
    worst_stack_bytes: await worstStackBytes(firmware, callStackBytes),
    reserved_stack_bytes: STACK_BYTES,
  };
}

export const cortexM4: BenchSection = {
  name: "cortex_m4",
  title: "Cortex-M4: instructions in QEMU, under WAMR with bounds checks",
  measure: measureAll,
};
