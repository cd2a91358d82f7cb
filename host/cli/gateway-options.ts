/** The values of the gateway's options. */
import { InvalidArgumentError } from "commander";
import { parseSocketAddress } from "../address.js";
import type { SocketAddress } from "../config/connection.js";
import { FRAME_PORT } from "../config/values.js";
import type { Forward } from "../gateway/network/udp-relay.js";
import { CHANNEL_PORT, localChannel } from "../gateway/radio/channel.js";
import { FORWARDER_PORT, packetForwarder } from "../gateway/radio/forwarder.js";
import { modemBoard } from "../gateway/radio/modem.js";
import { framesOverUdp } from "../gateway/radio/udp.js";
import type { RadioOpener } from "../gateway/sides.js";

export interface RadioChoice {
  readonly open: RadioOpener;
  /** Where it listens, if it makes the daemon a server. */
  readonly server?: SocketAddress;
}

export function socketAddress(defaultPort?: number): (text: string) => SocketAddress {
  return (text) => {
    const address = parseSocketAddress(text || "localhost", defaultPort);
    if (address) return address;
    throw new InvalidArgumentError("Give a port, or an address such as 127.0.0.1:1700 or [::1]:1700.");
  };
}

export function radioChoice(text: string): RadioChoice {
  const [kind, ...rest] = text.split(":");
  const where = rest.join(":");
  if (kind === "local") return { open: localChannel(socketAddress(CHANNEL_PORT)(where)) };
  if (kind === "forwarder") return { open: packetForwarder(socketAddress(FORWARDER_PORT)(where)) };
  if (kind === "modem") return { open: modemBoard(where || undefined) };
  if (kind !== "udp") throw new InvalidArgumentError("Give local, modem, forwarder or udp, and perhaps :WHERE.");
  const server = socketAddress(FRAME_PORT)(where);
  return { open: framesOverUdp(server), server };
}

export function addForward(text: string, earlier: readonly Forward[] = []): Forward[] {
  const [, listen, device, digits] = /^([^=]+)=(.+?)(?::(\d+))?$/.exec(text) ?? [];
  const port = digits === undefined ? undefined : Number(digits);
  if (listen && device && (port === undefined || (port > 0 && port <= 0xffff))) {
    return [...earlier, { listen: socketAddress()(listen), device, port }];
  }
  throw new InvalidArgumentError("Give LISTEN=CONN or LISTEN=CONN:PORT, such as 15683=sensor:5683.");
}
