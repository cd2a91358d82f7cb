/** What happens with time: retransmission, expiry, and the choice of the next request. */
import { Slice } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { MOST_CHILDREN } from "../ipsec/sad";
import { beginDeleteChild, beginDeleteIke, beginLivenessCheck, beginPosition } from "./informational";
import { beginHandshake } from "./init";
import { beginCreateChild, beginRekeyIke } from "./rekey";
import { IkeSa, State, Task } from "./sa";
import { Session, withJitter } from "./session";
import { Keying } from "./vocabulary";

/** A damaged IKE_SA_INIT dooms its handshake, so that gives up sooner and starts afresh. */
const HANDSHAKE_ATTEMPTS = 5;
const ATTEMPTS = 9;

/** The SA that has a message waiting. Responses go first. */
export function findSender(session: Session): IkeSa | null {
  let requester: IkeSa | null = null;
  for (let sa = session.first; sa; sa = sa!.next) {
    if (sa.responseDue) return sa;
    if (sa.requestDue) requester = sa;
  }
  return requester;
}

/** Takes the waiting message. Call `startTimers` once its last frame has left. */
export function takeMessage(session: Session, sa: IkeSa): Slice {
  if (sa.responseDue) {
    sa.responseDue = false;
    sa.repeatResponseAt = session.now + (session.environment.roundTrip >> 1);
    return sa.response;
  }
  sa.requestDue = false;
  sa.requestLeaving = true;
  return sa.request;
}

/** The wait for an answer doubles, and after the first also allows for a peer that is out of airtime. */
export function startTimers(session: Session): void {
  const environment = session.environment;
  for (let sa = session.first; sa; sa = sa!.next) {
    if (!sa.requestLeaving) continue;
    const wait = withJitter(environment.roundTrip << sa.attempts) + (sa.attempts > 0 ? environment.longestWait : 0);
    sa.requestLeaving = false;
    sa.attempts++;
    sa.retransmitAt = session.now + wait;
    session.deadline = min(session.deadline, sa.retransmitAt);
  }
}

/** Something authentic and fresh has arrived. */
@inline
export function hearFromPeer(session: Session): void {
  session.lastHeard = session.now;
  if (session.stalled) resume(session);
}

function resume(session: Session): void {
  const sa = session.find(State.Established);
  session.stalled = false;
  session.deadline = session.now;
  if (!sa || sa.task == Task.None) return;
  sa.attempts = 0;
  sa.requestDue = true;
}

/** Does what is due, and sets `session.deadline`. Call it after every change to the session too. */
export function advance(session: Session): void {
  session.deadline = NEVER;
  if (session.connection.keying != Keying.SharedSecret) return;
  for (let sa = findDue(session); sa; sa = findDue(session)) {
    if (session.now >= sa.expiresAt) expire(session, sa, Status.Expired);
    else retransmit(session, sa);
  }
  expireChildren(session);
  session.deadline = startRequest(session);
  for (let sa = session.first; sa; sa = sa!.next)
    session.deadline = min(session.deadline, min(sa.expiresAt, sa.retransmitAt));
  for (let child = session.sad.first; child; child = child!.next)
    session.deadline = min(session.deadline, child.expiresAt);
}

function findDue(session: Session): IkeSa | null {
  let sa = session.first;
  while (sa && session.now < min(sa.expiresAt, sa.retransmitAt)) sa = sa.next;
  return sa;
}

function expire(session: Session, sa: IkeSa, reason: Status): void {
  if (sa.state == State.Established) session.close(sa, reason);
  session.remove(sa);
}

/**
 * An expired child stops sending at once. It receives a little longer, since the peer's copy is
 * younger by however long the response that made it had to wait for airtime.
 */
function expireChildren(session: Session): void {
  for (let child = session.sad.first; child;) {
    const next = child.next;
    if (session.now >= child.expiresAt && child.outbound.limit != 0) {
      child.outbound.limit = 0;
      child.expiresAt += session.environment.roundTrip + 2 * session.environment.longestWait;
    }
    if (session.now >= child.expiresAt) {
      session.deleteSpi = child.inbound.spi;
      session.removeChild(child, Status.Expired);
    }
    child = next;
  }
}

function retransmit(session: Session, sa: IkeSa): void {
  sa.retransmitAt = NEVER;
  if (sa.attempts < (sa.inHandshake ? HANDSHAKE_ATTEMPTS : ATTEMPTS)) {
    sa.requestDue = true;
  } else if (
    sa.state == State.Established &&
    sa.task != Task.Liveness &&
    sa.task != Task.DeleteIke &&
    !session.closing
  ) {
    // Forged frames can prompt a request that a sleeping peer never hears, and that must not cost the SA.
    session.stalled = session.demand = true;
  } else {
    if (sa.inHandshake) session.fail(sa.hint != Status.Ok ? sa.hint : Status.TimedOut);
    expire(session, sa, Status.TimedOut);
  }
}

/** Starts the most urgent request, if any may start. Returns when one next may. */
function startRequest(session: Session): Instant {
  const sa = session.find(State.Established);
  if (!sa || session.stalled) return startHandshake(session);
  if (sa.task != Task.None) return NEVER;

  const silence = session.connection.livenessSeconds;
  const livenessAt = silence == 0 ? NEVER : session.lastHeard + i64(silence) * 1000;
  const childAt = max(session.retryAt, childDue(session));
  const ikeAt = max(session.retryAt, sa.rekeyAt);
  if (session.closing) beginDeleteIke(session, sa);
  else if (session.deleteSpi != 0) beginDeleteChild(session, sa);
  else if (session.positionWanted) beginPosition(session, sa);
  else if (session.now >= childAt) return started(session, beginCreateChild(session, sa, session.sad.active));
  else if (session.now >= ikeAt) return started(session, beginRekeyIke(session, sa));
  else if (session.now >= livenessAt) beginLivenessCheck(session, sa);
  else return min(livenessAt, min(childAt, ikeAt));
  return NEVER;
}

/** Only one handshake may go on. Anyone can open one, so a device does not wait for it but drops it. */
function startHandshake(session: Session): Instant {
  const halfOpen = session.find(State.HalfOpen);
  if (!session.wantsSa || session.initiating || (halfOpen && !session.connection.onDevice)) return NEVER;
  if (session.now < session.retryAt) return session.retryAt;
  if (halfOpen) session.remove(halfOpen);
  return started(session, beginHandshake(session));
}

function childDue(session: Session): Instant {
  const sad = session.sad;
  const active = sad.active;
  if (sad.standby || sad.count == MOST_CHILDREN) return NEVER;
  return active ? active.rekeyAt : session.wantsSa ? session.now : NEVER;
}

function started(session: Session, status: Status): Instant {
  if (status == Status.Ok) return NEVER;
  session.fail(status);
  return session.retryAt;
}
