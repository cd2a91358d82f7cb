/** Runs every scheme that applies on the same traffic. See docs/compare.md. */
import { Airtime } from "../core/airtime.js";
import type { SchemeOptions } from "../core/schemes.js";
import { checkRepetitions } from "../core/serial.js";
import { ThinwireError } from "../errors.js";
import { type Channel, type ContenderName, CONTENDERS } from "./contenders.js";
import { dissectAll } from "./headers.js";
import { type Link, runTrial, type TimedPacket, unlessRefused } from "./trial.js";

export const LOSS_RATES = [0, 0.01, 0.05, 0.2];
export const DEFAULT_FEEDBACK_DELAY_MS = 100;

/** A short capture is replayed until each loss rate has met this many packets, or this many times. */
const ENOUGH = { packets: 2000, passes: 20 };
const LINK_ADDRESS_BYTES = 1;
const EU868 = {
  region: "EU868",
  frequencyHz: 868_100_000,
  bandwidthKhz: 125,
  codingRate: 5,
  powerDbm: 14,
  syncWord: 0x12,
} as const;

export interface CompareOptions extends Pick<SchemeOptions, "largeCids" | "repetitions" | "feedback"> {
  readonly spreadingFactor?: number;
  readonly feedbackDelayMs?: number;
  readonly seed?: number;
}

export interface Delivery {
  readonly loss: number;
  /** Shares of the packets sent: those that came out bit for bit, and those that came out with a wrong header. */
  readonly delivered: number;
  readonly damaged: number;
}

/** Sizes and airtime are totals, on a link that loses nothing. */
export interface SchemeResult {
  readonly scheme: ContenderName;
  readonly title: string;
  readonly roundTrip: boolean;
  readonly bytes: number;
  readonly headerBytes: number;
  readonly feedbackBytes: number;
  /** Feedback included. */
  readonly airtimeMs: number;
  readonly delivery: readonly Delivery[];
}

export interface Comparison {
  readonly packets: number;
  readonly payloadBytes: number;
  readonly spreadingFactor: number;
  /** Undefined if there is no way back. */
  readonly feedbackDelayMs: number | undefined;
  readonly results: readonly SchemeResult[];
  readonly skipped: readonly { scheme: ContenderName; title: string; needs: string }[];
}

const sum = (values: readonly number[]): number => values.reduce((total, value) => total + value, 0);

/** What does not fit one frame is cut into full ones. */
function airtimeOf(radio: Airtime, length: number): number {
  const room = radio.largestFrame - LINK_ADDRESS_BYTES;
  const rest = length % room;
  return (
    Math.floor(length / room) * radio.milliseconds(radio.largestFrame) +
    (rest && radio.milliseconds(LINK_ADDRESS_BYTES + rest))
  );
}

function deliveryOver(open: () => Channel, packets: readonly TimedPacket[], link: Link): Delivery {
  const passes = link.loss === 0 ? 1 : Math.min(Math.ceil(ENOUGH.packets / packets.length), ENOUGH.passes);
  const trials = Array.from({ length: passes }, (_, pass) =>
    runTrial(open(), packets, { ...link, seed: link.seed * ENOUGH.passes + pass }),
  );
  const share = (key: "delivered" | "damaged"): number =>
    sum(trials.map((trial) => trial[key])) / (passes * packets.length);
  return { loss: link.loss, delivered: share("delivered"), damaged: share("damaged") };
}

export function compareSchemes(packets: readonly TimedPacket[], options: CompareOptions = {}): Comparison {
  if (packets.length === 0) throw new ThinwireError("no-packets", "there is no IP packet to compare the schemes on");
  const { spreadingFactor = 7, seed = 1, feedback = true, largeCids } = options;
  const repetitions = checkRepetitions(options.repetitions);
  const feedbackDelayMs = feedback ? (options.feedbackDelayMs ?? DEFAULT_FEEDBACK_DELAY_MS) : undefined;
  const radio = new Airtime({ ...EU868, spreadingFactor });
  const datagrams = packets.map(({ bytes }) => bytes);
  const anatomies = dissectAll(datagrams);
  const payloadBytes = sum(datagrams.map(({ length }, i) => length - anatomies[i]!.headerBytes));

  const results: SchemeResult[] = [];
  const skipped: Comparison["skipped"][number][] = [];
  for (const scheme of Object.keys(CONTENDERS) as ContenderName[]) {
    const { title, needs, unsentBytes = 0, prepare } = CONTENDERS[scheme];
    const applies = !needs || anatomies.some(needs[1]);
    const open = applies && unlessRefused(() => prepare(datagrams, { feedback, largeCids, repetitions }));
    if (!open) {
      skipped.push({ scheme, title, needs: `${applies ? "usable " : ""}${needs?.[0]}` });
      continue;
    }
    const clean = runTrial(open(), packets, { loss: 0, seed, feedbackDelayMs });
    const sent = (lengths: number[]): number[] => lengths.map((length) => length - unsentBytes);
    const [frames, replies] = [sent(clean.frameLengths), sent(clean.feedbackLengths)];
    results.push({
      scheme,
      title,
      roundTrip: clean.delivered === packets.length,
      bytes: sum(frames),
      headerBytes: sum(frames) - payloadBytes,
      feedbackBytes: sum(replies),
      airtimeMs: Math.round(sum([...frames, ...replies].map((length) => airtimeOf(radio, length)))),
      delivery: LOSS_RATES.map((loss) => deliveryOver(open, packets, { loss, seed, feedbackDelayMs })),
    });
  }
  return { packets: packets.length, payloadBytes, spreadingFactor, feedbackDelayMs, results, skipped };
}
