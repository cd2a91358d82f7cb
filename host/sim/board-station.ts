/** The firmware as the simulator's device: in an emulator, or on a real board. */
import type { Connection } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import type { EmulatorOptions, EmulatorProcess } from "../firmware/emulator.js";
import { Board } from "../serial/board.js";
import { LockStepDevice } from "../serial/lock-step.js";
import type { Input, Station, Step } from "./station.js";

type BuildOptions = Pick<EmulatorOptions, "application" | "sanitize" | "progress">;

/** An emulator on a busy machine is slower than any board. */
const EMULATOR_PATIENCE = { retryMs: 2000, attempts: 30 };

class BoardStation implements Station {
  constructor(
    private readonly device: LockStepDevice,
    private readonly linkAddress: number,
    private readonly emulator?: EmulatorProcess,
  ) {}

  async step(nowMs: number, input?: Input): Promise<Step> {
    const { device, linkAddress } = this;
    const { status, notices, deadline, listening } = await (!input
      ? device.advance(nowMs)
      : "frame" in input
        ? device.receive(nowMs, input.frame)
        : device.send(nowMs, input.packet));
    if (notices.some(({ type }) => type === "lost")) {
      const message = `the line to ${device.board.name} lost a message, which would falsify the run. Check the cable.`;
      throw new ThinwireError("line-noise", message);
    }
    return {
      refused: status === "ok" ? undefined : status,
      frames: notices.flatMap((notice) => (notice.type === "frame-sent" ? [notice.bytes] : [])),
      packets: notices.flatMap((notice) => (notice.type === "packet" ? [notice.bytes] : [])),
      events: notices.flatMap((notice) =>
        notice.type === "event" ? [{ kind: notice.kind, reason: notice.reason, linkAddress }] : [],
      ),
      deadline,
      listening,
    };
  }

  async close(): Promise<void> {
    // A board that cannot be reached leaves lock-step by itself.
    if (!this.emulator) await this.device.end().catch(() => undefined);
    await this.device.board.close();
    await this.emulator?.stop();
  }
}

/**
 * For `SimulationOptions.device`.
 *
 * @param where "qemu", "native", or the path of a board's serial port.
 */
export function boardStation(
  where: string,
  options: BuildOptions = {},
): (connection: Connection, seed: Uint8Array) => Promise<Station> {
  return async (connection, seed) => {
    const { startEmulator } = await import("../firmware/emulator.js");
    const isEmulated = where === "qemu" || where === "native";
    const emulator = isEmulated ? await startEmulator({ ...options, device: where, connection }) : undefined;
    let board: Board | undefined;
    try {
      board = await (emulator ? Board.open(emulator.port, EMULATOR_PATIENCE) : Board.open(where));
      // The simulation's seed is guessable, so a real board gets a fresh one.
      const device = await LockStepDevice.begin(board, connection, emulator && seed);
      return new BoardStation(device, connection.linkAddress, emulator);
    } catch (error) {
      await board?.close();
      await emulator?.stop();
      throw error;
    }
  };
}
