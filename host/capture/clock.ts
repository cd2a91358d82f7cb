import type { Packet } from "./packet.js";

/** The pace that is assumed where a file has no times: that of a voice call. */
const UNTIMED_INTERVAL_MS = 20;

/** When a packet came, for schemes that refresh their contexts by time. */
export function arrivalMs({ timeMicroseconds, number }: Pick<Packet, "timeMicroseconds" | "number">): number {
  return timeMicroseconds === 0 ? (number - 1) * UNTIMED_INTERVAL_MS : timeMicroseconds / 1000;
}
