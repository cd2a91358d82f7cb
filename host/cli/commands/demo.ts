import type { Command } from "commander";
import { formatIpv6 } from "../../address.js";
import { hexOf } from "../../bytes.js";
import type { Connection } from "../../config/connection.js";
import { parseConnection } from "../../config/read.js";
import { type DerivedRule, deriveRules } from "../../core/derivation.js";
import { describeSuite, withExplicitIv } from "../../core/suites.js";
import type { SentFrame } from "../../sim/channel.js";
import { Simulation } from "../../sim/simulation.js";
import { datagramFor } from "../../sim/traffic.js";
import { nameOf } from "../derived-fields.js";
import { examples } from "../options.js";
import { formatTable } from "../table.js";

const CONF = `
conn sensor
    left=2001:db8::102
    right=2001:db8::2
    type=transport
    authby=secret
    leftprotoport=udp/5683
    rightprotoport=udp/5683
`;
const READING = "21.5 C";
const ANSWER = "ok";
const HEADERS_LENGTH = 48;
const HANDSHAKE = ["IKE_SA_INIT", "key share, nonce", "IKE_AUTH", "proof of the secret, SPI"];
const STYLES = { bold: 1, dim: 2, green: 32, yellow: 33, blue: 34, magenta: 35, cyan: 36 };

interface Run {
  readonly frames: SentFrame[];
  readonly delivered: string[];
}

function paint(style: keyof typeof STYLES, text: string): string {
  return process.stdout.isTTY && process.stdout.hasColors() ? `\x1b[${STYLES[style]}m${text}\x1b[0m` : text;
}

const section = (title: string, lines: string[]): string[] => [
  "",
  paint("bold", title),
  ...lines.map((line) => `   ${line}`),
];
const total = (frames: readonly SentFrame[], of: (frame: SentFrame) => number): number =>
  frames.reduce((sum, frame) => sum + of(frame), 0);
const bytesOf = (frames: readonly SentFrame[]): number => total(frames, ({ bytes }) => bytes.length);
const airtimeOf = (frames: readonly SentFrame[]): number => Math.round(total(frames, ({ airtimeMs }) => airtimeMs));
const uplinkOf = ({ frames }: Run): SentFrame[] =>
  frames.filter(({ kind, direction }) => kind === "data" && direction === "up");

async function exchange(connection: Connection, spreadingFactor: number): Promise<Run> {
  const run: Run = { frames: [], delivered: [] };
  const simulation = await Simulation.start(
    { ...connection, radio: { ...connection.radio, spreadingFactor } },
    {
      onFrame: (frame) => run.frames.push(frame),
      onPacket: (packet) => run.delivered.push(Buffer.from(packet.subarray(HEADERS_LENGTH)).toString()),
    },
  );
  await simulation.send(datagramFor(connection, "up", Buffer.from(READING)));
  await simulation.send(datagramFor(connection, "down", Buffer.from(ANSWER)));
  await simulation.finish();
  return run;
}

function negotiation({ frames }: Run, connection: Connection): string[] {
  const messages = frames.filter(({ kind }) => kind === "ike");
  const rows = messages.map(({ direction, bytes }, index) => {
    const [exchangeName, carries] = HANDSHAKE.slice(index & ~1);
    return [
      direction === "up" ? "device → gateway" : "device ← gateway",
      exchangeName!,
      `${bytes.length} bytes`,
      carries!,
    ];
  });
  return section(
    `1. IKEv2 negotiates an SA in ${bytesOf(messages)} bytes (${describeSuite(connection.ike[0]!)})`,
    formatTable(rows),
  );
}

function derivedRule(rule: DerivedRule): string[] {
  const headers = { "outer-ipv6": "IPv6", esp: "ESP", udp: "UDP" };
  const rows = Object.entries(headers).map(([header, title]) => {
    const fields = rule.fields.filter((field) => field.header === header);
    const sent = fields
      .filter(({ residueBits }) => residueBits > 0)
      .map((field) => `${nameOf(field)} (${field.residueBits} bits)`);
    return [
      title,
      `${String(fields.length - sent.length).padStart(2)} of ${fields.length} fields elided`,
      sent.length > 0 ? `sends ${sent.join(", ")}` : "sends nothing",
    ];
  });
  return section("2. Both ends derive the same SCHC rule from the SA", formatTable(rows));
}

function anatomy(run: Run): string[] {
  const { bytes } = uplinkOf(run)[0]!;
  const textEnd = 3 + READING.length;
  const parts = [
    ["blue", 0, 1, "link address"],
    ["cyan", 1, 2, "RuleID"],
    ["yellow", 2, 3, "4 bits of the SPI, 4 of the sequence number"],
    ["green", 3, textEnd, `"${READING}", encrypted`],
    ["magenta", textEnd, bytes.length, "integrity check value"],
  ] as const;
  const lines = parts.map(([style, start, end, meaning]) => {
    const hex = hexOf(bytes.subarray(start, end)).replace(/..(?!$)/g, "$& ");
    return `${paint(style, hex.padEnd(24))} ${meaning}`;
  });
  const [up, down] = run.delivered;
  return section(
    `3. A datagram crosses in ${bytes.length} bytes, ${bytes.length - READING.length} more than its payload`,
    [
      ...lines,
      paint("dim", `The gateway rebuilds the IPv6 packet and reads "${up}"; the device reads its answer, "${down}".`),
    ],
  );
}

async function comparison(connection: Connection): Promise<string[]> {
  const variants: [string, Connection][] = [
    ["plain ESP", { ...connection, compression: { mode: "off" }, esp: connection.esp.map(withExplicitIv) }],
    ["preset mode", connection],
    ["sync mode", { ...connection, compression: { mode: "sync" } }],
  ];
  const rows: (string | number)[][] = [["", "bytes", "airtime at SF7", "at SF12", "saved"]];
  let plain: number | undefined;
  for (const [name, variant] of variants) {
    const [near, far] = [uplinkOf(await exchange(variant, 7)), uplinkOf(await exchange(variant, 12))];
    const saved = plain === undefined ? "" : `${Math.round(100 * (1 - airtimeOf(far) / plain))} %`;
    plain ??= airtimeOf(far);
    rows.push([name, bytesOf(near), `${airtimeOf(near)} ms`, `${airtimeOf(far)} ms`, saved]);
  }
  return section("4. The same datagram, with the same cipher and tag", formatTable(rows));
}

async function run(): Promise<void> {
  const connection = parseConnection(CONF, { needSecrets: false });
  const first = await exchange(connection, 7);
  const [device, gateway] = [connection.device, connection.gateway].map(({ address }) => formatIpv6(address));
  const lines = [
    `${paint("bold", "thinwire")}: a sensor (${device}) and its gateway (${gateway}) on a simulated LoRa link`,
    ...negotiation(first, connection),
    ...derivedRule(deriveRules(connection)[0]!),
    ...anatomy(first),
    ...(await comparison(connection)),
    "",
    paint("dim", "Next: npx thinwire derive examples/sensor.conf, or npx thinwire --help"),
  ];
  console.log(lines.join("\n"));
}

export function register(program: Command): void {
  program
    .command("demo")
    .description("watch a device and a gateway negotiate, derive their rules and exchange datagrams")
    .addHelpText("after", examples("thinwire demo"))
    .action(run);
}
