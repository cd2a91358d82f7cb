/**
 * Reports a reading every minute. The gateway changes the period by sending two bytes: seconds.
 *
 *   thinwire build --app examples/sensor/sensor.ts
 */
import { draft, getU16, lengthOf, readAdc, send, setTimer, Slice } from "thinwire/assembly/application";

const FIRST_READING_MS = 2000;

let periodSeconds: u32 = 60;
let readings: u32 = 0;

export function start(): void {
  setTimer(FIRST_READING_MS);
}

export function timer(): void {
  const report = draft();
  report.u16(++readings);
  report.u16(readAdc());
  // A reading that cannot go is dropped. The gateway sees the gap in the numbers.
  send(report.written);
  setTimer(periodSeconds * 1000);
}

export function receive(payload: Slice): void {
  if (lengthOf(payload) != 2 || getU16(payload, 0) == 0) return;
  periodSeconds = getU16(payload, 0);
  setTimer(periodSeconds * 1000);
}
