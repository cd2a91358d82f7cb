/** Puts an image on a Nucleo through its ST-LINK, and asks the board which image it then runs. */
import {
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  readdirSync,
  readFileSync,
  realpathSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ThinwireError } from "../errors.js";
import { Board } from "../serial/board.js";
import { findPort, openPort } from "../serial/port.js";
import type { Image } from "./build.js";
import { FLASH_ADDRESS } from "./layout.js";
import { findTool, installCommand, type Progress, run, TOOLS } from "./tools.js";

/** The programmers come first, since they are known to keep the stored configuration. */
export const FLASH_METHODS = ["st-flash", "openocd", "drive"] as const;
export type FlashMethod = (typeof FLASH_METHODS)[number];

export interface FlashOptions {
  /** The board's serial port; by default that of the one Nucleo that is plugged in. */
  readonly port?: string;
  /** By default the first of `FLASH_METHODS` that is available. */
  readonly method?: FlashMethod;
  /** Where the ST-LINK's drive is mounted, if it cannot be found. Naming it picks that method. */
  readonly drive?: string;
  /** How long the board may take to answer with the new image. */
  readonly patienceMs?: number;
  readonly progress?: Progress;
}

const IMAGE_ADDRESS = `0x${FLASH_ADDRESS.toString(16).padStart(8, "0")}`;
const DEFAULT_PATIENCE_MS = 30_000;
const RETRY_MS = 500;
/** Every ST-LINK drive has this file. Another appears there when programming fails. */
const DRIVE_MARK = "MBED.HTM";
const FAILURE_REPORT = "FAIL.TXT";
const DISKS_BY_ID = "/dev/disk/by-id";

/** The ST-LINK's serial number, which tells two boards apart. */
async function serialNumberOf(port: string): Promise<string | undefined> {
  const { SerialPort } = await import("serialport");
  const ports = await SerialPort.list().catch(() => []);
  return ports.find(({ path }) => path === realpathSync(port))?.serialNumber;
}

function findDrive(serialNumber: string | undefined): string | undefined {
  const table = existsSync("/proc/mounts") ? readFileSync("/proc/mounts", "utf8") : "";
  const unescape = (path: string): string =>
    path.replace(/\\(\d{3})/g, (_, code: string) => String.fromCharCode(parseInt(code, 8)));
  const drives = [...table.matchAll(/^(\S+) (\S+) (?:vfat|msdos) /gm)]
    .map(([, device = "", folder = ""]) => ({ device, folder: unescape(folder) }))
    .filter(({ folder }) => existsSync(join(folder, DRIVE_MARK)));
  if (serialNumber === undefined || !existsSync(DISKS_BY_ID))
    return drives.length === 1 ? drives[0]?.folder : undefined;
  const links = readdirSync(DISKS_BY_ID).filter((name) => name.includes(serialNumber));
  const devices = links.map((name) => realpathSync(join(DISKS_BY_ID, name)));
  return drives.find(({ device }) => devices.includes(device))?.folder;
}

function copyToDrive(file: string, drive: string | undefined): void {
  if (drive === undefined || !existsSync(join(drive, DRIVE_MARK))) {
    const problem = drive === undefined ? "the board's drive is not mounted" : `${drive} is not an ST-LINK's drive`;
    throw new ThinwireError("no-drive", `${problem}. Mount the drive called NODE_F411RE and name it with --drive.`);
  }
  const descriptor = openSync(join(drive, "thinwire.bin"), "w");
  try {
    writeFileSync(descriptor, readFileSync(file));
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/**
 * Both programmers erase only the sectors that they write, which leaves the stored configuration. They connect under
 * reset: the firmware sleeps, which shuts a debugger out, and its MPU guard lies in the RAM that their loaders use.
 */
function programmerArguments(
  programmer: "st-flash" | "openocd",
  file: string,
  serialNumber: string | undefined,
): string[] {
  if (programmer === "st-flash") {
    const board = serialNumber ? ["--serial", serialNumber] : [];
    return [...board, "--connect-under-reset", "--reset", "write", file, IMAGE_ADDRESS];
  }
  return [
    ...["-f", "interface/stlink.cfg", ...(serialNumber ? ["-c", `adapter serial ${serialNumber}`] : [])],
    ...["-f", "target/stm32f4x.cfg", "-c", "reset_config srst_only srst_nogate connect_assert_srst"],
    ...["-c", `program {${file}} verify reset exit ${IMAGE_ADDRESS}`],
  ];
}

function chooseMethod(drive: string | undefined): FlashMethod {
  const method = FLASH_METHODS.find((name) => (name === "drive" ? drive : findTool(name)) !== undefined);
  if (method) return method;
  throw new ThinwireError(
    "no-programmer",
    `the board's drive is not mounted and no programmer is installed. Mount the drive, or run: ${installCommand([TOOLS["st-flash"].packages])}`,
  );
}

async function runningBuild(port: string): Promise<string> {
  const board = await Board.open(port, { retryMs: RETRY_MS, attempts: 2 });
  try {
    return (await board.describe()).buildId;
  } finally {
    await board.close();
  }
}

/** The old image may answer at first, and the port may vanish for a moment. */
async function confirm(buildId: string, port: string, patienceMs: number, drive: string | undefined): Promise<void> {
  const deadline = Date.now() + patienceMs;
  for (; ; await sleep(RETRY_MS)) {
    const answer = await runningBuild(port).catch((error: unknown) => {
      if (error instanceof ThinwireError) return error;
      throw error;
    });
    if (answer === buildId) return;
    if (Date.now() < deadline) continue;
    const report = drive === undefined ? "" : join(drive, FAILURE_REPORT);
    const complaint = existsSync(report) ? ` The ST-LINK says: ${readFileSync(report, "utf8").trim()}` : "";
    const problem = typeof answer === "string" ? `${port} runs build ${answer}, not ${buildId}.` : answer.message;
    throw new ThinwireError("flash-not-confirmed", `the image was sent, but ${problem}${complaint}`);
  }
}

/** Resolves once the board on the port reports the image's build ID. */
export async function flashImage(
  image: Pick<Image, "file" | "buildId">,
  options: FlashOptions = {},
): Promise<{ port: string; method: FlashMethod }> {
  const port = options.port ?? (await findPort());
  // A busy or forbidden port is better found out before the board is changed.
  const line = await openPort(port);
  await new Promise((closed) => line.once("close", closed).destroy());

  const serialNumber = await serialNumberOf(port);
  const drive = options.drive ?? findDrive(serialNumber);
  const method = options.method ?? (options.drive === undefined ? chooseMethod(drive) : "drive");
  options.progress?.(`flashing through ${method === "drive" ? (drive ?? "the drive") : method}`);
  if (method === "drive") copyToDrive(image.file, drive);
  else await run(method, programmerArguments(method, image.file, serialNumber));
  await confirm(image.buildId, port, options.patienceMs ?? DEFAULT_PATIENCE_MS, method === "drive" ? drive : undefined);
  return { port, method };
}
