/** The gateway's HTTP port: Prometheus metrics at /metrics and the status at /status. */
import { once } from "node:events";
import { createServer } from "node:http";
import { formatSocketAddress } from "../address.js";
import type { SocketAddress } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import type { Gateway, GatewayStatus } from "./gateway.js";
import { boundAddress, listenError } from "./sockets.js";

export const MONITOR_PORT = 50452;

const STATUS_VERSION = 1;
const MAX_CONNECTIONS = 16;
const TIMEOUT_MS = 10_000;
const NOT_FOUND = 404;

interface Metric {
  readonly help: string;
  readonly label?: string;
  readonly read: (status: GatewayStatus) => Readonly<Record<string, number>>;
}

function devicesByState({ devices }: GatewayStatus): Record<string, number> {
  const counts = { up: 0, negotiating: 0, down: 0, routed: 0, relayed: 0 };
  for (const { state } of devices) counts[state]++;
  return counts;
}

/** Names that end in "_total" are counters, and the rest gauges. */
const METRICS: Readonly<Record<string, Metric>> = {
  frames_total: {
    help: "Radio frames",
    label: "direction",
    read: ({ totals }) => ({ up: totals.framesUp, down: totals.framesDown }),
  },
  packets_total: {
    help: "IPv6 packets taken",
    label: "direction",
    read: ({ totals }) => ({ up: totals.packetsUp, down: totals.packetsDown }),
  },
  drops_total: { help: "Frames and packets not passed on", label: "reason", read: ({ drops }) => drops },
  events_total: { help: "Changes of SAs", label: "kind", read: ({ events }) => events },
  devices: { help: "Configured devices", label: "state", read: devicesByState },
  queued_packets: {
    help: "Downlinks that wait",
    read: ({ devices }) => ({ all: devices.reduce((sum, { queued }) => sum + queued, 0) }),
  },
  state_bytes: { help: "Memory of all SAs, rules and queues", read: ({ stateBytes }) => ({ all: stateBytes }) },
};

async function metricsPage(gateway: Gateway): Promise<{ type: string; render(): Promise<string> }> {
  const { Registry, Counter, Gauge, collectDefaultMetrics } = await import("prom-client");
  const register = new Registry();
  collectDefaultMetrics({ register });
  const metrics = Object.entries(METRICS).map(([name, { help, label, read }]) => {
    const settings = { name: `thinwire_${name}`, help, labelNames: label ? [label] : [], registers: [register] };
    return { label, read, metric: name.endsWith("_total") ? new Counter(settings) : new Gauge(settings) };
  });
  return {
    type: register.contentType,
    render() {
      const status = gateway.status();
      for (const { label, read, metric } of metrics) {
        metric.reset();
        for (const [key, value] of Object.entries(read(status))) metric.inc(label ? { [label]: key } : {}, value);
      }
      return register.metrics();
    },
  };
}

export async function startMonitor(gateway: Gateway, address: SocketAddress): Promise<{ name: string; close(): void }> {
  const pages = new Map([
    ["/metrics", await metricsPage(gateway)],
    [
      "/status",
      {
        type: "application/json",
        render: async () => JSON.stringify({ version: STATUS_VERSION, ...gateway.status() }),
      },
    ],
  ]);
  const server = createServer(async (request, response) => {
    const page = pages.get(request.url?.split("?")[0] ?? "");
    if (page) response.setHeader("content-type", page.type).end(await page.render());
    else response.writeHead(NOT_FOUND).end("There are /metrics and /status.\n");
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(TIMEOUT_MS);
  await once(server.listen(address.port, address.host), "listening").catch((error: unknown) => {
    throw listenError("the monitor (--monitor)", address, error);
  });
  return { name: boundAddress(server), close: () => server.close().closeAllConnections() };
}

export async function fetchStatus(address: SocketAddress): Promise<GatewayStatus> {
  const name = formatSocketAddress(address);
  const status = await fetch(`http://${name}/status`, { redirect: "error", signal: AbortSignal.timeout(TIMEOUT_MS) })
    .then((response) => response.json() as Promise<(GatewayStatus & { version: unknown }) | null>)
    .catch(() => null);
  if (status?.version === STATUS_VERSION) return status;
  throw new ThinwireError(
    "no-gateway",
    `no gateway of this version answers at ${name}; name its address with --monitor`,
  );
}
