/** UDP sockets as the gateway uses them. */
import { createSocket, type Socket } from "node:dgram";
import { once } from "node:events";
import { formatSocketAddress } from "../address.js";
import type { SocketAddress } from "../config/connection.js";
import { ThinwireError } from "../errors.js";

/** Room for a burst from thousands of devices. The kernel may grant less. */
const RECEIVE_BUFFER_BYTES = 4 << 20;
const LISTEN_ADVICE: Readonly<Record<string, string>> = {
  EADDRINUSE: "another program listens there; choose another port",
  EADDRNOTAVAIL: "this machine does not have that address",
  EACCES: "ports below 1024 take root",
};

function socketFor({ host }: SocketAddress): Socket {
  const family = host.includes(":") ? 6 : 4;
  // Hosts are always addresses, and the usual look-up would put off every send to the next tick.
  return createSocket({ type: `udp${family}`, lookup: (address, _, done) => done(null, address, family) });
}

export function listenError(what: string, address: SocketAddress, error: unknown): ThinwireError {
  const { code = "", message } = error as NodeJS.ErrnoException;
  const cause = LISTEN_ADVICE[code] ?? message;
  return new ThinwireError("cannot-listen", `cannot open ${what} on ${formatSocketAddress(address)}: ${cause}`);
}

export async function listen(what: string, address: SocketAddress, onError: () => void): Promise<Socket> {
  const socket = socketFor(address);
  try {
    const listening = once(socket, "listening");
    socket.bind(address.port, address.host);
    await listening;
    socket.setRecvBufferSize(RECEIVE_BUFFER_BYTES);
  } catch (error) {
    socket.close();
    throw listenError(what, address, error);
  }
  return socket.on("error", onError);
}

export function boundAddress(listener: { address(): unknown }): string {
  const { address, port } = listener.address() as { address: string; port: number };
  return formatSocketAddress({ host: address, port });
}

/** Talks to one address and hears no other. After an error it starts afresh with the next datagram. */
export class Conversation {
  private socket?: Socket;
  private connected = false;

  constructor(
    private readonly peer: SocketAddress,
    private readonly onMessage: (message: Buffer) => void,
    private readonly onError: () => void,
  ) {}

  send(message: Uint8Array): void {
    const socket = (this.socket ??= this.connect());
    if (this.connected) socket.send(message);
    else socket.once("connect", () => socket.send(message));
  }

  close(): void {
    this.socket?.close();
    this.socket = undefined;
    this.connected = false;
  }

  private connect(): Socket {
    const socket = socketFor(this.peer).setMaxListeners(0);
    socket.on("message", this.onMessage).once("connect", () => (this.connected = this.socket === socket));
    socket.on("error", () => {
      this.onError();
      if (!this.connected && this.socket === socket) this.close();
    });
    socket.connect(this.peer.port, this.peer.host);
    return socket;
  }
}
