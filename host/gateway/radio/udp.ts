/** A server's radio side: frames in UDP, from routed devices and from gateways that relay. */
import type { RemoteInfo } from "node:dgram";
import type { SocketAddress } from "../../config/connection.js";
import { bundler, isBundle, unbundle } from "../bundle.js";
import type { RadioOpener, ReturnPath } from "../sides.js";
import { boundAddress, listen } from "../sockets.js";

const MAX_RELAYS = 1024;

interface Sender extends ReturnPath {
  send(frame: Uint8Array): void;
}

export function framesOverUdp(address: SocketAddress): RadioOpener {
  return async (host) => {
    const socket = await listen("the port for frames", address, () => host.drop("socket-error"));
    /** All devices behind one relay share its path. */
    const relays = new Map<string, Sender>();
    let closed = false;

    function senderAt({ address, port }: RemoteInfo, isRelay: boolean): Sender {
      const name = `${address} ${port}`;
      const send = (datagram: Uint8Array): void => void (closed || socket.send(datagram, port, address));
      if (!isRelay) return { name, send };
      if (relays.size === MAX_RELAYS) relays.clear();
      return relays.get(name) ?? relays.set(name, { name, send: bundler(send) }).get(name)!;
    }

    socket.on("message", (datagram, remote) => {
      const frames = unbundle(datagram);
      if (!frames || remote.port === 0) return host.drop("malformed");
      const sender = senderAt(remote, isBundle(datagram));
      for (const frame of frames) host.hear(frame, sender);
    });
    return {
      name: `udp:${boundAddress(socket)}`,
      transmit: (frame, path: Sender | undefined) => (path ? path.send(frame) : host.drop("not-heard-yet")),
      close() {
        closed = true;
        socket.close();
      },
    };
  };
}
