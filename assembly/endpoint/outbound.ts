/** From packets and IKE messages to messages for the link. All are built in `messageBuffer`. */
import { placeStatic, releaseBytes } from "../base/arena";
import { WITH_GATEWAY, WITH_ROHC, WITH_STOCK_PEERS, WITH_TRACING } from "../base/build";
import { failed, failure, reasonOf, Result } from "../base/result";
import { copy, drop, EMPTY, lengthOf, setU32, setU8, Slice, slice, startOf, take } from "../base/slice";
import { Status } from "../base/status";
import { IKE_PORT } from "../ike/constants";
import { IkeSa, State } from "../ike/sa";
import { findSender, startTimers, takeMessage } from "../ike/schedule";
import { tracing } from "../ike/trace";
import { Keying } from "../ike/vocabulary";
import { messageBuffer, plainBuffer } from "../ipsec/buffers";
import { protectCompressed } from "../ipsec/compressed-esp";
import { encapsulate, Encapsulation } from "../ipsec/esp";
import { Flow } from "../ipsec/flow";
import { IPV6_UDP_LENGTH, localPort, Ports, ports, writeIpv6Header, writeUdpHeader } from "../ipsec/outer";
import { RuleId } from "../ipsec/rule-id";
import { Child } from "../ipsec/sad";
import { linkAddressLength, writeLinkAddress } from "../link/address";
import { IPV6_HEADER_LENGTH } from "../wire/ipv6";
import { Protocol } from "../wire/protocol";
import { beginTransfer, nextFragment, roomInFrame } from "./fragments";
import { Peer } from "./peer";
import { judge } from "./policy";
import { noteLoneFeedback } from "./rohc";
import { traceEsp } from "./tracing";
import { ROUTED_PORT } from "./vocabulary";

export const NON_ESP_MARKER_LENGTH = 4;
/** With manual keys nobody can ask where we are, so every so many frames say it. */
const WHOLE_SEQUENCE_INTERVAL = 8;

const queuedFlow = placeStatic<Flow>();

/** `message` with `length` more bytes in front, out of the buffer's headroom. */
@inline
function extend(message: Slice, length: i32): Slice {
  return slice(startOf(message) - length, lengthOf(message) + length);
}

export function frameOf(peer: Peer, message: Slice): Slice {
  const address = peer.connection.linkAddress;
  const frame = extend(message, linkAddressLength(address));
  writeLinkAddress(frame, address);
  return frame;
}

function writeUdpPacket(peer: Peer, packet: Slice, pair: Ports): Slice {
  writeIpv6Header(packet, peer.connection.local.address, peer.connection.remote.address, Protocol.Udp);
  writeUdpHeader(packet, IPV6_HEADER_LENGTH, pair);
  return packet;
}

/** A whole IPv6 packet: under a hop rule if one fits, else as it is. */
function carryPacket(peer: Peer, packet: Slice, compressible: bool): Result {
  if (WITH_STOCK_PEERS && compressible && peer.hopRules) {
    const bits = peer.hopRules!.compress(packet, peer.outbound, messageBuffer);
    if (!failed(bits)) return bits >> 3;
  }
  if (lengthOf(packet) >= lengthOf(messageBuffer)) return failure(Status.TooLong);
  setU8(messageBuffer, 0, RuleId.NoCompression);
  return 1 + lengthOf(copy(drop(messageBuffer, 1), packet));
}

function protectStandard(peer: Peer, child: Child, packet: Slice, flow: Flow): Result {
  const how = placeStatic<Encapsulation>();
  const sa = peer.session.find(State.Established);
  how.source = child.transport ? EMPTY : peer.connection.local.address;
  how.destination = peer.connection.remote.address;
  // IKE's own port never carries ESP (RFC 7296 section 2.23).
  how.ports = sa && sa.natDetected && localPort(sa.ports) != IKE_PORT ? sa.ports : 0;
  if (WITH_ROHC) {
    const compressed = child.rohc ? child.rohc!.compress(packet, messageBuffer) : failure(Status.NoMatchingRule);
    how.rohc = !failed(compressed);
    if (how.rohc) packet = take(messageBuffer, compressed);
  }
  const length = encapsulate(child.outbound, child.outbound.sequence + 1, how, packet, flow, plainBuffer);
  if (failed(length)) return length;
  child.outbound.sequence++;
  return carryPacket(peer, take(plainBuffer, length), true);
}

/** The message for a packet that `judge` has let through and `peer.canCarry`. */
export function encodePacket(peer: Peer, packet: Slice, flow: Flow, clear: bool): Result {
  const session = peer.session;
  if (clear) return carryPacket(peer, packet, peer.connection.keying == Keying.None);
  const child = session.sad.active!;
  const sa = child.outbound;
  const whole = peer.manual && (peer.resumed || (u32(sa.sequence) & (WHOLE_SEQUENCE_INTERVAL - 1)) == 0);
  const length = child.compressed
    ? protectCompressed(child, packet, peer.outbound, whole, messageBuffer)
    : protectStandard(peer, child, packet, flow);
  if (failed(length)) return length;
  if (peer.manual) peer.resumed = false;
  if (sa.sequence == child.rekeySequence) child.rekeyAt = session.deadline = session.now;
  if (WITH_TRACING && tracing(session) && packet != EMPTY) traceEsp(session, child, true, packet, flow);
  return length;
}

function encodeIke(peer: Peer, sa: IkeSa): Result {
  const message = takeMessage(peer.session, sa);
  if (message == EMPTY) return failure(Status.OutOfMemory);
  if (!WITH_STOCK_PEERS || sa.ports == 0) return lengthOf(copy(messageBuffer, message));
  const offset = IPV6_UDP_LENGTH + (localPort(sa.ports) == IKE_PORT ? 0 : NON_ESP_MARKER_LENGTH);
  if (offset + lengthOf(message) > lengthOf(plainBuffer)) return failure(Status.TooLong);
  setU32(plainBuffer, IPV6_UDP_LENGTH, 0);
  copy(drop(plainBuffer, offset), message);
  return carryPacket(peer, writeUdpPacket(peer, take(plainBuffer, offset + lengthOf(message)), sa.ports), true);
}

/** The frame for the message just built: all of it, or its first fragment. `EMPTY` if it cannot go. */
export function dispatch(peer: Peer, length: i32, isPacket: bool): Slice {
  let message = take(messageBuffer, length);
  if (WITH_STOCK_PEERS && peer.wrapped) {
    const packet = writeUdpPacket(
      peer,
      extend(frameOf(peer, message), IPV6_UDP_LENGTH),
      ports(ROUTED_PORT, ROUTED_PORT),
    );
    message = extend(packet, 1);
    setU8(message, 0, RuleId.NoCompression);
  }
  if (lengthOf(message) <= roomInFrame(peer) || (WITH_GATEWAY && peer.remote)) return frameOf(peer, message);
  const status = beginTransfer(peer, message, isPacket);
  if (status == Status.Ok) return fragmentFrame(peer);
  if (isPacket) peer.dropPacket(status);
  return EMPTY;
}

function fragmentFrame(peer: Peer): Slice {
  const fragment = nextFragment(peer, messageBuffer);
  return fragment == EMPTY ? EMPTY : frameOf(peer, fragment);
}

function queuedFrame(peer: Peer): Slice {
  const waiting = peer.queue.first!;
  queuedFlow.parse(waiting.packet, peer.outbound);
  // The SA that has come since may be narrower than the policy.
  const status = waiting.clear ? Status.Ok : judge(peer, queuedFlow);
  const length = status == Status.Ok ? encodePacket(peer, waiting.packet, queuedFlow, waiting.clear) : failure(status);
  peer.queue.removeFirst();
  if (!failed(length)) return dispatch(peer, length, true);
  peer.dropPacket(reasonOf(length));
  return EMPTY;
}

/** ROHC feedback for which no packet has come along. */
function feedbackFrame(peer: Peer): Slice {
  noteLoneFeedback(peer.session);
  const length = encodePacket(peer, EMPTY, queuedFlow, false);
  return failed(length) ? EMPTY : dispatch(peer, length, false);
}

/** The most urgent frame of a peer that `hasFrame`. `EMPTY` if that came to nothing. */
export function nextFrameFor(peer: Peer): Slice {
  if (peer.acknowledgement != EMPTY) {
    const message = copy(messageBuffer, peer.acknowledgement);
    releaseBytes(peer.acknowledgement);
    peer.acknowledgement = EMPTY;
    return frameOf(peer, message);
  }
  if (peer.sender) return fragmentFrame(peer);
  const sa = findSender(peer.session);
  if (!sa) return WITH_ROHC && !peer.queue.first ? feedbackFrame(peer) : queuedFrame(peer);
  const length = encodeIke(peer, sa);
  const frame = failed(length) ? EMPTY : dispatch(peer, length, false);
  if (!peer.sender) startTimers(peer.session);
  return frame;
}
