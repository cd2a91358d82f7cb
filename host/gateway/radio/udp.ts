/** Frames in UDP datagrams, one each, as a relay sends them to its server. */
import type { SocketAddress } from "../../config/connection.js";
import type { RadioOpener, ReturnPath } from "../sides.js";
import { boundAddress, listen } from "../sockets.js";

interface Sender extends ReturnPath {
  readonly address: string;
  readonly port: number;
}

export function framesOverUdp(address: SocketAddress): RadioOpener {
  return async (host) => {
    const socket = await listen("the port for frames", address, () => host.drop("socket-error"));
    let last: Sender | undefined;
    socket.on("message", (frame, { address, port }) => {
      if (port === 0) return host.drop("malformed");
      // Devices behind one relay share its path.
      if (last?.port !== port || last.address !== address) last = { name: `${address} ${port}`, address, port };
      host.hear(frame, last);
    });
    return {
      name: `udp:${boundAddress(socket)}`,
      transmit(frame, path: Sender | undefined) {
        if (path) socket.send(frame, path.port, path.address);
        else host.drop("not-heard-yet");
      },
      close: () => void socket.close(),
    };
  };
}
