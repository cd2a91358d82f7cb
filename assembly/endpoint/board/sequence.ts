/**
 * With manual keys nothing renews an SA after a restart, so its sequence numbers are kept in flash:
 * ours so that no nonce repeats, and the gateway's so that no old packet is taken again.
 */
import { Status } from "../../base/status";
import { endpoint } from "../endpoint";
import { isLockStep } from "./clock";
import { reportProblem } from "./notices";
import { storage } from "./storage";

/** Stays set after a failure, since trying at every poll would wear out what is left of the flash. */
let status = Status.Ok;

export function startSequenceNumbers(): void {
  status = Status.Ok;
}

function save(): bool {
  if (storage.save()) return true;
  status = Status.StorageFailed;
  reportProblem(status);
  return false;
}

/** Comes before each use of the endpoint, which starts with no numbers at all. */
export function reserveSequenceNumbers(): Status {
  const peer = endpoint.peer!;
  if (!peer.manual || status != Status.Ok) return status;
  const sa = peer.session.sad.active!.outbound;
  const used = storage.sequenceLimit;
  if (sa.sequence < sa.limit) return status;
  if (used == u32.MAX_VALUE) return Status.SequenceExhausted;
  storage.raiseSequenceLimit();
  if (save()) endpoint.resume(peer, used + 1, storage.sequenceLimit, isLockStep() ? 0 : storage.highestReceived);
  return status;
}

/** Comes before a packet is delivered. In lock-step the keys are not the stored ones. */
export function recordReceived(): Status {
  const peer = endpoint.peer!;
  if (!peer.manual || isLockStep()) return status;
  const highest = u32(peer.session.sad.active!.inbound.window.highest);
  if (highest > storage.highestReceived) {
    storage.highestReceived = highest;
    save();
  }
  return status;
}
