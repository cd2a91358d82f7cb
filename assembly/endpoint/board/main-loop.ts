/** The firmware's two entry points. The C below calls `start` once, and then `poll` for ever. */
import { EMPTY, startOf, take } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant, NEVER } from "../../base/time";
import { now as uptime, restart, takeOutgoing } from "../../link/hal";
import { BoardRole, LONGEST_PACKET, Notice } from "../../link/serial-messages";
import { airDeadline, serveAir, setListening } from "./air";
import { isLockStep } from "./clock";
import { deviceListens, receiveFrame, runDevice, sendPacket } from "./device";
import { runModem } from "./modem";
import { notify, notifyProblem } from "./notices";
import { fromHost, lastRequestAt, readIdentity, serveHost } from "./requests";
import { boot, role } from "./role";

const LONGEST_SLEEP_MS = 1000;
/** A host that vanishes in lock-step must not keep a device off the air for good. */
const LOCK_STEP_PATIENCE_MS = 600_000;

export function start(): void {
  readIdentity();
  boot(fromHost.buffer);
  notify(Notice.Started, EMPTY);
}

/** Sends a packet from an application in C, through the UART's buffer. Says whether there was one. */
function serveOutgoing(): bool {
  const length = fromHost.idle ? takeOutgoing(startOf(fromHost.buffer), LONGEST_PACKET) : 0;
  if (length <= 0) return false;
  const status = sendPacket(take(fromHost.buffer, length));
  if (status != Status.Ok) notifyProblem(status);
  return true;
}

function runRole(): Instant {
  const frame = serveAir();
  if (role != BoardRole.Device) {
    runModem();
    return NEVER;
  }
  const status = frame == EMPTY ? Status.Ok : receiveFrame(frame);
  if (status != Status.Ok) notifyProblem(status);
  const tookPacket = serveOutgoing();
  const deadline = runDevice();
  setListening(deviceListens());
  return tookPacket ? 0 : deadline;
}

/** Does what is due. Gives the milliseconds for which the board may sleep, unless the UART or the radio wakes it. */
export function poll(): i32 {
  const servedHost = serveHost();
  let deadline = lastRequestAt + LOCK_STEP_PATIENCE_MS;
  if (!isLockStep()) {
    deadline = runRole();
    deadline = min(deadline, airDeadline());
  } else if (uptime() >= deadline) {
    restart();
  }
  return servedHost ? 0 : i32(max(min(deadline - uptime(), LONGEST_SLEEP_MS), 0));
}
