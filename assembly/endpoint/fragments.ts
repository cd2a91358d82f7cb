/** Carries a message that is longer than a frame: ACK-on-Error, or No-ACK with manual keys. */
import { duplicate, release, releaseBytes } from "../base/arena";
import { failed, reasonOf } from "../base/result";
import { EMPTY, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { randomU32 } from "../crypto/random";
import { State } from "../ike/sa";
import { startTimers } from "../ike/schedule";
import { plainBuffer } from "../ipsec/buffers";
import { linkAddressLength } from "../link/address";
import { FragmentReceiver } from "../schc/fragmentation/receiver";
import { FragmentSender } from "../schc/fragmentation/sender";
import { Transfer } from "../schc/vocabulary";
import { Peer } from "./peer";

/** Enough for several lost fragments in a row. */
const PATIENT_ROUND_TRIPS = 6;

/** The longest message that fits in one frame. */
@inline
export function roomInFrame(peer: Peer): i32 {
  return peer.link.largestFrame - linkAddressLength(peer.connection.linkAddress);
}

/**
 * At SF12 one long IKE message takes the better part of an hour. While fragments move in either
 * direction, a half-open SA does not expire and an answer is not overdue.
 */
function extendPatience(peer: Peer): void {
  const session = peer.session;
  const until = session.now + PATIENT_ROUND_TRIPS * (session.environment.roundTrip + session.environment.longestWait);
  for (let sa = session.first; sa; sa = sa!.next) {
    sa.retransmitAt = max(sa.retransmitAt, until);
    if (sa.state != State.Established) sa.expiresAt = max(sa.expiresAt, until);
  }
}

export function beginTransfer(peer: Peer, message: Slice, isPacket: bool): Status {
  const rule = peer.manual ? peer.link.fragmentsNoAck : peer.link.fragmentsOut;
  // After a restart, a tag that the peer remembers would make it ignore the message.
  if (peer.fragmentTag == 0) peer.fragmentTag = randomU32();
  peer.sender = FragmentSender.create(rule, message, lengthOf(message) << 3, peer.fragmentTag++);
  peer.sendingPacket = isPacket;
  return peer.sender ? Status.Ok : FragmentSender.refusal;
}

/** The next fragment, in `out`, or `EMPTY`. */
export function nextFragment(peer: Peer, out: Slice): Slice {
  const sender = peer.sender!;
  const length = sender.next(take(out, roomInFrame(peer)));
  if (failed(length)) sender.abort(reasonOf(length));
  // Two ends that began together would otherwise collide on every retry.
  if (!sender.hasNext) sender.sent(peer.session.now + (randomU32() % u32(peer.session.environment.roundTrip)));
  extendPatience(peer);
  endTransferIfOver(peer);
  return length > 0 ? take(out, length) : EMPTY;
}

function endTransferIfOver(peer: Peer): void {
  const sender = peer.sender!;
  if (sender.state == Transfer.InProgress) return;
  if (sender.state == Transfer.Aborted && peer.sendingPacket) peer.dropPacket(sender.reason);
  release(sender);
  peer.sender = null;
  startTimers(peer.session);
}

export function receiveAcknowledgement(peer: Peer, message: Slice): Status {
  const sender = peer.sender;
  if (!sender) return Status.UnexpectedMessage;
  const status = sender.receiveAck(message);
  endTransferIfOver(peer);
  return status;
}

/** If this completes a message, it is in `peer.receiver.packet`. */
export function receiveFragment(peer: Peer, fragment: Slice): Status {
  if (!peer.receiver)
    peer.receiver = FragmentReceiver.create(peer.manual ? peer.link.fragmentsNoAck : peer.link.fragmentsIn);
  const receiver = peer.receiver;
  if (!receiver) return Status.OutOfMemory;
  const status = receiver.receive(fragment, peer.session.now, take(plainBuffer, roomInFrame(peer)));
  keepReply(peer, receiver);
  if (status == Status.Ok) extendPatience(peer);
  return status;
}

function keepReply(peer: Peer, receiver: FragmentReceiver): void {
  if (lengthOf(receiver.reply) == 0) return;
  releaseBytes(peer.acknowledgement);
  peer.acknowledgement = duplicate(receiver.reply);
}

export function expireFragments(peer: Peer): void {
  const now = peer.session.now;
  const receiver = peer.receiver;
  if (peer.sender) peer.sender!.expire(now);
  if (!receiver || now < receiver.deadline) return;
  peer.session.environment.count(receiver.expire(now, take(plainBuffer, roomInFrame(peer))));
  keepReply(peer, receiver);
}
