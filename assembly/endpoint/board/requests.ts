/** Serves the host's requests (docs/serial-protocol.md). No reply holds a key or a seed. */
import { arenaBytesInUse, placeStatic } from "../../base/arena";
import { failed, reasonOf } from "../../base/result";
import { drop, getU32, getU64, getU8, lengthOf, slice, Slice, take, wipe } from "../../base/slice";
import { Status, STATUS_LIMIT } from "../../base/status";
import { Instant, NEVER } from "../../base/time";
import { buildId, lastFault, now as uptime, restart } from "../../link/hal";
import { SerialReader } from "../../link/serial-line";
import {
  BoardFlag,
  BoardRole,
  BUILD_ID_LENGTH,
  FAULT_LENGTH,
  LONGEST_PACKET,
  Notice,
  Request,
  SERIAL_HEADER_LENGTH,
  SERIAL_VERSION,
} from "../../link/serial-messages";
import { isListening, radioStatus } from "./air";
import { WITH_APPLICATION } from "./application";
import { isLockStep, setHostTime } from "./clock";
import { DATAGRAM_HEADROOM, flow, wrapDatagram } from "./datagram";
import { deviceCount, deviceListens, isConnected, receiveFrame, runDevice, sendPacket } from "./device";
import { acceptDownlink } from "./modem";
import { countProblem, problemCount, toHost } from "./notices";
import { beginLockStep, encodedSettings, erase, provision, role, roleStatus, settings, tuneModem } from "./role";
import { storage } from "./storage";

const TIME_LENGTH = 8;
const IDENTITY = memory.data(BUILD_ID_LENGTH + FAULT_LENGTH, 4);

export const fromHost = placeStatic<SerialReader>();
export let lastRequestAt: Instant = 0;
/** The host repeats a request whose reply it missed. It is answered again, and not carried out again. */
let lastCrc: u32 = 0;
let lastStatus = Status.Ok;
let stepDeadline: Instant = NEVER;

export function readIdentity(): void {
  buildId(IDENTITY);
  lastFault(IDENTITY + BUILD_ID_LENGTH);
}

/** A packet or a payload to send, or a frame that goes down to a device. */
function handOver(type: Request, bytes: Slice): Status {
  if (role == BoardRole.None) return roleStatus;
  if (role == BoardRole.Modem) return type == Request.Frame ? acceptDownlink(bytes, settings) : Status.Unsupported;
  if (type == Request.Frame) return receiveFrame(bytes);
  if (type != Request.Packet && type != Request.Datagram) return Status.Unsupported;
  if (lengthOf(bytes) + (type == Request.Datagram ? DATAGRAM_HEADROOM : 0) > LONGEST_PACKET) return Status.TooLong;
  return sendPacket(type == Request.Packet ? bytes : wrapDatagram(fromHost.buffer, bytes));
}

function step(body: Slice): Status {
  if (role != BoardRole.Device) return roleStatus;
  if (lengthOf(body) < TIME_LENGTH) return Status.Truncated;
  if (!setHostTime(getU64(body, 0))) return Status.Malformed;
  const handed = drop(body, TIME_LENGTH);
  const status = lengthOf(handed) > 0 ? handOver(getU8(handed, 0), drop(handed, 1)) : Status.Ok;
  stepDeadline = runDevice();
  return status;
}

function perform(type: Request, body: Slice): Status {
  if (type == Request.Describe || type == Request.Counters || type == Request.Restart) return Status.Ok;
  if (type == Request.BeginLockStep) return beginLockStep(body);
  if (isLockStep()) return type == Request.Step ? step(body) : Status.Busy;
  if (type == Request.Provision) return provision(body, fromHost.buffer);
  if (type == Request.Erase) return erase();
  if (type == Request.Tune) return tuneModem(body);
  return type >= Request.Packet && type <= Request.Frame ? handOver(type, body) : Status.Unsupported;
}

function writeDescription(): void {
  const isDevice = role == BoardRole.Device;
  const flags =
    (isLockStep() ? BoardFlag.LockStep : 0) |
    ((isDevice ? deviceListens() : isListening()) ? BoardFlag.Listening : 0) |
    (isDevice && isConnected() ? BoardFlag.Connected : 0) |
    (WITH_APPLICATION ? BoardFlag.Application : 0);
  toHost.bytes(slice(IDENTITY, BUILD_ID_LENGTH + FAULT_LENGTH));
  toHost.u8(role).u8(roleStatus).u8(radioStatus()).u8(flags);
  toHost.u64(uptime()).u32(storage.boots).u32(arenaBytesInUse());
  toHost.bytes(encodedSettings()).bytes(flow());
}

function writeCounters(): void {
  for (let status = Status.Ok + 1; status < STATUS_LIMIT; status++) {
    const count = problemCount(status) + (role == BoardRole.Device ? deviceCount(status) : 0);
    if (count != 0) toHost.u8(status).u32(count);
  }
}

function reply(type: Request, messageNumber: u32, status: Status): void {
  toHost.begin(Notice.Reply).u8(messageNumber).u8(status);
  if (type == Request.Describe) writeDescription();
  if (type == Request.Counters) writeCounters();
  if (type == Request.Step) toHost.u64(stepDeadline).u8(u32(role == BoardRole.Device && deviceListens()));
  toHost.end();
  if (type == Request.Restart) restart();
}

function serve(length: i32): void {
  const message = fromHost.buffer;
  const type = getU8(message, 1);
  const messageNumber = getU8(message, 2);
  const crc = getU32(message, length);
  // A line that echoes must not start the board talking to itself.
  if (type >= u32(Notice.Reply)) return;
  if (getU8(message, 0) != SERIAL_VERSION) {
    reply(0, messageNumber, Status.SerialVersionMismatch);
    return;
  }
  if (crc != lastCrc) lastStatus = perform(type, drop(take(message, length), SERIAL_HEADER_LENGTH));
  lastCrc = crc;
  lastRequestAt = uptime();
  reply(type, messageNumber, lastStatus);
}

/** Serves one message, if one has arrived. Says whether more may be waiting. */
export function serveHost(): bool {
  const result = fromHost.next(uptime());
  if (result == 0) return false;
  if (failed(result)) countProblem(reasonOf(result));
  else serve(result);
  wipe(fromHost.buffer);
  return true;
}
