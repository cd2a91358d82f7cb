/** The IKE_SA_INIT exchange (RFC 7296 section 1.2). Nothing here is authenticated, so nothing here touches a live SA. */
import { duplicate, placeStatic, releaseBytes } from "../base/arena";
import { WITH_GATEWAY, WITH_STOCK_PEERS } from "../base/build";
import { copy, drop, EMPTY, equal, getU64, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { isSeeded } from "../crypto/random";
import { Group } from "../crypto/transforms";
import { messageBuffer } from "../ipsec/buffers";
import { Ports, ports } from "../ipsec/outer";
import { beginAuthentication } from "./auth";
import { compressInit, statesOurFingerprint, writeFingerprint } from "./compact";
import { Exchange, IKE_PORT, LONGEST_COOKIE, NAT_TRAVERSAL_PORT, Notify, Payload, ProtocolId } from "./constants";
import { Content, Shape } from "./content";
import { cookieFor } from "./cookie";
import { reasonFor } from "./errors";
import { Flag, IKE_HEADER_LENGTH, IkeHeader, writeHeader } from "./header";
import { deriveIkeKeys, generateKeyShare, keyShareOf } from "./keys";
import { detectNat, writeNatDetection } from "./nat";
import {
  answerOffer,
  choice,
  chooseIkeSpi,
  chooseSuite,
  groupAskedFor,
  makeOffer,
  refuseOffer,
  takeAnswer,
} from "./offer";
import { Payloads, payloadsOf, PayloadWriter } from "./payloads";
import { IkeSa, State, Task } from "./sa";
import { newRefusal, newRequest, newResponse } from "./send";
import { Session } from "./session";
import { trace, traceIkeKeys } from "./trace";
import { Carriage, EventKind, TraceKind } from "./vocabulary";

/** Handshakes under way beyond which a gateway asks for cookies, and beyond which it takes no more. */
const COOKIE_THRESHOLD = 64;
const MOST_HANDSHAKES = 256;
/** Enough for a context mismatch, a cookie, another group and another cookie. */
const MOST_RESTARTS = 5;
/** Refusals that may follow one another at once. After those, one goes out in each round trip. */
const REFUSAL_BURST = 4;

const out = placeStatic<PayloadWriter>();

/** The standard message, in `messageBuffer`. */
function composeInit(session: Session, sa: IkeSa, content: Content): Slice {
  content.compose(out.start(drop(messageBuffer, IKE_HEADER_LENGTH)));
  if (WITH_STOCK_PEERS && sa.ports != 0 && content.shape == Shape.Init) writeNatDetection(out, session.connection, sa);
  if (sa.compact && sa.initiator) writeFingerprint(out, session);
  const message = take(messageBuffer, IKE_HEADER_LENGTH + out.length);
  writeHeader(
    message,
    sa.initiatorSpi,
    sa.responderSpi,
    out.first,
    Exchange.Init,
    content.response ? Flag.Response : Flag.Initiator,
    0,
  );
  trace(session, TraceKind.IkeMessage, true, message);
  return message;
}

function sendInit(session: Session, sa: IkeSa, content: Content): void {
  const message = composeInit(session, sa, content);
  const sent = sa.ports == 0 ? compressInit(session, sa, content, message) : message;
  if (content.response) {
    if (content.shape == Shape.Init) sa.initResponse = duplicate(message);
    sa.sendResponse(sent);
  } else {
    releaseBytes(sa.initRequest);
    sa.initRequest = duplicate(message);
    sa.sendRequest(Task.Handshake, sent);
  }
}

export function beginHandshake(session: Session): Status {
  if (!isSeeded()) return Status.NotSeeded;
  if (WITH_GATEWAY && session.environment.handshakes >= COOKIE_THRESHOLD) return Status.TooManyHandshakes;
  const inUdp = WITH_STOCK_PEERS && session.connection.carriage == Carriage.Standard;
  const sa = IkeSa.create(State.InitSent, true, inUdp ? ports(IKE_PORT, IKE_PORT) : 0);
  if (!sa) return Status.OutOfMemory;
  const content = newRequest(session, Shape.Init);
  if (!makeOffer(sa, content, session.ikeGroup || content.group)) {
    sa.destroy();
    return Status.OutOfMemory;
  }
  // A peer that has asked for another group has another configuration.
  sa.compact = !inUdp && session.ikeGroup == Group.None;
  sa.initiatorSpi = getU64(chooseIkeSpi(sa), 0);
  session.add(sa);
  sendInit(session, sa, content);
  return Status.Ok;
}

/** Answers with one notification, which a closed SA holds until it is sent. Anyone can ask, so it is rationed (2.21.4). */
export function refuseInit(session: Session, initiatorSpi: u64, origin: Ports, refusal: Content): void {
  const roundTrip = session.environment.roundTrip;
  if (session.refusalsPaidAt > session.now + (REFUSAL_BURST - 1) * roundTrip) return;
  session.refusalsPaidAt = max(session.refusalsPaidAt, session.now) + roundTrip;
  const sa = IkeSa.create(State.Closed, false, origin);
  if (!sa) return;
  sa.initiatorSpi = initiatorSpi;
  session.add(sa);
  session.linger(sa, State.Closed);
  sendInit(session, sa, refusal);
}

/** Whether a request deserves a look at all. Repeats the response to one that we have seen. */
function screenRequest(session: Session, message: Slice): Status {
  const initiatorSpi = IkeHeader.of(message).initiatorSpi;
  if (initiatorSpi == 0 || IkeHeader.of(message).responderSpi != 0) return Status.Malformed;
  for (let sa = session.first; sa; sa = sa!.next) {
    if (sa.state == State.HalfOpen && equal(sa.initRequest, message)) return session.repeatResponse(sa);
    if (sa.state == State.Established && sa.initiatorSpi == initiatorSpi) return Status.Replayed;
  }
  if (!isSeeded()) return Status.NotSeeded;
  // When both ends start at once, the device's handshake is the one that goes on.
  if (session.connection.onDevice && session.initiating) return Status.Busy;
  if (session.now < session.acceptInitAt) return Status.TooManyHandshakes;
  return Status.Ok;
}

export function receiveInitRequest(session: Session, message: Slice, request: Payloads, origin: Ports): Status {
  const initiatorSpi = IkeHeader.of(message).initiatorSpi;
  let status = screenRequest(session, message);
  if (status != Status.Ok) return status;
  if (WITH_GATEWAY && session.environment.handshakes >= COOKIE_THRESHOLD) {
    const cookie = cookieFor(session, message, request.find(Payload.Nonce));
    if (!equal(request.notification(Notify.Cookie), cookie)) {
      refuseInit(session, initiatorSpi, origin, newRefusal(session, Notify.Cookie, cookie));
      return Status.TooManyHandshakes;
    }
    if (session.environment.handshakes >= MOST_HANDSHAKES) return Status.TooManyHandshakes;
  }
  status = chooseSuite(request, ProtocolId.Ike, 0, session.connection.ikeSuites);
  if (status == Status.NoProposalChosen) session.report(EventKind.NegotiationFailed, status);
  if (status != Status.Ok && status != Status.Malformed)
    refuseInit(session, initiatorSpi, origin, refuseOffer(session, status));
  return status == Status.Ok ? acceptRequest(session, message, request, origin) : status;
}

function acceptRequest(session: Session, message: Slice, request: Payloads, origin: Ports): Status {
  const sa = IkeSa.create(State.HalfOpen, false, origin);
  if (!sa) return Status.OutOfMemory;
  session.acceptInitAt = session.now + (session.environment.roundTrip >> 1);
  sa.compact = origin == 0 && statesOurFingerprint(session, request);
  sa.peerRequestId = 1;
  sa.initiatorSpi = IkeHeader.of(message).initiatorSpi;
  sa.responderSpi = getU64(chooseIkeSpi(sa), 0);
  copy(sa.suite.bytes, choice.suite.bytes);

  const content = newResponse(session, Shape.Init);
  let status = answerOffer(sa, request, content);
  if (status == Status.Ok && !deriveIkeKeys(sa, null)) status = Status.OutOfMemory;
  if (status != Status.Ok) {
    sa.destroy();
    return status;
  }
  if (WITH_STOCK_PEERS && origin != 0) sa.natDetected = detectNat(request, session.connection, sa, 0);
  sa.initRequest = duplicate(message);
  session.add(sa);
  session.linger(sa, State.HalfOpen);
  traceIkeKeys(session, sa);
  sendInit(session, sa, content);
  sa.forgetKeyPair();
  return Status.Ok;
}

export function receiveInitResponse(session: Session, message: Slice, response: Payloads): Status {
  const header = IkeHeader.of(message);
  const sa = session.find(State.InitSent);
  if (!sa || sa.initiatorSpi != header.initiatorSpi) return Status.UnexpectedMessage;
  if (response.find(Payload.SecurityAssociation) == EMPTY) return takeNotice(session, sa, response);
  if (header.responderSpi == 0) return Status.Malformed;
  const status = takeAnswer(sa, response, ProtocolId.Ike, 0, session.connection.ikeSuites);
  if (status != Status.Ok) return status;

  sa.responderSpi = header.responderSpi;
  copy(sa.suite.bytes, choice.suite.bytes);
  if (!deriveIkeKeys(sa, null)) {
    sa.responderSpi = 0;
    return Status.OutOfMemory;
  }
  sa.forgetKeyPair();
  sa.initResponse = duplicate(message);
  if (WITH_STOCK_PEERS && sa.ports != 0) {
    sa.natDetected = detectNat(response, session.connection, sa, sa.responderSpi);
    if (sa.natDetected) sa.ports = ports(NAT_TRAVERSAL_PORT, NAT_TRAVERSAL_PORT);
  }
  sa.state = State.AuthSent;
  sa.requestId = 1;
  traceIkeKeys(session, sa);
  beginAuthentication(session, sa);
  return Status.Ok;
}

/** Asks again if the notification says how to do better. A plain refusal may be forged, so we keep trying (2.21.1). */
function takeNotice(session: Session, sa: IkeSa, response: Payloads): Status {
  const earlier = payloadsOf(sa.initRequest);
  const group = groupAskedFor(sa, response, session.connection.ikeSuites);
  const mismatch = sa.compact && response.error == Notify.ContextMismatch;
  let cookie = response.notification(Notify.Cookie);
  const newCookie =
    cookie != EMPTY && lengthOf(cookie) <= LONGEST_COOKIE && !equal(cookie, earlier.notification(Notify.Cookie));
  if ((!newCookie && !mismatch && group == Group.None) || sa.restarts == MOST_RESTARTS) {
    if (response.error == Notify.None || response.error == Notify.ContextMismatch) return Status.UnexpectedMessage;
    return (sa.hint = reasonFor(response.error));
  }

  const content = newRequest(session, Shape.Init);
  if (!newCookie) cookie = earlier.notification(Notify.Cookie);
  if (cookie != EMPTY) content.notice = Notify.Cookie;
  if (mismatch || group != Group.None) sa.compact = false;
  if (group != Group.None && generateKeyShare(sa, group) == EMPTY) return Status.OutOfMemory;
  // The nonce stays, or the cookie would not (2.6.1).
  content.noticeData = cookie;
  content.nonce = sa.nonce;
  content.group = sa.group;
  content.keyShare = keyShareOf(sa);
  sa.restarts++;
  sendInit(session, sa, content);
  return Status.Ok;
}
