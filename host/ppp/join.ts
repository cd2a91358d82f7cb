/** Joins a serial port to a TUN interface, until either end closes the link. */
import type { PppNetwork, PppOptions, PppState } from "../core/ppp.js";
import { ThinwireError } from "../errors.js";
import { Tun } from "../gateway/tun.js";
import { openPort } from "../serial/port.js";
import { PppInterface } from "./interface.js";
import { type PppCounters, PppSession } from "./session.js";

export interface JoinOptions extends PppOptions {
  readonly port: string;
  readonly baudRate: number;
  readonly interfaceName: string;
  /** Closes the link in good order. */
  readonly signal: AbortSignal;
  readonly log: (message: string) => void;
}

const FAILURES: Readonly<Record<string, string>> = {
  "looped-back": "the line is looped back: whatever is at its other end echoes, and does not speak PPP",
  "authentication-required": "the peer requires authentication, which thinwire lacks; give pppd the option noauth",
  "no-proposal-chosen": "the peer agrees to none of our link options",
  "refused-by-peer": "the peer rejects a packet that PPP cannot do without",
};

function describe(family: string, name: string, network: PppNetwork | undefined): string {
  if (!network) return `${family} is down`;
  const { localAddress = "no address", remoteAddress = "no address", sends, receives } = network;
  const compression = `sending ${sends.join(", ") || "uncompressed"}; receiving ${receives.join(", ") || "uncompressed"}`;
  return `${family} is up on ${name}: ${localAddress}, peer ${remoteAddress}; ${compression}`;
}

/** Logs each network protocol when what there is to say of it changes. */
function announcer(name: string, log: JoinOptions["log"]): (state: PppState) => void {
  const said = { IPv4: describe("IPv4", name, undefined), IPv6: describe("IPv6", name, undefined) };
  return ({ ipv4, ipv6, reason }) => {
    for (const [family, network] of [
      ["IPv4", ipv4],
      ["IPv6", ipv6],
    ] as const) {
      const message = describe(family, name, network);
      if (message !== said[family]) log((said[family] = message));
    }
    if (reason === "timed-out") log("no answer from the peer; waiting for it to start. Check the cable and --baud.");
    if (reason === "deleted-by-peer") log("the peer has closed the link");
  };
}

export async function joinPortToTun(options: JoinOptions): Promise<PppCounters> {
  const { port, signal, log } = options;
  const session = new PppSession(options);
  const line = await openPort(port, options.baudRate);
  let tun: Tun | undefined;
  try {
    const device = (tun = await Tun.open(options.interfaceName));
    const network = new PppInterface(device.name);
    const announce = announcer(device.name, log);
    await new Promise<void>((resolve, reject) => {
      device.onPacket = (packet) => session.send(packet);
      device.onLost = () => reject(new ThinwireError("no-tun", `the interface ${device.name} was deleted`));
      line.once("close", () => reject(new ThinwireError("port-failed", `${port} has closed`)));
      session.onDatagram = (datagram) => device.write(datagram);
      session.onChange = (state) => {
        try {
          network.follow(state);
        } catch (error) {
          reject(error);
        }
        announce(state);
        const { phase, reason = "" } = state;
        const isOver = reason === "deleted-by-peer" || (phase === "finished" && signal.aborted);
        if (FAILURES[reason]) reject(new ThinwireError(reason, FAILURES[reason]));
        else if (isOver) line.end(resolve);
      };
      session.start(line);
      if (signal.aborted) session.close();
      signal.addEventListener("abort", () => session.close());
    });
    return session.counters;
  } finally {
    session.onChange = () => {};
    tun?.close();
    line.destroy();
  }
}
