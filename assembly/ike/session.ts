import { allocate, bytesAfter, release, sizeOf } from "../base/arena";
import { WITH_GATEWAY } from "../base/build";
import { startOf } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { randomU32 } from "../crypto/random";
import { Child, Sad } from "../ipsec/sad";
import { Connection } from "./connection";
import { Environment } from "./environment";
import { IkeSa, State } from "./sa";
import { ConnectionFlag, EventKind } from "./vocabulary";

/** Pauses after failures double this many times. */
const MOST_DOUBLINGS = 9;
/** How many round trips an SA that only waits for its peer is kept. */
const LINGER_ROUND_TRIPS = 32;

/** All that IKE knows about one peer. There is at most one established IKE SA. */
@unmanaged
export class Session {
  /** When `advance` next has work. */
  deadline: Instant;
  /** No negotiation starts before this. */
  retryAt: Instant;
  /** The peer cannot make us do another key exchange before this. */
  acceptInitAt: Instant;
  /** Runs ahead of the clock by a round trip for each IKE_SA_INIT that we have lately refused. */
  refusalsPaidAt: Instant;
  /** When the peer last sent something authentic. */
  lastHeard: Instant;

  environment: Environment;
  connection: Connection;
  first: IkeSa | null;
  failures: i32;
  /** A digest of the static context that compact messages rely on. */
  fingerprint: u32;
  /** The inbound SPI of a child SA that the peer should be told to delete, or 0. */
  deleteSpi: u32;
  /** Groups that the peer asked for in place of our first choice, or 0. */
  ikeGroup: i32;
  childGroup: i32;

  /** Traffic is waiting for an SA. */
  demand: bool;
  /** We seem to have lost track of the peer's sequence numbers. */
  positionWanted: bool;
  /** A request went unanswered. Its SAs stay, in case the peer was only out of reach. */
  stalled: bool;
  /** The user wants the SAs gone. */
  closing: bool;

  static create(environment: Environment, connection: Connection): Session | null {
    const session = allocate<Session>(sizeOf<Sad>());
    if (!session) return null;
    session.environment = environment;
    session.connection = connection;
    session.deadline = NEVER;
    return session;
  }

  destroy(): void {
    while (this.first) this.remove(this.first!);
    while (this.sad.first) this.sad.remove(this.sad.first!);
    release(this);
  }

  @inline get sad(): Sad {
    return changetype<Sad>(startOf(bytesAfter(this, 0, 0)));
  }

  @inline get now(): Instant {
    return this.environment.now;
  }

  get wantsSa(): bool {
    return !this.closing && (this.demand || (this.connection.flags & ConnectionFlag.Initiates) != 0);
  }

  find(state: State): IkeSa | null {
    let sa = this.first;
    while (sa && sa.state != state) sa = sa.next;
    return sa;
  }

  get initiating(): bool {
    return this.find(State.InitSent) != null || this.find(State.AuthSent) != null;
  }

  /** Our own handshake with a sleeping device may wait for days, and must not crowd out the others. */
  private counts(sa: IkeSa): bool {
    return sa.inHandshake && !(sa.initiator && (this.connection.flags & ConnectionFlag.Windowed) != 0);
  }

  add(sa: IkeSa): void {
    sa.next = this.first;
    this.first = sa;
    if (WITH_GATEWAY && this.counts(sa)) this.environment.handshakes++;
  }

  remove(sa: IkeSa): void {
    this.setState(sa, State.Closed);
    if (this.first == sa) this.first = sa.next;
    for (let other = this.first; other; other = other!.next) {
      if (other.next == sa) other.next = sa.next;
    }
    sa.destroy();
  }

  setState(sa: IkeSa, state: State): void {
    if (WITH_GATEWAY && this.counts(sa) && state > State.HalfOpen) this.environment.handshakes--;
    sa.state = state;
  }

  establish(sa: IkeSa): void {
    this.setState(sa, State.Established);
    sa.rekeyAt = this.rekeyTime(this.connection.ikeSeconds);
    sa.expiresAt = this.now + i64(this.connection.ikeSeconds) * 1000;
  }

  /** Moves an SA to a state that it leaves by itself. It replaces any other in that state, which bounds memory. */
  linger(sa: IkeSa, state: State): void {
    for (let other = this.first; other; other = other!.next) {
      if (other == sa || other.state != state) continue;
      this.remove(other);
      break;
    }
    this.setState(sa, state);
    sa.finishRequest();
    sa.rekeyAt = NEVER;
    sa.expiresAt = this.now + LINGER_ROUND_TRIPS * this.environment.roundTrip + 2 * this.environment.longestWait;
  }

  /** Answers a repeated request again, but not so often that replaying it would use up our airtime. */
  repeatResponse(sa: IkeSa): Status {
    if (this.now >= sa.repeatResponseAt) sa.responseDue = true;
    return Status.Replayed;
  }

  /** Ends the established SA and its children. */
  close(sa: IkeSa, reason: Status): void {
    this.removeChildren(reason);
    this.linger(sa, State.Closed);
    this.report(EventKind.IkeClosed, reason);
    this.pause(1);
  }

  removeChild(child: Child, reason: Status): void {
    this.sad.remove(child);
    this.report(EventKind.ChildClosed, reason);
  }

  removeChildren(reason: Status): void {
    while (this.sad.first) this.removeChild(this.sad.first!, reason);
    this.deleteSpi = 0;
    this.stalled = this.positionWanted = false;
  }

  /** A negotiation of ours has failed. */
  fail(reason: Status): void {
    this.report(EventKind.NegotiationFailed, reason);
    this.demand = false;
    this.backOff(1);
  }

  /** Pauses for longer after each failure in a row. */
  backOff(roundTrips: i32): void {
    this.pause(roundTrips << min(this.failures++, MOST_DOUBLINGS));
  }

  pause(roundTrips: i32): void {
    this.retryAt = this.now + withJitter(roundTrips * this.environment.roundTrip);
  }

  /** When to rekey what lives for `seconds`. The device goes first, so the two ends seldom collide. */
  rekeyTime(seconds: u32): Instant {
    const thousandths = (this.connection.onDevice ? 800 : 900) + (randomU32() & 31);
    return this.now + i64(seconds) * thousandths;
  }

  report(kind: EventKind, reason: Status = Status.Ok): void {
    this.environment.report(kind, reason, this.connection.linkAddress);
  }
}

/** Up to a quarter more, so that stations which failed together do not retry together. */
export function withJitter(milliseconds: i32): i32 {
  return milliseconds + i32(randomU32() % u32((milliseconds >> 2) + 1));
}
