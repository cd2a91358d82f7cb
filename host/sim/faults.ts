import type { Range } from "../config/connection.js";
import type { SeededRandom } from "./random.js";

/** Each probability applies to every frame. */
export interface FaultOptions {
  readonly loss?: number;
  readonly duplicate?: number;
  /** The frame arrives after the next one in its direction. */
  readonly reorder?: number;
  /** One bit flips, and the radio's CRC misses it. */
  readonly corrupt?: number;
  /** Data frames to lose, counted from 1 over both directions. */
  readonly drop?: Range<number>;
}

/** What a bad channel does to frames. */
export class Faults {
  private dataFrames = 0;
  private readonly held = { up: [] as Uint8Array[], down: [] as Uint8Array[] };

  constructor(
    private readonly options: FaultOptions,
    private readonly random: SeededRandom,
  ) {}

  /** What arrives once `frame` has been sent, or undefined if it is lost. */
  apply(frame: Uint8Array, direction: "up" | "down", isData: boolean): Uint8Array[] | undefined {
    const { options, random } = this;
    const { loss = 0, duplicate = 0, reorder = 0, corrupt = 0, drop } = options;
    const dropped = isData && ++this.dataFrames >= (drop?.first ?? Infinity) && this.dataFrames <= drop!.last;
    if (random.chance(loss) || dropped) return undefined;
    const heard = random.chance(corrupt) ? this.flipBit(frame) : frame;
    const copies = random.chance(duplicate) ? [heard, heard] : [heard];
    if (this.held[direction].length > 0 || !random.chance(reorder)) return [...copies, ...this.release(direction)];
    this.held[direction] = copies;
    return [];
  }

  /** The frames that still wait to be overtaken. */
  release(direction: "up" | "down"): Uint8Array[] {
    return this.held[direction].splice(0);
  }

  private flipBit(frame: Uint8Array): Uint8Array {
    const bit = this.random.below(8 * frame.length);
    return frame.map((byte, index) => (index === bit >> 3 ? byte ^ (1 << (bit & 7)) : byte));
  }
}
