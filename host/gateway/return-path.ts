/**
 * Where a device's downlinks go. Once it has an SA, only an authentic frame moves that. Yet a device that
 * has moved and restarted can prove nothing until its handshake is answered, so a frame from elsewhere
 * earns a few copies of what is not data.
 */
import type { Endpoint, Reception } from "../core/endpoint.js";
import type { Device } from "./roster.js";
import type { ReturnPath } from "./sides.js";

const CLAIM_MS = 60_000;
/** Enough for an IKE message in fragments. */
const CLAIM_ANSWERS = 8;

export function receiveFrom(
  endpoint: Endpoint,
  device: Device,
  frame: Uint8Array,
  path: ReturnPath | undefined,
  nowMs: number,
): Reception {
  const before = path && path.name !== device.path?.name ? endpoint.status(device.linkAddress) : undefined;
  const reception = endpoint.receive(frame);
  if (!path || !before?.child || !device.path) {
    device.path = path;
    return reception;
  }
  const { lastHeardMs, child } = endpoint.status(device.linkAddress)!;
  const isAuthentic = lastHeardMs > before.lastHeardMs || (child?.inboundSequence ?? 0) > before.child.inboundSequence;
  if (isAuthentic) device.path = path;
  device.claim = isAuthentic ? undefined : { path, until: nowMs + CLAIM_MS, answers: CLAIM_ANSWERS };
  return reception;
}

/** The path that also gets this frame, if there is one. */
export function claimedPath(
  endpoint: Endpoint,
  device: Device,
  frame: Uint8Array,
  nowMs: number,
): ReturnPath | undefined {
  if (device.claim && (device.claim.answers === 0 || nowMs > device.claim.until)) device.claim = undefined;
  if (!device.claim || endpoint.classify(frame, "down") === "data") return undefined;
  device.claim.answers--;
  return device.claim.path;
}
