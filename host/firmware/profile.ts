/** Counts the instructions that each address executes, from QEMU's log of the blocks that it translates and runs. */
import { spawn } from "node:child_process";
import { createInterface } from "node:readline";
import { QEMU, qemuArguments } from "./qemu.js";

/** How often the instruction at each address ran. */
export type Trace = Map<number, number>;

function expand(runs: ReadonlyMap<readonly number[], number>): Trace {
  const trace: Trace = new Map();
  for (const [block, count] of runs) {
    for (const address of block) trace.set(address, (trace.get(address) ?? 0) + count);
  }
  return trace;
}

/** One trace for each stretch between an odd and the next even call of the function at `marker`. */
export async function traceBetweenCalls(image: string, marker: number): Promise<Trace[]> {
  const commandLine = [...qemuArguments(image, "null"), "-semihosting", "-d", "in_asm,exec,nochain"];
  const qemu = spawn(QEMU, commandLine, { stdio: ["ignore", "ignore", "pipe"] });
  const blocks = new Map<string, readonly number[]>();
  const traces: Trace[] = [];
  let translated: number[] = [];
  let runs: Map<readonly number[], number> | undefined;

  const lines = createInterface({ input: qemu.stderr }).on("line", (line) => {
    if (line.startsWith("0x")) translated.push(parseInt(line, 16));
    if (!line.startsWith("Trace")) return;
    // A block is known by where QEMU keeps its translation, and first runs right after it is translated.
    const id = line.slice(0, line.indexOf("["));
    if (translated.length > 0) {
      blocks.set(id, translated);
      translated = [];
    }
    const block = blocks.get(id) ?? [];
    if (block[0] !== marker) {
      runs?.set(block, (runs.get(block) ?? 0) + 1);
    } else if (runs) {
      traces.push(expand(runs));
      runs = undefined;
    } else {
      runs = new Map();
    }
  });
  await new Promise((resolve) => lines.once("close", resolve));
  return traces;
}
