import { type Command, Option } from "commander";
import type { Connection, SocketAddress } from "../../config/connection.js";
import { ThinwireError } from "../../errors.js";
import { readAssignment } from "../../gateway/assignment.js";
import { Gateway } from "../../gateway/gateway.js";
import { fetchStatus, MONITOR_PORT, startMonitor } from "../../gateway/monitor.js";
import { tunInterface } from "../../gateway/network/interface.js";
import { type Forward, udpRelay } from "../../gateway/network/udp-relay.js";
import type { Log } from "../../gateway/sides.js";
import { addForward, radioChoice, type RadioChoice, socketAddress } from "../gateway-options.js";
import { formatStatus } from "../gateway-status.js";
import { examples } from "../options.js";

const STANDARD_ERROR = 2;

interface Options {
  readonly radio: RadioChoice;
  readonly tun?: string | true;
  readonly routes: boolean;
  readonly udp: SocketAddress;
  readonly forward?: Forward[];
  readonly monitor: SocketAddress | false;
  readonly secrets?: string;
  readonly state?: string;
  readonly logLevel: string;
}

async function openLog(level: string): Promise<Log> {
  const { default: pino } = await import("pino");
  const formatters = { level: (label: string) => ({ level: label }) };
  const destination = pino.destination({ dest: STANDARD_ERROR, sync: true });
  return pino<never>({ level, base: undefined, timestamp: pino.stdTimeFunctions.isoTime, formatters }, destination);
}

function load(conf: string, { secrets, radio }: Options, log: Log): Connection[] {
  const { connections, notes } = readAssignment(conf, { secrets, server: radio.server });
  for (const note of notes) log.warn({ note }, "configuration note");
  return connections;
}

function start(conf: string, options: Options, log: Log): Promise<Gateway> {
  const { radio, tun, routes, udp, forward, state } = options;
  const network = tun
    ? tunInterface(tun === true ? "thinwire%d" : tun, routes)
    : udpRelay({ target: udp, forwards: forward });
  return Gateway.start({
    connections: load(conf, options, log),
    radio: radio.open,
    server: Boolean(radio.server),
    network,
    state,
    log,
  });
}

async function run(conf: string, options: Options): Promise<void> {
  const log = await openLog(options.logLevel);
  const gateway = await start(conf, options, log);
  process.on("SIGHUP", () => {
    try {
      log.info(gateway.reload(load(conf, options, log)), "reloaded");
    } catch (error) {
      if (!(error instanceof ThinwireError || (error instanceof Error && "syscall" in error))) throw error;
      log.error({ cause: error.message }, "reload refused");
    }
  });
  for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => void gateway.close());
  try {
    const monitor = options.monitor ? await startMonitor(gateway, options.monitor) : undefined;
    const { radio, network, devices } = gateway.status();
    log.info({ radio, network, monitor: monitor?.name, devices: devices.length }, "started");
    const cause = await gateway.stopped;
    monitor?.close();
    if (cause) throw cause;
    log.info({}, "stopped");
  } finally {
    await gateway.close();
  }
}

function monitorOption(description: string): Option {
  const parse = socketAddress(MONITOR_PORT);
  return new Option("--monitor <address>", description)
    .argParser(parse)
    .default(parse(""), `127.0.0.1:${MONITOR_PORT}`);
}

function registerStatus(gateway: Command): void {
  gateway
    .command("status")
    .description("show a running gateway's devices")
    .addOption(monitorOption("where the gateway serves its status"))
    .option("--json", "print the status as JSON")
    .addHelpText("after", examples("thinwire gateway status"))
    .action(async ({ json }: { json?: boolean }, command: Command) => {
      const status = await fetchStatus(command.optsWithGlobals<{ monitor: SocketAddress }>().monitor);
      console.log(json ? JSON.stringify(status, null, 2) : formatStatus(status));
    });
}

export function register(program: Command): void {
  const radio = new Option(
    "--radio <side>",
    "local[:ADDRESS], modem[:PORT], forwarder[:ADDRESS], or udp[:ADDRESS] for a server",
  );
  const udp = new Option("--udp <address>", "relay devices' datagrams to this address").argParser(socketAddress(0));
  const forward = new Option("--forward <listen=conn[:port]>", "relay a local UDP port to a device; may be repeated");
  const gateway = program
    .command("gateway")
    .description("connect devices to ordinary programs; SIGHUP reloads the configuration")
    .argument("<conf>", "an ipsec.conf with a conn for each device")
    .addOption(radio.argParser(radioChoice).default(radioChoice("local"), "local"))
    .addOption(
      new Option("--tun [name]", "reach devices by their IPv6 addresses; takes root").conflicts(["udp", "forward"]),
    )
    .option("--no-routes", "leave the TUN interface's addresses and routes alone")
    .addOption(udp.default(socketAddress(0)(""), "127.0.0.1, at the port in rightprotoport"))
    .addOption(forward.argParser(addForward))
    .addOption(monitorOption("serve /metrics and /status here"))
    .option("--no-monitor", "serve neither")
    .option("--secrets <file>", "the keys (default: ipsec.secrets beside the configuration)")
    .option("--state <folder>", "keep the sequence numbers of manual keys here")
    .addOption(
      new Option("--log-level <level>", "the least that is logged")
        .choices(["debug", "info", "warn", "error"])
        .default("info"),
    )
    .addHelpText(
      "after",
      examples(
        "thinwire gateway examples/sensor.conf --forward 15683=sensor",
        "thinwire gateway examples/fleet.conf --radio modem:/dev/ttyACM0 --tun",
        "thinwire gateway status",
      ),
    )
    .action(run);
  registerStatus(gateway);
}
