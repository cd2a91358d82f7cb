import { type Command, InvalidArgumentError } from "commander";
import { parseIpv4 } from "../../address.js";
import { type Scheme, SCHEMES } from "../../core/schemes.js";
import { joinPortToTun } from "../../ppp/join.js";
import { examples, integerBetween } from "../options.js";
import { repetitionsOption } from "../scheme-options.js";

interface Options {
  baud: number;
  tun: string;
  local?: string;
  remote?: string;
  scheme?: Scheme[];
  repetitions: number;
}

function ipv4Address(text: string): string {
  if (parseIpv4(text)) return text;
  throw new InvalidArgumentError("Give an IPv4 address, such as 10.0.0.1.");
}

function schemeList(text: string, earlier: Scheme[] = []): Scheme[] {
  const names = text === "none" ? [] : (text.split(",") as Scheme[]);
  if (names.every((name) => SCHEMES.includes(name))) return [...earlier, ...names];
  throw new InvalidArgumentError(`Give none, or some of ${SCHEMES.join(",")}.`);
}

async function run(port: string, { baud, tun, local, remote, scheme, repetitions }: Options): Promise<void> {
  const log = (message: string): void => console.error(`thinwire: ${message}`);
  const stop = new AbortController();
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => stop.abort());
  const { sent, sentBytes, lineBytes, received, dropped } = await joinPortToTun({
    port,
    baudRate: baud,
    interfaceName: tun,
    localAddress: local,
    remoteAddress: remote,
    schemes: scheme,
    repetitions,
    signal: stop.signal,
    log,
  });
  log(`sent ${sent} datagrams of ${sentBytes} bytes as ${lineBytes} bytes on the line; received ${received}`);
  if (dropped.size > 0) log(`dropped ${[...dropped].map(([reason, count]) => `${count} ${reason}`).join(", ")}`);
}

export function register(program: Command): void {
  program
    .command("ppp")
    .description("join a serial port to a TUN interface with PPP and header compression (Linux, as root)")
    .argument("<port>", "the serial port")
    .option("--baud <rate>", "bits a second", integerBetween(50, 12_000_000), 115_200)
    .option("--tun <name>", "the interface to make", "twppp%d")
    .option("--local <address>", "this end's IPv4 address (default: the peer assigns one)", ipv4Address)
    .option("--remote <address>", "the peer's IPv4 address (default: the one that it asks for)", ipv4Address)
    .option(
      "--scheme <list>",
      `what to offer and accept: none, or some of ${SCHEMES.join(",")} (default: all)`,
      schemeList,
    )
    .addOption(repetitionsOption())
    .addHelpText(
      "after",
      examples("thinwire ppp /dev/ttyUSB0 --local 10.0.0.1 --remote 10.0.0.2", "thinwire ppp /dev/ttyUSB0 --scheme vj"),
    )
    .action(run);
}
