import { allocate, bytesAfter, release, releaseBytes, sizeOf } from "../base/arena";
import { WITH_MANUAL_KEYS, WITH_ROHC } from "../base/build";
import { EMPTY, Slice, startOf } from "../base/slice";
import { Status } from "../base/status";
import { Instant, NEVER } from "../base/time";
import { Connection } from "../ike/connection";
import { findSender } from "../ike/schedule";
import { Session } from "../ike/session";
import { ConnectionFlag, EventKind, Keying } from "../ike/vocabulary";
import { FragmentReceiver } from "../schc/fragmentation/receiver";
import { FragmentSender } from "../schc/fragmentation/sender";
import { RuleSet } from "../schc/rule-set";
import { Direction } from "../schc/vocabulary";
import { Link } from "./link";
import { PacketQueue } from "./queue";
import { feedbackDeadline, feedbackIsDue } from "./rohc";

/** The other end of a connection: its SAs, what waits to be sent to it, and whose turn it is. */
@unmanaged
export class Peer {
  /** We keep silent until then, so that it can answer. */
  quietUntil: Instant;
  /** The end of a sleeping device's window. */
  windowUntil: Instant;
  /** We do not ask for its sequence position again before this. */
  resynchroniseAt: Instant;
  /** Its place in the agenda. */
  wakeAt: Instant;
  /** A fragment acknowledgement that waits to be sent, in the arena. */
  acknowledgement: Slice;

  link: Link;
  connection: Connection;
  session: Session;
  hopRules: RuleSet | null;
  sender: FragmentSender | null;
  receiver: FragmentReceiver | null;
  nextReady: Peer | null;
  agendaIndex: i32;
  fragmentTag: u32;
  /** Frames in a row that failed their ICV, or passed it if negative. */
  failureRun: i32;
  resynchronisations: i32;
  outbound: Direction;
  inbound: Direction;

  ready: bool;
  /** An authentic frame opened the current window, so the device really is listening. */
  awake: bool;
  /** `sender` holds a packet, not an IKE message. */
  sendingPacket: bool;
  /** Its frames travel inside IPv6 and UDP over the radio, or reach us whole over a network. */
  wrapped: bool;
  remote: bool;
  /** With manual keys: the next frame carries its whole sequence number. */
  resumed: bool;

  /** Takes over `session` and its connection unless it gives null. */
  static create(link: Link, session: Session): Peer | null {
    const peer = allocate<Peer>(sizeOf<PacketQueue>());
    if (!peer) return null;
    peer.link = link;
    peer.session = session;
    peer.connection = session.connection;
    peer.outbound = session.connection.onDevice ? Direction.Up : Direction.Down;
    peer.inbound = session.connection.onDevice ? Direction.Down : Direction.Up;
    peer.wakeAt = NEVER;
    peer.windowUntil = -1;
    return peer;
  }

  destroy(): void {
    while (this.queue.first) this.queue.removeFirst();
    if (this.receiver) this.receiver!.destroy();
    releaseBytes(this.acknowledgement);
    release(this.sender);
    release(this.hopRules);
    this.session.destroy();
    release(this.connection);
    release(this);
  }

  @inline get queue(): PacketQueue {
    return changetype<PacketQueue>(startOf(bytesAfter(this, 0, 0)));
  }

  @inline get manual(): bool {
    return WITH_MANUAL_KEYS && this.connection.keying == Keying.Manual;
  }

  @inline get windowed(): bool {
    return (this.connection.flags & ConnectionFlag.Windowed) != 0;
  }

  /** We are the gateway, and the device listens only now and then. */
  @inline get sleeps(): bool {
    return this.windowed && this.outbound == Direction.Down;
  }

  /** Whether a packet could be made into a message now. */
  @inline canCarry(clear: bool): bool {
    const child = this.session.sad.active;
    return (this.awake || !this.sleeps) && (clear || (child != null && !child.outbound.exhausted));
  }

  /** Whether something other than a packet waits, or holds the packets back. */
  @inline get preoccupied(): bool {
    return this.acknowledgement != EMPTY || this.sender != null || findSender(this.session) != null;
  }

  /** Everything but an acknowledgement waits for a fragmented message, which keeps the order. */
  get hasFrame(): bool {
    const sender = this.sender;
    const waiting = this.queue.first;
    if (this.acknowledgement != EMPTY) return true;
    if (sender) return sender.hasNext;
    if (WITH_ROHC && feedbackIsDue(this.session) && this.canCarry(false)) return true;
    return findSender(this.session) != null || (waiting != null && this.canCarry(waiting.clear));
  }

  /** The earliest that it could hear a frame. */
  @inline get audibleAt(): Instant {
    const start = max(this.session.now, this.quietUntil);
    return this.sleeps && start > this.windowUntil ? NEVER : start;
  }

  get deadline(): Instant {
    let deadline = this.session.deadline;
    if (this.sender) deadline = min(deadline, this.sender!.deadline);
    if (this.receiver) deadline = min(deadline, this.receiver!.deadline);
    return WITH_ROHC ? min(deadline, feedbackDeadline(this.session)) : deadline;
  }

  dropPacket(reason: Status): void {
    this.session.environment.count(reason);
    this.session.report(EventKind.PacketDropped, reason);
  }
}
