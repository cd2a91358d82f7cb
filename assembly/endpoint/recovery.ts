/**
 * What to make of frames that no SA opens. The peer may have run far ahead of our window, or one of
 * us may have restarted; or they are noise or forgeries. So they only ever prompt an authenticated
 * exchange, and ever more rarely while they keep coming.
 */
import { State } from "../ike/sa";
import { Peer } from "./peer";

const FAILURES_BEFORE_ASKING = 3;
const MOST_DOUBLINGS = 8;
/** Good frames in a row after which we would again ask at once. */
const SUCCESSES_TO_FORGIVE = 16;

export function noteFailure(peer: Peer): void {
  const session = peer.session;
  peer.failureRun = min(max(peer.failureRun, 0) + 1, FAILURES_BEFORE_ASKING);
  if (!session.find(State.Established) || session.stalled) {
    session.demand = true;
  } else if (peer.failureRun == FAILURES_BEFORE_ASKING && session.now >= peer.resynchroniseAt) {
    session.positionWanted = true;
    peer.failureRun = 0;
    peer.resynchroniseAt = session.now + (session.environment.roundTrip << peer.resynchronisations);
    peer.resynchronisations = min(peer.resynchronisations + 1, MOST_DOUBLINGS);
  } else {
    return;
  }
  session.deadline = session.now;
}

@inline
export function noteSuccess(peer: Peer): void {
  if (peer.failureRun == -SUCCESSES_TO_FORGIVE) return;
  peer.failureRun = min(peer.failureRun, 0) - 1;
  if (peer.failureRun == -SUCCESSES_TO_FORGIVE) peer.resynchroniseAt = peer.resynchronisations = 0;
}
