/**
 * A simulated channel on UDP. A datagram is a frame, and every station hears every downlink. An empty
 * datagram says that a station is there.
 */
import type { SocketAddress } from "../../config/connection.js";
import type { RadioOpener } from "../sides.js";
import { boundAddress, Conversation, listen } from "../sockets.js";

export const CHANNEL_PORT = 50451;

const MAX_STATIONS = 256;
const PRESENCE_MS = 1000;
const ABSENCE_MS = 30_000;

export function localChannel(address: SocketAddress): RadioOpener {
  return async (host) => {
    const socket = await listen("the local channel", address, () => host.drop("socket-error"));
    /** The one heard longest ago comes first. */
    const stations = new Map<string, SocketAddress & { heardAt: number }>();
    socket.on("message", (frame, { address, port }) => {
      if (port === 0) return host.drop("malformed");
      const name = `${address} ${port}`;
      stations.delete(name);
      stations.set(name, { host: address, port, heardAt: performance.now() });
      if (stations.size > MAX_STATIONS) stations.delete(stations.keys().next().value!);
      if (frame.length > 0) host.hear(frame);
    });
    return {
      name: `local:${boundAddress(socket)}`,
      transmit(frame) {
        for (const [name, station] of stations) {
          if (performance.now() - station.heardAt > ABSENCE_MS) stations.delete(name);
          else socket.send(frame, station.port, station.host);
        }
      },
      close: () => void socket.close(),
    };
  };
}

/** A device's end of the channel. As on the air, frames are lost while no gateway listens. */
export function joinChannel(
  address: SocketAddress,
  hear: (frame: Uint8Array) => void,
): { transmit(frame: Uint8Array): void; close(): void } {
  const gateway = new Conversation(address, hear, () => {});
  const announce = (): void => gateway.send(new Uint8Array());
  const presence = setInterval(announce, PRESENCE_MS);
  announce();
  return {
    transmit: (frame) => gateway.send(frame),
    close() {
      clearInterval(presence);
      gateway.close();
    },
  };
}
