/** An upper bound on the stack, from the frames and calls in the machine code. */
import { ThinwireError } from "../errors.js";
import { run } from "../firmware/tools.js";

interface Routine {
  readonly name: string;
  readonly frameBytes: number;
  /** Addresses that it branches to. Those where a routine starts are calls. */
  readonly targets: readonly number[];
}

const WORD_BYTES = 4;
/** Eight registers, and a word of alignment. */
const EXCEPTION_FRAME_BYTES = 36;

function frameBytesOf(body: string): number {
  const pushes = [...body.matchAll(/\t(?:push\S*\t|stmdb\S*\tsp!, )\{(.*)\}/g)].map(
    ([, list = ""]) => list.split(",").length * WORD_BYTES,
  );
  const reservations = [...body.matchAll(/\tsub\S*\tsp, (?:sp, )?#(\d+)|\[sp, #-(\d+)\]!/g)].map(([, a, b]) =>
    Number(a ?? b),
  );
  return [...pushes, ...reservations].reduce((sum, bytes) => sum + bytes, 0);
}

async function readRoutines(file: string): Promise<Map<number, Routine>> {
  const listing = await run("arm-none-eabi-objdump", ["--disassemble", "--no-show-raw-insn", file]);
  return new Map(
    [...listing.matchAll(/^([0-9a-f]+) <(.*)>:\n((?:.+\n)*)/gm)].map(([, start = "", name = "", body = ""]) => {
      const targets = [...body.matchAll(/\tb\S*\t([0-9a-f]+) </g)].map(([, target = ""]) => parseInt(target, 16));
      return [parseInt(start, 16), { name, frameBytes: frameBytesOf(body), targets }];
    }),
  );
}

/** The deepest chain of direct calls that starts at a routine which nothing calls directly. */
function deepestChain(routines: ReadonlyMap<number, Routine>, ignoredRoot?: string): number {
  const depths = new Map<number, number | "open">();
  const depthAt = (address: number): number => {
    const routine = routines.get(address);
    const known = depths.get(address);
    if (known === "open")
      throw new ThinwireError("unbounded-stack", `${routine?.name} is recursive, so the stack has no bound`);
    if (!routine || known !== undefined) return known ?? 0;
    depths.set(address, "open");
    const depth = routine.frameBytes + Math.max(0, ...routine.targets.map(depthAt));
    depths.set(address, depth);
    return depth;
  };
  const called = new Set([...routines.values()].flatMap(({ targets }) => targets));
  const roots = [...routines].filter(([address, { name }]) => !called.has(address) && name !== ignoredRoot);
  return Math.max(...roots.map(([address]) => depthAt(address)));
}

/**
 * The module's deepest chain, with an import on top of it and an interrupt on top of that.
 * @param entryBytes The stack in use when C enters the module.
 */
export async function worstStackBytes(
  image: { objectFile: string; elfFile: string },
  entryBytes: number,
): Promise<number> {
  const module = deepestChain(await readRoutines(image.objectFile));
  const importOrHandler = deepestChain(await readRoutines(image.elfFile), "reset_handler");
  return entryBytes + module + importOrHandler + EXCEPTION_FRAME_BYTES + importOrHandler;
}
