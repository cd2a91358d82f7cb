/** Runs the firmware without a board, behind a pseudo-terminal that stands in for its serial port. */
import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { Writable } from "node:stream";
import { ThinwireError } from "../errors.js";
import { buildFirmware, type Firmware, type FirmwareOptions } from "./build.js";
import { QEMU, qemuArguments } from "./qemu.js";
import { requireTools } from "./tools.js";

export interface EmulatorOptions extends Omit<FirmwareOptions, "board"> {
  /** The Nucleo's image in QEMU, or the native firmware. */
  readonly device: "qemu" | "native";
  /** For the native firmware: a file that keeps its configuration from one run to the next. */
  readonly storage?: string;
}

export interface EmulatorProcess {
  /** The path of its serial port. */
  readonly port: string;
  /** Settles when it has ended: with why, or with undefined if that was through `stop`. */
  readonly ended: Promise<string | undefined>;
  stop(): Promise<void>;
}

export interface Emulator extends EmulatorProcess {
  readonly firmware: Firmware;
}

/** Ends the program when descriptor 3 closes without a line, so that it cannot outlive this process. */
const TETHER = '(read line <&3 || kill $$) >/dev/null 2>&1 & exec "$0" "$@" 3<&-';
const KEPT_OUTPUT_CHARACTERS = 4000;

function untether(child: ChildProcess): void {
  const tether = child.stdio[3] as Writable;
  tether.on("error", () => {}).end("\n");
}

/** Starts a program and waits for its output to match `ready`, whose first group is the port. */
async function startProcess(
  program: string,
  commandLine: readonly string[],
  ready = /(\/dev\/(?:pts\/|ttys)\d+)\s/,
): Promise<EmulatorProcess & { found: string[] }> {
  // In a group of its own, it leaves Ctrl-C to the caller.
  const child = spawn("sh", ["-c", TETHER, program, ...commandLine], {
    stdio: ["ignore", "pipe", "pipe", "pipe"],
    detached: true,
  });
  let output = "";
  const ended = new Promise<string | undefined>((settle) => {
    child.once("error", (error) => settle(error.message));
    child.once("exit", () => untether(child));
    child.once("close", (status, signal) =>
      settle(child.killed ? undefined : output.trim() || `it ended with ${signal ?? `status ${status}`}`),
    );
  });
  const found = await new Promise<string[]>((started, reject) => {
    const listen = (bytes: Buffer): void => {
      output = (output + bytes.toString()).slice(-KEPT_OUTPUT_CHARACTERS);
      const match = ready.exec(output);
      if (match) started(match.slice(1));
    };
    child.stdout?.on("data", listen);
    child.stderr?.on("data", listen);
    void ended.then((why) => reject(new ThinwireError("emulator-failed", `the emulator did not start: ${why}`)));
  });
  output = "";
  const stop = async (): Promise<void> => {
    child.kill("SIGKILL");
    await ended;
  };
  return { port: found[0] ?? "", found, ended, stop };
}

export function startQemu(image: string): Promise<EmulatorProcess> {
  return startProcess(QEMU, qemuArguments(image, "pty"));
}

export async function startNative(executable: string, storage?: string): Promise<EmulatorProcess> {
  if (storage !== undefined) return startProcess(executable, [resolve(storage)]);
  const folder = mkdtempSync(join(tmpdir(), "thinwire-"));
  const remove = (): void => {
    process.off("exit", remove);
    rmSync(folder, { recursive: true, force: true });
  };
  process.once("exit", remove);
  const started = await startProcess(executable, [join(folder, "storage")]);
  void started.ended.then(remove);
  return started;
}

/** RIOT's native board opens a terminal rather than making one, so socat joins two. */
async function startRiot(executable: string): Promise<EmulatorProcess> {
  const wire = await startProcess(
    "socat",
    ["-d", "-d", "pty,raw,echo=0", "pty,raw,echo=0"],
    /is (\S+)\n[^]*is (\S+)\n/,
  );
  const riot = await startProcess(executable, [`--uart-tty=${wire.found[1]}`], /RIOT/).catch(async (error: unknown) => {
    await wire.stop();
    throw error;
  });
  const ended = riot.ended.finally(wire.stop);
  return { port: wire.port, ended, stop: async () => void (await Promise.all([riot.stop(), ended])) };
}

/** Builds the firmware, or finds it in the cache, and boots it. It has no radio and is not provisioned. */
export async function startEmulator(options: EmulatorOptions): Promise<Emulator> {
  const { device, riot, storage } = options;
  if (device === "qemu" && riot !== undefined) {
    throw new ThinwireError(
      "unsupported-option",
      "QEMU lacks the clock controller that RIOT waits for; use the native device",
    );
  }
  if (storage !== undefined && (device === "qemu" || riot !== undefined)) {
    throw new ThinwireError(
      "unsupported-option",
      "only the native firmware without RIOT keeps its configuration in a file",
    );
  }
  if (device === "qemu") requireTools("gcc", "llvm-config-14", "arm-none-eabi-gcc", QEMU);
  if (riot !== undefined) requireTools("make", "socat");
  const firmware = await buildFirmware({ ...options, board: device === "qemu" ? "nucleo-f411re" : "native" });
  const start = device === "qemu" ? startQemu : riot === undefined ? startNative : startRiot;
  const { port, ended, stop } = await start(firmware.file, storage);
  return { firmware, port, ended, stop };
}
