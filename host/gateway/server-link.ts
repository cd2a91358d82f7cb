import type { SocketAddress } from "../config/connection.js";
import { bundler, unbundle } from "./bundle.js";
import { Conversation } from "./sockets.js";

/** A relay's end of the tunnel to one server. */
export class ServerLink {
  readonly send = bundler((bundle) => this.conversation?.send(bundle));
  private conversation: Conversation | undefined;

  constructor(server: SocketAddress, onFrame: (frame: Uint8Array) => void, drop: (reason: string) => void) {
    const take = (datagram: Uint8Array): void => {
      const frames = unbundle(datagram);
      if (!frames) drop("malformed");
      for (const frame of frames ?? []) onFrame(frame);
    };
    this.conversation = new Conversation(server, take, () => drop("server-unreachable"));
  }

  close(): void {
    this.conversation?.close();
    this.conversation = undefined;
  }
}
