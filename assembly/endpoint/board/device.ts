/** The device role: joins the endpoint to the radio, the application and the host. */
import { Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { Instant } from "../../base/time";
import { RadioSettings } from "../../link/radio-settings";
import { applicationDeadline, runApplicationTimer } from "./application";

export function openDevice(settings: RadioSettings, connection: Slice): Status {
  return settings && connection ? Status.Ok : Status.BadConfiguration;
}

export function closeDevice(): void {}

export function sendPacket(packet: Slice): Status {
  return packet ? Status.Unsupported : Status.Truncated;
}

export function receiveFrame(frame: Slice): Status {
  return sendPacket(frame);
}

export function runDevice(): Instant {
  runApplicationTimer();
  return applicationDeadline();
}

export function deviceListens(): bool {
  return false;
}

export function isConnected(): bool {
  return false;
}

export function deviceCount(status: Status): u32 {
  return status & 0;
}
