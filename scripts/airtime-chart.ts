/** Draws docs/airtime.svg from simulated links: `airtime-chart.js [FILE]`. */
import { writeFileSync } from "node:fs";
import { benchConnection, datagram, pattern } from "../host/bench/workload.js";
import { packagePath } from "../host/paths.js";
import { Simulation } from "../host/sim/simulation.js";

const SERIES = [
  { label: "plain ESP, AES-CCM-8", colour: "#d55e00", dash: "6 3", lines: ["x-schc-mode=off", "esp=aes_ccm_8"] },
  { label: "compressed, the thesis's AES-CBC and SHA-1", colour: "#666666", dash: "2 2", lines: ["esp=aes128-sha1"] },
  { label: "thinwire's defaults", colour: "#0072b2", dash: "none", lines: [] },
];
const SPREADING_FACTORS = [7, 8, 9, 10, 11, 12];
const LONGEST_PAYLOAD = 200;
const PAYLOAD_STEP = 2;
const PAYLOAD_TICK = 50;
const AIRTIME_TICKS = 4;

const COLUMNS = 3;
const PLOT = { width: 220, height: 150 };
const CELL = { width: 290, height: 215, left: 55, top: 25 };
const LEGEND = { height: 60, spacing: [0, 200, 530], sample: 28 };

type Point = readonly [payload: number, milliseconds: number];

/** The airtime of one datagram at each size, with its fragments and their acknowledgement. */
async function curve(spreadingFactor: number, lines: readonly string[]): Promise<Point[]> {
  const simulation = await Simulation.start(benchConnection(`x-radio-sf=${spreadingFactor}`, ...lines));
  const { data, control } = simulation.summary.traffic;
  const points: Point[] = [];
  for (let payload = 0; payload <= LONGEST_PAYLOAD; payload += PAYLOAD_STEP) {
    const before = data.airtimeMs + control.airtimeMs;
    await simulation.send(datagram("up", pattern(payload)));
    points.push([payload, data.airtimeMs + control.airtimeMs - before]);
  }
  const { sent, delivered } = await simulation.finish();
  if (delivered !== points.length) throw new Error(`${delivered} of ${sent} datagrams arrived at SF${spreadingFactor}`);
  return points;
}

const text = (x: number, y: number, anchor: string, content: string | number): string =>
  `<text x="${x}" y="${y}" text-anchor="${anchor}">${content}</text>`;

function stroke(series: number, coordinates: string): string {
  const { colour, dash } = SERIES[series]!;
  return `<polyline points="${coordinates}" fill="none" stroke="${colour}" stroke-width="2" stroke-dasharray="${dash}"/>`;
}

function roundTick(least: number): number {
  const magnitude = 10 ** Math.floor(Math.log10(least));
  return Math.ceil((2 * least) / magnitude) * (magnitude / 2);
}

function panel(index: number, curves: readonly Point[][]): string {
  const tick = roundTick(Math.max(...curves.flat().map(([, milliseconds]) => milliseconds)) / AIRTIME_TICKS);
  const x = (payload: number): number => Math.round((10 * PLOT.width * payload) / LONGEST_PAYLOAD) / 10;
  const y = (milliseconds: number): number =>
    Math.round(10 * PLOT.height * (1 - milliseconds / tick / AIRTIME_TICKS)) / 10;
  const multiples = (step: number, count: number): number[] => Array.from({ length: count + 1 }, (_, i) => i * step);
  const [left, top] = [
    (index % COLUMNS) * CELL.width + CELL.left,
    Math.floor(index / COLUMNS) * CELL.height + CELL.top,
  ];
  return [
    `<g transform="translate(${left} ${LEGEND.height + top})">`,
    text(0, -10, "start", `SF${SPREADING_FACTORS[index]}`),
    ...multiples(tick, AIRTIME_TICKS).map(
      (time) => `<path d="M0 ${y(time)}h${PLOT.width}" stroke="#ddd"/>${text(-6, y(time) + 4, "end", time)}`,
    ),
    ...multiples(PAYLOAD_TICK, LONGEST_PAYLOAD / PAYLOAD_TICK).map((payload) =>
      text(x(payload), PLOT.height + 16, "middle", payload),
    ),
    ...curves.map((points, series) =>
      stroke(series, points.map(([payload, time]) => `${x(payload)},${y(time)}`).join(" ")),
    ),
    "</g>",
  ].join("\n");
}

const panels: string[] = [];
for (const [index, spreadingFactor] of SPREADING_FACTORS.entries()) {
  panels.push(panel(index, await Promise.all(SERIES.map(({ lines }) => curve(spreadingFactor, lines)))));
}
const legend = SERIES.map(({ label }, series) => {
  const left = CELL.left + LEGEND.spacing[series]!;
  return stroke(series, `${left},44 ${left + LEGEND.sample},44`) + text(left + LEGEND.sample + 6, 48, "start", label);
});
const [width, height] = [COLUMNS * CELL.width, LEGEND.height + (SPREADING_FACTORS.length / COLUMNS) * CELL.height];
const svg = [
  `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" font-family="sans-serif" font-size="12">`,
  `<rect width="${width}" height="${height}" fill="white"/>`,
  text(
    CELL.left,
    22,
    "start",
    "Milliseconds on the air for one UDP datagram, by bytes of payload (EU868, 125 kHz, 4/5)",
  ),
  ...legend,
  ...panels,
  "</svg>\n",
];
writeFileSync(process.argv[2] ?? packagePath("docs", "airtime.svg"), svg.join("\n"));
