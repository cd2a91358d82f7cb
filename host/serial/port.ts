/** Finds and opens the serial port of a board. */
import { statSync } from "node:fs";
import { Duplex } from "node:stream";
import { ThinwireError } from "../errors.js";

const BAUD_RATE = 115_200;
const ST_VENDOR_ID = "0483";

const OPEN_FAILURES: readonly (readonly [pattern: RegExp, reason: string, advice: string])[] = [
  [/no such (file|device)|not found/i, "no-port", "does not exist. Plug the board in, or check the path."],
  [
    /permission denied/i,
    "port-forbidden",
    'may not be opened by this user. On Debian, run "sudo usermod -aG dialout $USER" and log in again.',
  ],
  [
    /cannot lock|busy|access denied/i,
    "port-busy",
    "is in use. Close the console, gateway or terminal program that has it open.",
  ],
];

export function explainOpenFailure(path: string, cause: Error): ThinwireError {
  const [, reason, advice] = OPEN_FAILURES.find(([pattern]) => pattern.test(cause.message)) ?? [];
  const problem = advice ?? `cannot be opened as a serial port (${cause.message}).`;
  return new ThinwireError(reason ?? "port-failed", `${path} ${problem}`, { cause });
}

/** The one port that belongs to an ST-LINK. */
export function choosePort(ports: readonly { path: string; vendorId?: string | undefined }[]): string {
  const paths = ports.filter((port) => port.vendorId === ST_VENDOR_ID).map((port) => port.path);
  if (paths.length > 1) {
    throw new ThinwireError("several-boards", `there are boards on ${paths.join(" and ")}. Choose one with --port.`);
  }
  if (paths[0] === undefined) {
    throw new ThinwireError("no-board", "no Nucleo board was found. Plug one in, or name a port with --port.");
  }
  return paths[0];
}

export async function findPort(): Promise<string> {
  const { SerialPort } = await import("serialport");
  // Listing needs udevadm, which containers often lack.
  return choosePort(await SerialPort.list().catch(() => []));
}

/** The port as a stream that closes when the board is unplugged. Destroying it frees the port. */
export async function openPort(path: string, baudRate = BAUD_RATE): Promise<Duplex> {
  if (process.platform !== "win32" && statSync(path, { throwIfNoEntry: false })?.isCharacterDevice() === false) {
    throw new ThinwireError("port-failed", `${path} is not a serial port. Those look like /dev/ttyACM0.`);
  }
  const { SerialPort } = await import("serialport");
  const port = new SerialPort({ path, baudRate, autoOpen: false });
  await new Promise<void>((resolve, reject) => {
    port.open((error) => (error ? reject(explainOpenFailure(path, error)) : resolve()));
  });
  const line = new Duplex({
    read: () => undefined,
    write: (chunk: Uint8Array, _, done) => port.write(chunk, done),
    destroy: (error, done) => (port.isOpen ? port.close(() => done(error)) : done(error)),
  });
  port.on("data", (chunk: Buffer) => line.push(chunk));
  for (const event of ["close", "end", "error"]) port.on(event, () => line.destroy());
  return line;
}
