import { statSync } from "node:fs";
import { dirname, join } from "node:path";
import { type Command, InvalidArgumentError, Option } from "commander";
import { type Packet, readPackets } from "../../capture/read.js";
import type { Connection, Range } from "../../config/connection.js";
import { boardStation } from "../../sim/board-station.js";
import type { FaultOptions } from "../../sim/faults.js";
import { Simulation, type SimulationOptions, type SimulationSummary } from "../../sim/simulation.js";
import { generatedDatagrams } from "../../sim/traffic.js";
import { type ConnectionOptions, loadConnection, withConnectionOptions } from "../connection.js";
import { examples, integerBetween, probability } from "../options.js";
import { PacketReport } from "../packets.js";
import { ProgressBar } from "../progress.js";
import { type FileOptions, SimulationFiles } from "../simulate-files.js";
import { formatTable } from "../table.js";

interface Options extends ConnectionOptions, FaultOptions, FileOptions {
  readonly input?: string;
  readonly count: number;
  readonly payload: number;
  readonly device: string;
  readonly app?: string;
  readonly linger: number;
  readonly sf?: number;
  readonly seed: number;
  readonly json?: boolean;
}

const LONGEST_PAYLOAD = 65_527;

function frameRange(text: string): Range<number> {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text)?.map((digits) => digits && Number(digits)) ?? [];
  if (first && last && first <= last) return { first, last };
  throw new InvalidArgumentError("Give the first and the last frame, counted from 1, as in 10-109.");
}

function deviceName(text: string): string {
  if (/^(wasm|native|qemu|COM\d+)$|[/\\]/.test(text)) return text;
  throw new InvalidArgumentError("Give wasm, native, qemu, or the path of a serial port.");
}

function deviceFor({ device, app }: Options): SimulationOptions["device"] {
  if (device === "wasm") return undefined;
  return boardStation(device, { application: app, progress: (step) => console.error(step) });
}

function* generated(connection: Connection, { count, payload }: Options): Generator<Packet> {
  let number = 0;
  for (const bytes of generatedDatagrams(connection, count, payload))
    yield { number: ++number, timeMicroseconds: 0, linkType: 0, bytes };
}

/** A file is read once more, only to give the bar its length. */
async function countPackets({ input, count }: Options): Promise<number | undefined> {
  if (input === undefined) return count;
  if (!ProgressBar.wanted || !statSync(input, { throwIfNoEntry: false })?.isFile()) return undefined;
  let total = 0;
  for await (const { number } of readPackets(input)) total = number;
  return total;
}

async function sendAll(simulation: Simulation, connection: Connection, options: Options): Promise<void> {
  const report = new PacketReport();
  const bar = new ProgressBar("packets", await countPackets(options));
  for await (const packet of options.input === undefined
    ? generated(connection, options)
    : readPackets(options.input)) {
    if (packet.problem) bar.clear();
    const refused = report.admit(packet) ? await simulation.send(packet.bytes) : undefined;
    if (refused) {
      bar.clear();
      report.refuse(
        packet.number,
        refused,
        refused === "no-policy" ? "the connection's selectors do not cover it" : undefined,
      );
    }
    bar.update(packet.number);
  }
  bar.clear();
  report.finish();
}

const rounded = (milliseconds: number): number => Math.round(milliseconds * 1000) / 1000;

function asJson({ sent, delivered, lostFrames, elapsedMs, traffic, refusals, events }: SimulationSummary): object {
  const kinds = Object.entries(traffic).map(([kind, { frames, bytes, airtimeMs }]) => [
    kind,
    { frames, bytes, airtime_ms: rounded(airtimeMs) },
  ]);
  const airtime = Object.values(traffic).reduce((sum, { airtimeMs }) => sum + airtimeMs, 0);
  return {
    sent,
    delivered,
    airtime_ms: rounded(airtime),
    elapsed_ms: elapsedMs,
    lost_frames: lostFrames,
    ...Object.fromEntries(kinds),
    refusals,
    events,
  };
}

function asText(
  { sent, delivered, lostFrames, elapsedMs, traffic, refusals }: SimulationSummary,
  { radio }: Connection,
): string {
  const rows = Object.entries(traffic).map(([kind, { frames, bytes, airtimeMs }]) => [
    kind,
    frames,
    bytes,
    `${(airtimeMs / 1000).toFixed(2)} s`,
  ]);
  const refused = Object.entries(refusals).map(([reason, count]) => `${count} ${reason}`);
  const ofSent = delivered > sent ? "" : ` of ${sent}`; // An application sends packets of its own.
  return [
    `${delivered}${ofSent} packets delivered in ${Math.round(elapsedMs / 1000)} simulated seconds (${radio.region}, SF${radio.spreadingFactor})`,
    "",
    ...formatTable([["", "frames", "bytes", "airtime"], ...rows]),
    ...(lostFrames > 0 ? ["", `frames lost: ${lostFrames}`] : []),
    ...(refused.length > 0 ? [`frames refused: ${refused.join(", ")}`] : []),
  ].join("\n");
}

async function run(conf: string, options: Options, command: Command): Promise<void> {
  if (options.app !== undefined && !["native", "qemu"].includes(options.device)) {
    command.error("error: --app needs --device native or --device qemu");
  }
  const configured = loadConnection(conf, options);
  const connection = {
    ...configured,
    radio: { ...configured.radio, spreadingFactor: options.sf ?? configured.radio.spreadingFactor },
  };
  const files = new SimulationFiles(options, connection, [
    options.input,
    conf,
    options.secrets ?? join(dirname(conf), "ipsec.secrets"),
  ]);
  let simulation: Simulation | undefined;
  try {
    simulation = await Simulation.start(connection, {
      ...options,
      ...files.observers,
      device: deviceFor(options),
    });
    await sendAll(simulation, connection, options);
    if (options.linger > 0) await simulation.wait(options.linger * 1000);
    const summary = await simulation.finish();
    files.commit();
    console.log(options.json ? JSON.stringify(asJson(summary), null, 2) : asText(summary, connection));
  } finally {
    files.discard();
    await simulation?.close();
  }
}

export function register(program: Command): void {
  withConnectionOptions(program.command("simulate"))
    .description("run a device and a gateway over a simulated LoRa channel")
    .argument("<conf>", "an ipsec.conf")
    .addOption(
      new Option("--input <file>", "packets to send: a capture or hex lines, - for standard input").conflicts([
        "count",
        "payload",
      ]),
    )
    .option("--count <n>", "without --input: how many datagrams go up", integerBetween(0, Number.MAX_SAFE_INTEGER), 10)
    .option("--payload <bytes>", "and how long each one's payload is", integerBetween(0, LONGEST_PAYLOAD), 16)
    .option("--output <file>", "write a capture of the delivered packets")
    .option("--device <device>", "wasm, native, qemu, or the serial port of a board", deviceName, "wasm")
    .option("--app <file>", "with native or qemu: an application in AssemblyScript to link in")
    .option("--linger <seconds>", "keep running for so long after the last packet", integerBetween(0, 1e9), 0)
    .option(
      "--sf <7..12>",
      "spreading factor (default: the connection's, which is 7 unless set)",
      integerBetween(7, 12),
    )
    .option("--loss <p>", "chance that a frame is lost", probability)
    .option("--duplicate <p>", "chance that it arrives twice", probability)
    .option("--reorder <p>", "chance that the next one overtakes it", probability)
    .option("--corrupt <p>", "chance that one of its bits flips", probability)
    .option("--drop <a-b>", "lose data frames A to B, counted from 1", frameRange)
    .option("--seed <n>", "the same seed gives the same run", integerBetween(0, 0xffffffff), 1)
    .option("--frames <file>", "write every frame as a line of JSON")
    .option("--keys <file>", "write the ESP keys as JSON")
    .option("--wireshark <folder>", "write the traffic in standard form, with Wireshark's key tables")
    .option("--json", "print the summary as JSON")
    .addHelpText("after", examples("thinwire simulate examples/sensor.conf --count 100 --payload 16 --loss 0.2"))
    .action(run);
}
