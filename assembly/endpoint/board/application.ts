/**
 * Runs the user's application. An image that has one defines the three `onApplication...` functions
 * as globals (host/firmware/application.ts). In one that has none, all of this compiles to nothing.
 */
import { EMPTY, Slice } from "../../base/slice";
import { Instant, NEVER } from "../../base/time";
import { now } from "./clock";
import { unwrapDatagram } from "./datagram";

export const WITH_APPLICATION = isDefined(onApplicationStart);

let timerAt: Instant = NEVER;

/** Has `timer` called once, so many milliseconds from now. It replaces the timer that is running. */
export function setTimer(milliseconds: i64): void {
  timerAt = now() + max(milliseconds, 1);
}

export function cancelTimer(): void {
  timerAt = NEVER;
}

export function applicationDeadline(): Instant {
  return timerAt;
}

export function startApplication(): void {
  cancelTimer();
  if (WITH_APPLICATION) onApplicationStart();
}

export function runApplicationTimer(): void {
  if (now() < timerAt) return;
  cancelTimer();
  if (WITH_APPLICATION) onApplicationTimer();
}

export function offerToApplication(packet: Slice): void {
  if (WITH_APPLICATION) {
    const payload = unwrapDatagram(packet);
    if (payload != EMPTY) onApplicationReceive(payload);
  }
}
