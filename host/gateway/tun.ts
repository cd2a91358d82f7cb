/** A Linux TUN interface. Node.js cannot watch such a descriptor, so the C library does, through koffi. */
import { spawnSync } from "node:child_process";
import { closeSync, constants, openSync, writeSync } from "node:fs";
import { endianness } from "node:os";
import { getSystemErrorName } from "node:util";
import type { KoffiFunction } from "koffi";
import { ThinwireError } from "../errors.js";

const TUNSETIFF = 0x400454ca;
const IFF_TUN = 0x0001;
const IFF_NO_PI = 0x1000;
const INTERFACE_REQUEST = { flags: 16, bytes: 40 };
const POLLIN = 1;
const POLL_WORD = endianness() === "LE" ? POLLIN : POLLIN << 16;
const FOR_EVER = -1;
const MAX_PACKET_BYTES = 1 << 16;
/** Packets read before timers and sockets get their turn. */
const BATCH = 64;

type Libc = Record<"ioctl" | "read" | "write" | "poll" | "eventfd", KoffiFunction> & { errno(): string };

let loaded: Promise<Libc> | undefined;

async function loadLibc(): Promise<Libc> {
  const { default: koffi } = await import("koffi");
  const library = koffi.load(null);
  return {
    ioctl: library.func("int ioctl(int, unsigned long, void *)"),
    read: library.func("long read(int, void *, size_t)"),
    write: library.func("long write(int, const void *, size_t)"),
    poll: library.func("int poll(void *, unsigned long, int)"),
    eventfd: library.func("int eventfd(unsigned int, int)"),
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

export class Tun {
  /** Takes each IP packet that the kernel routes here. The bytes are overwritten after it returns. */
  onPacket: (packet: Uint8Array) => void = () => {};
  /** Called once, if the interface is deleted from outside. */
  onLost: () => void = () => {};

  private readonly buffer = new Uint8Array(MAX_PACKET_BYTES);
  /** Written to, it ends the wait in `poll`, which would otherwise keep the process from exiting. */
  private readonly wakeUp: number;
  private readonly watched: Int32Array;
  private closed = false;

  private constructor(
    private readonly libc: Libc,
    private readonly descriptor: number,
    readonly name: string,
  ) {
    this.wakeUp = libc.eventfd(0, 0) as number;
    this.watched = Int32Array.of(descriptor, POLL_WORD, this.wakeUp, POLL_WORD);
    process.once("exit", this.close);
    setImmediate(this.drain);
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
    process.off("exit", this.close);
    writeSync(this.wakeUp, BigUint64Array.of(1n));
  };

  private readonly drain = (): void => {
    for (let count = 0; count < BATCH && !this.closed; count++) {
      const length = this.libc.read(this.descriptor, this.buffer, this.buffer.length) as number;
      if (length >= 0) {
        this.onPacket(this.buffer.subarray(0, length));
      } else if (["EAGAIN", "EINTR"].includes(this.libc.errno())) {
        return this.libc.poll.async(this.watched, this.watched.length / 2, FOR_EVER, this.drain);
      } else {
        this.close();
        this.onLost();
      }
    }
    if (!this.closed) return void setImmediate(this.drain);
    closeSync(this.descriptor);
    closeSync(this.wakeUp);
  };
}
