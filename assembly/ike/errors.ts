/** Error notifications and the reasons that they stand for. */
import { Status } from "../base/status";
import { Notify } from "./constants";

@unmanaged
class Pair {
  notify: i32;
  reason: i32;
}

const COUNT = 12;
// prettier-ignore
const PAIRS = memory.data<i32>([
  Notify.UnsupportedCriticalPayload, Status.UnsupportedCriticalPayload,
  Notify.InvalidSyntax,              Status.Malformed,
  Notify.NoProposalChosen,           Status.NoProposalChosen,
  Notify.InvalidKeyExchange,         Status.InvalidKeyExchange,
  Notify.AuthenticationFailed,       Status.AuthenticationFailed,
  Notify.AuthenticationFailed,       Status.UnknownIdentity,
  Notify.NoAdditionalSas,            Status.Busy,
  Notify.SelectorsUnacceptable,      Status.SelectorsUnacceptable,
  Notify.TemporaryFailure,           Status.TemporaryFailure,
  Notify.ChildNotFound,              Status.UnknownSpi,
  Notify.ContextMismatch,            Status.ContextMismatch,
  Notify.ApplicationRulesDiffer,     Status.ApplicationRulesDiffer,
]);

function pairAt(index: i32): Pair {
  return changetype<Pair>(PAIRS + index * offsetof<Pair>());
}

export function notifyFor(reason: Status): Notify {
  for (let i = 0; i < COUNT; i++) if (pairAt(i).reason == reason) return pairAt(i).notify;
  return Notify.TemporaryFailure;
}

export function reasonFor(error: Notify): Status {
  for (let i = 0; i < COUNT; i++) if (pairAt(i).notify == error) return pairAt(i).reason;
  return Status.RefusedByPeer;
}
