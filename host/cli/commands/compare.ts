import { basename } from "node:path";
import type { Command } from "commander";
import { arrivalMs } from "../../capture/clock.js";
import { readPackets } from "../../capture/read.js";
import { compareSchemes, type Comparison, DEFAULT_FEEDBACK_DELAY_MS } from "../../compare/compare.js";
import { comparisonAsHtml } from "../../compare/html.js";
import { headlineOf, notesOf, tableOf } from "../../compare/summary.js";
import type { TimedPacket } from "../../compare/trial.js";
import { ThinwireError } from "../../errors.js";
import { OutputFile } from "../../output-file.js";
import { examples, integerBetween } from "../options.js";
import { PacketReport } from "../packets.js";
import { repetitionsOption } from "../scheme-options.js";
import { formatTable } from "../table.js";

/** The traffic is kept in memory, since it is replayed some thirty times. More would change the figures little. */
const MOST = { packets: 50_000, bytes: 32 << 20 };

interface Options {
  html?: string;
  json?: boolean;
  sf: number;
  feedback: boolean;
  feedbackDelay: number;
  largeCid?: boolean;
  repetitions: number;
  seed: number;
}

async function readTraffic(capture: string): Promise<TimedPacket[]> {
  const report = new PacketReport();
  const packets: TimedPacket[] = [];
  let bytes = 0;
  for await (const packet of readPackets(capture, { content: "datagram" })) {
    if (packets.length >= MOST.packets || bytes >= MOST.bytes) {
      console.error(`thinwire: using the first ${packets.length} packets; cut the capture to compare another part`);
      break;
    }
    if (!report.admit(packet)) continue;
    packets.push({ bytes: packet.bytes, timeMs: arrivalMs(packet) });
    bytes += packet.bytes.length;
  }
  report.finish();
  return packets;
}

function asJson(comparison: Comparison): string {
  const snakeCase = (name: string): string => name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`);
  const rename = (_: string, value: unknown): unknown =>
    value?.constructor === Object
      ? Object.fromEntries(Object.entries(value).map(([name, inner]) => [snakeCase(name), inner ?? null]))
      : value;
  return JSON.stringify(comparison, rename, 2);
}

function asText(comparison: Comparison): string {
  return [headlineOf(comparison), "", ...formatTable(tableOf(comparison)), "", ...notesOf(comparison)].join("\n");
}

async function run(capture: string, { html, json, sf, feedbackDelay, largeCid, ...options }: Options): Promise<void> {
  const page =
    html === undefined ? undefined : new OutputFile(html, { inputs: [capture === "-" ? process.stdin.fd : capture] });
  try {
    const settings = { spreadingFactor: sf, feedbackDelayMs: feedbackDelay, largeCids: largeCid, ...options };
    const comparison = compareSchemes(await readTraffic(capture), settings);
    page?.write(comparisonAsHtml(comparison, capture === "-" ? "standard input" : basename(capture)));
    page?.commit();
    console.log(json ? asJson(comparison) : asText(comparison));
    const failed = comparison.results.filter(({ roundTrip }) => !roundTrip).map(({ title }) => title);
    if (failed.length > 0)
      throw new ThinwireError("round-trip-failed", `${failed.join(", ")} did not restore every packet`);
  } finally {
    page?.discard();
  }
}

export function register(program: Command): void {
  program
    .command("compare")
    .description("run every compression scheme on your traffic: header bytes, LoRa airtime and delivery under loss")
    .argument("<capture>", "a capture, or packets in hex, one a line; - for standard input")
    .option("--html <file>", "also write a report with charts")
    .option("--json", "print JSON instead of a table")
    .option("--sf <7..12>", "the spreading factor", integerBetween(7, 12), 7)
    .option(
      "--feedback-delay <ms>",
      "how long feedback takes to reach the compressor",
      integerBetween(0, 86_400_000),
      DEFAULT_FEEDBACK_DELAY_MS,
    )
    .option("--no-feedback", "the link goes one way only")
    .option("--large-cid", "use large CIDs, for more than sixteen streams at a time")
    .addOption(repetitionsOption())
    .option("--seed <n>", "chooses which frames are lost", integerBetween(0, 2 ** 32 - 1), 1)
    .addHelpText("after", examples("thinwire compare traffic.pcap --html report.html"))
    .action(run);
}
