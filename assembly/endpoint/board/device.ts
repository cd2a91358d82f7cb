/** The device role: joins the endpoint to the radio, the application and the host. */
import { openArena } from "../../base/arena";
import { WITH_ROHC } from "../../base/build";
import { EMPTY, lengthOf, slice, Slice, startOf, wipe } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant, NEVER } from "../../base/time";
import { Role } from "../../ike/vocabulary";
import { deliver } from "../../link/hal";
import { RadioSettings } from "../../link/radio-settings";
import { Notice } from "../../link/serial-messages";
import { endpoint } from "../endpoint";
import { isAirBusy, transmit } from "./air";
import { applicationDeadline, offerToApplication, runApplicationTimer } from "./application";
import { isLockStep, now } from "./clock";
import { turnIntoEchoReply } from "./echo";
import { notify, toHost } from "./notices";
import { recordReceived, reserveSequenceNumbers, startSequenceNumbers } from "./sequence";

/** With ROHC: four contexts each way, for both SAs of a rekey. */
const ARENA_LENGTH = (WITH_ROHC ? 28 : 12) * 1024;
const ARENA = memory.data(ARENA_LENGTH, 8);

/** Wipes the keys. */
export function closeDevice(): void {
  wipe(slice(ARENA, ARENA_LENGTH));
  openArena(slice(ARENA, ARENA_LENGTH));
}

/** Follows `closeDevice`. The rest of this file may be used once this has succeeded. */
export function openDevice(settings: RadioSettings, connection: Slice): Status {
  startSequenceNumbers();
  const status = endpoint.open(Role.Device, settings);
  return status == Status.Ok ? endpoint.addPeer(connection) : status;
}

function catchUp(): Status {
  endpoint.advance(now());
  return reserveSequenceNumbers();
}

/** `Ok` means that the packet is on its way, or waits for an SA or for airtime. */
export function sendPacket(packet: Slice): Status {
  const status = catchUp();
  return status == Status.Ok ? endpoint.send(packet) : status;
}

export function receiveFrame(frame: Slice): Status {
  let status = catchUp();
  if (status == Status.Ok) status = endpoint.receive(frame);
  if (status != Status.Ok || endpoint.packet == EMPTY) return status;
  status = recordReceived();
  if (status != Status.Ok) return status;
  const packet = endpoint.packet;
  notify(Notice.Packet, packet);
  deliver(startOf(packet), lengthOf(packet));
  // In lock-step the host decides all that the device sends.
  if (!isLockStep() && turnIntoEchoReply(packet)) endpoint.send(packet);
  else offerToApplication(packet);
  return status;
}

/** Sends every frame that may go now. Says whether the radio was busy. */
function sendFrames(): bool {
  while (true) {
    catchUp();
    if (isAirBusy()) return true;
    const frame = endpoint.nextFrame();
    if (frame == EMPTY) return false;
    transmit(frame);
  }
}

/** Does what is due, and says when more will be. While the radio is busy, it is the radio that says so. */
export function runDevice(): Instant {
  runApplicationTimer();
  // A key exchange in here takes long enough to need a second look at the clock.
  endpoint.advance(now());
  const isHeldUp = sendFrames();
  for (let event = endpoint.nextEvent(); event; event = endpoint.nextEvent()) {
    toHost.begin(Notice.Event).u8(event.kind).u8(event.reason).end();
  }
  return min(isHeldUp ? NEVER : endpoint.deadline, applicationDeadline());
}

export function deviceListens(): bool {
  return endpoint.listening;
}

/** Whether there is an SA to send with. */
export function isConnected(): bool {
  return endpoint.peer!.session.sad.active != null;
}

export function deviceCount(status: Status): u32 {
  return endpoint.environment.counter(status);
}
