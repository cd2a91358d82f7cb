/** A Linux TUN interface, through the C library. */
import { spawnSync } from "node:child_process";
import { closeSync, constants, openSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { endianness } from "node:os";
import { getSystemErrorName } from "node:util";
import type { KoffiFunction } from "koffi";
import { ThinwireError } from "../errors.js";

const TUNSETIFF = 0x400454ca;
const IFF_TUN = 0x0001;
const IFF_NO_PI = 0x1000;
const INTERFACE_REQUEST = { flags: 16, bytes: 40 };
const O_CLOEXEC = 0o2000000;
const MAX_PACKET_BYTES = 1 << 16;
/** Packets read before timers and sockets get their turn. */
const BATCH = 64;

type Libc = Record<"ioctl" | "read" | "write" | "pipe" | "dup3", KoffiFunction> & { errno(): string };

let loaded: Promise<Libc> | undefined;

async function loadLibc(): Promise<Libc> {
  const { default: koffi } = await import("koffi");
  const library = koffi.load(null);
  return {
    ioctl: library.func("int ioctl(int, unsigned long, void *)"),
    read: library.func("long read(int, void *, size_t)"),
    write: library.func("long write(int, const void *, size_t)"),
    pipe: library.func("int pipe(void *)"),
    dup3: library.func("int dup3(int, int, int)"),
    errno: () => getSystemErrorName(-koffi.errno()),
  };
}

function unavailable(name: string, cause: string | undefined): ThinwireError {
  const advice = cause === "EBUSY" ? "another program has it open" : "it takes Linux, and root or CAP_NET_ADMIN";
  return new ThinwireError("no-tun", `cannot open the TUN interface ${name} (${cause}): ${advice}`);
}

/** Runs commands of iproute2, each written as after `ip`. */
export function runIp(...commands: string[]): void {
  const { status, stderr, error } = spawnSync("ip", ["-batch", "-"], { input: commands.join("\n"), encoding: "utf8" });
  if (status === 0) return;
  const cause = stderr ? stderr.trim().replaceAll("\n", "; ") : `${error?.message}; install iproute2`;
  throw new ThinwireError("no-tun", `cannot configure the interface: ${cause}`);
}

/**
 * Reads a descriptor in the event loop. Node.js does that for pipes but not for devices, so it is given
 * a pipe, and the device then takes the pipe's number. Waiting in a worker thread costs twice as much.
 */
function watch(libc: Libc, descriptor: number, buffer: Uint8Array, onRead: (length: number) => void): Socket {
  const ends = new Int32Array(2);
  if (libc.pipe(ends) < 0) throw new ThinwireError("no-tun", `cannot watch the TUN interface (${libc.errno()})`);
  const options = { fd: ends[0], writable: false, onread: { buffer, callback: onRead } };
  const watcher = new Socket(options as SocketConstructorOpts);
  libc.dup3(descriptor, ends[0], O_CLOEXEC);
  closeSync(ends[1]!);
  return watcher;
}

export class Tun {
  /** Takes each IP packet that the kernel routes here. The bytes are overwritten after it returns. */
  onPacket: (packet: Uint8Array) => void = () => {};
  /** Called once, if the interface is deleted from outside. */
  onLost: () => void = () => {};

  private readonly buffer = new Uint8Array(MAX_PACKET_BYTES);
  private readonly watcher: Socket;
  private closed = false;

  private constructor(
    private readonly libc: Libc,
    private readonly descriptor: number,
    readonly name: string,
  ) {
    this.watcher = watch(libc, descriptor, this.buffer, (length) => this.drain(length)).on("error", () => {
      this.close();
      this.onLost();
    });
  }

  /** Creates the interface, or attaches to a persistent one. The kernel replaces a "%d" in the name. */
  static async open(name: string): Promise<Tun> {
    if (!/^[\w.%-]{1,15}$/.test(name)) {
      throw new ThinwireError("no-tun", `${JSON.stringify(name)} is no interface name: use 1 to 15 letters or digits`);
    }
    let descriptor: number;
    try {
      descriptor = openSync("/dev/net/tun", constants.O_RDWR | constants.O_NONBLOCK);
    } catch (error) {
      throw unavailable(name, (error as NodeJS.ErrnoException).code);
    }
    const libc = await (loaded ??= loadLibc());
    const request = Buffer.alloc(INTERFACE_REQUEST.bytes);
    request.write(name);
    request[`writeUInt16${endianness()}`](IFF_TUN | IFF_NO_PI, INTERFACE_REQUEST.flags);
    if (libc.ioctl(descriptor, TUNSETIFF, request) < 0) {
      const cause = libc.errno();
      closeSync(descriptor);
      throw unavailable(name, cause);
    }
    return new Tun(libc, descriptor, request.toString("latin1", 0, request.indexOf(0)));
  }

  /** Hands the kernel a packet; false if it refuses. */
  write(packet: Uint8Array): boolean {
    return !this.closed && this.libc.write(this.descriptor, packet, packet.length) === packet.length;
  }

  readonly close = (): void => {
    if (this.closed) return;
    this.closed = true;
    this.watcher.destroy();
    closeSync(this.descriptor);
  };

  /** The event loop reads one packet a turn, so the rest are read here. */
  private drain(length: number): void {
    for (let count = 1; length > 0; count++) {
      this.onPacket(this.buffer.subarray(0, length));
      if (this.closed || count === BATCH) return;
      length = this.libc.read(this.descriptor, this.buffer, this.buffer.length) as number;
    }
  }
}
