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

const FAMILIES = { ipv4: "IPv4", ipv6: "IPv6" } as const;

const WHY_DOWN: Readonly<Record<string, string>> = {
  "deleted-by-peer": "the peer has closed it, perhaps for want of an address (see --local and --remote)",
  "refused-by-peer": "the peer does not have it",
  "timed-out": "the peer does not answer",
  "no-proposal-chosen": "the peer agrees to none of our options",
};

function describe(name: string, network: PppNetwork | undefined, reason: string | undefined): string {
  if (!network) return reason === undefined ? "down" : `down: ${WHY_DOWN[reason] ?? reason}`;
  const { localAddress = "no address", remoteAddress = "no address", sends, receives } = network;
  const list = (schemes: readonly string[]): string => schemes.join(", ") || "uncompressed";
  return `up on ${name}: ${localAddress}, peer ${remoteAddress}; sending ${list(sends)}; receiving ${list(receives)}`;
}

/** Logs each network protocol when what there is to say of it changes. */
function announcer(name: string, log: JoinOptions["log"]): (state: PppState) => void {
  const said = { ipv4: "down", ipv6: "down" };
  return (state) => {
    for (const family of ["ipv4", "ipv6"] as const) {
      const now = describe(name, state[family], state.networkReasons[family]);
      if (now !== said[family]) log(`${FAMILIES[family]} is ${now}`);
      said[family] = now;
    }
    if (state.reason === "timed-out") log("no answer from the peer; waiting for it. Check the cable and --baud.");
    if (state.reason === "deleted-by-peer") log("the peer has closed the link");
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
