/** One pass of the traffic over a lossy link. */
import { ThinwireError } from "../errors.js";
import { SeededRandom } from "../sim/random.js";
import type { Channel } from "./contenders.js";

export interface TimedPacket {
  readonly bytes: Uint8Array;
  readonly timeMs: number;
}

export interface Link {
  /** The chance that a frame is lost, the same in both directions. */
  readonly loss: number;
  readonly seed: number;
  /** How long feedback takes to reach the compressor; undefined if there is no way back. */
  readonly feedbackDelayMs: number | undefined;
}

export interface Trial {
  readonly frameLengths: number[];
  readonly feedbackLengths: number[];
  /** Packets that came out bit for bit. */
  delivered: number;
  /** Packets that came out with a wrong header. */
  damaged: number;
}

export function unlessRefused<T>(attempt: () => T): T | undefined {
  try {
    return attempt();
  } catch (error) {
    if (error instanceof ThinwireError) return undefined;
    throw error;
  }
}

export function runTrial([compressor, decompressor]: Channel, packets: readonly TimedPacket[], link: Link): Trial {
  // The way back draws its own numbers, so that every scheme loses the very same packets.
  const [forward, backward] = [new SeededRandom(link.seed), new SeededRandom(~link.seed)];
  const trial: Trial = { frameLengths: [], feedbackLengths: [], delivered: 0, damaged: 0 };
  const returning: TimedPacket[] = [];
  let returned = 0;
  let now = 0;
  for (const [i, { bytes, timeMs }] of packets.entries()) {
    // Where captures were joined, their clock may jump back.
    now += Math.max(timeMs - (packets[i - 1]?.timeMs ?? timeMs), 0);
    while (returned < returning.length && returning[returned]!.timeMs <= now)
      compressor.takeFeedback(returning[returned++]!.bytes);
    const isLost = forward.chance(link.loss);
    const frame = unlessRefused(() => compressor.compress(bytes, now));
    if (!frame) continue;
    trial.frameLengths.push(frame.length);
    if (isLost) {
      decompressor.noteLineError?.();
      continue;
    }

    const restored = unlessRefused(() => decompressor.decompress(frame, now));
    if (restored) trial[Buffer.compare(restored, bytes) === 0 ? "delivered" : "damaged"]++;
    const feedback = decompressor.feedbackToSend();
    if (feedback.length === 0 || link.feedbackDelayMs === undefined) continue;
    trial.feedbackLengths.push(feedback.length);
    if (!backward.chance(link.loss)) returning.push({ bytes: feedback, timeMs: now + link.feedbackDelayMs });
  }
  return trial;
}
