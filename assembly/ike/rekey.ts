/** The CREATE_CHILD_SA exchange: new children, and rekeys of children and of the IKE SA (RFC 7296 section 1.3). */
import { copy, EMPTY, getU32, getU64, lengthOf, setU32, Slice, slice } from "../base/slice";
import { Status } from "../base/status";
import { Group } from "../crypto/transforms";
import { Child, MOST_CHILDREN } from "../ipsec/sad";
import { abandonChild, acceptChild, completeChild, offerSpi } from "./child";
import { Exchange, Notify, Payload, ProtocolId } from "./constants";
import { Content, ESP_SPI_LENGTH, IKE_SPI_LENGTH, Shape } from "./content";
import { reasonFor } from "./errors";
import { beginDeleteIke } from "./informational";
import { deriveIkeKeys } from "./keys";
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
import { Payloads } from "./payloads";
import { IkeSa, State, Task } from "./sa";
import { newRequest, newResponse, request, respond } from "./send";
import { Session } from "./session";
import { traceIkeKeys } from "./trace";
import { EventKind } from "./vocabulary";

/** Round trips to wait after both ends asked at once. They differ, so the next attempts do not meet. */
const DEVICE_PAUSE = 1;
const GATEWAY_PAUSE = 4;

const subject = slice(memory.data(ESP_SPI_LENGTH), ESP_SPI_LENGTH);

/** Asks for a child, in place of `old` if given. */
export function beginCreateChild(session: Session, sa: IkeSa, old: Child | null): Status {
  const content = newRequest(session, old ? Shape.RekeyChild : Shape.CreateChild);
  if (!makeOffer(sa, content, session.childGroup || content.group)) return Status.OutOfMemory;
  offerSpi(session, sa, content);
  sa.subjectSpi = old ? old.inbound.spi : 0;
  setU32(subject, 0, sa.subjectSpi);
  if (old) content.subjectSpi = subject;
  request(session, sa, Task.CreateChild, Exchange.CreateChild, content);
  return Status.Ok;
}

export function beginRekeyIke(session: Session, sa: IkeSa): Status {
  const content = newRequest(session, Shape.RekeyIke);
  if (!makeOffer(sa, content, session.ikeGroup || sa.suite.group)) return Status.OutOfMemory;
  content.spi = chooseIkeSpi(sa);
  request(session, sa, Task.RekeyIke, Exchange.CreateChild, content);
  return Status.Ok;
}

/** Puts the SA that `choice` describes in the place of `old`, finishing the derivation of keys. */
function succeed(session: Session, old: IkeSa, initiator: bool): Status {
  const peerSpi = getU64(choice.spi, 0);
  const ownSpi = getU64(old.offeredSpi, 0);
  if (peerSpi == 0) return Status.Malformed;
  const sa = IkeSa.create(State.Established, initiator, old.ports);
  if (!sa) return Status.OutOfMemory;
  sa.initiatorSpi = initiator ? ownSpi : peerSpi;
  sa.responderSpi = initiator ? peerSpi : ownSpi;
  sa.compact = old.compact;
  sa.natDetected = old.natDetected;
  copy(sa.suite.bytes, choice.suite.bytes);
  if (!deriveIkeKeys(sa, old)) {
    sa.destroy();
    return Status.OutOfMemory;
  }
  session.linger(old, State.Retiring);
  session.add(sa);
  session.establish(sa);
  session.failures = 0;
  traceIkeKeys(session, sa);
  session.report(EventKind.IkeRekeyed);
  return Status.Ok;
}

function acceptIkeRekey(session: Session, sa: IkeSa, message: Payloads, content: Content): Status {
  if (sa.task == Task.DeleteChild) return Status.TemporaryFailure;
  let status = chooseSuite(message, ProtocolId.Ike, IKE_SPI_LENGTH, session.connection.ikeSuites);
  if (status == Status.Ok) status = answerOffer(sa, message, content);
  if (status != Status.Ok) return status;
  content.spi = chooseIkeSpi(sa);
  return succeed(session, sa, false);
}

function acceptChildRequest(session: Session, sa: IkeSa, message: Payloads, content: Content): Status {
  const sad = session.sad;
  if (message.notification(Notify.RekeySa) != EMPTY) {
    if (lengthOf(message.notifiedSpi) != ESP_SPI_LENGTH) return Status.Malformed;
    const old = sad.findOutbound(getU32(message.notifiedSpi, 0));
    if (!old) return Status.UnknownSpi;
    if (old == sad.standby) sad.activate(old);
    if (old != sad.active) return Status.TemporaryFailure;
  } else if (sad.active) {
    return Status.Busy;
  }
  if (sad.count == MOST_CHILDREN) return Status.TemporaryFailure;
  let status = chooseSuite(message, ProtocolId.Esp, ESP_SPI_LENGTH, session.connection.espSuites);
  if (status == Status.Ok) status = answerOffer(sa, message, content);
  return status == Status.Ok ? acceptChild(session, sa, message, content) : status;
}

export function receiveCreateChildRequest(session: Session, sa: IkeSa, message: Payloads): Status {
  // Refusing whatever crosses a request of our own leaves no redundant SAs to sort out (section 2.25).
  if (
    sa.state != State.Established ||
    sa.task == Task.CreateChild ||
    sa.task == Task.RekeyIke ||
    sa.task == Task.DeleteIke
  ) {
    respond(session, sa, Exchange.CreateChild, refuseOffer(session, Status.TemporaryFailure));
    return Status.TemporaryFailure;
  }
  const forChild = message.find(Payload.InitiatorSelectors) != EMPTY;
  let content = newResponse(session, forChild ? Shape.CreateChild : Shape.RekeyIke);
  const status = forChild
    ? acceptChildRequest(session, sa, message, content)
    : acceptIkeRekey(session, sa, message, content);
  if (status != Status.Ok) content = refuseOffer(session, status);
  // CHILD_SA_NOT_FOUND repeats the SPI of REKEY_SA (section 2.25).
  if (status == Status.UnknownSpi) content.subjectSpi = message.notifiedSpi;
  respond(session, sa, Exchange.CreateChild, content);
  sa.forgetKeyPair();
  return status;
}

function takeRefusal(session: Session, sa: IkeSa, message: Payloads, forChild: bool, suites: Slice): Status {
  const reason = reasonFor(message.error);
  const group = groupAskedFor(sa, message, suites);
  const old = session.sad.findInbound(sa.subjectSpi);
  if (group != Group.None) {
    if (forChild) session.childGroup = group;
    else session.ikeGroup = group;
    // The first retry need not wait, but a peer that keeps changing its mind must not keep us busy.
    session.backOff(min(session.failures, 1));
  } else if (reason == Status.TemporaryFailure) {
    session.backOff(session.connection.onDevice ? DEVICE_PAUSE : GATEWAY_PAUSE);
  } else if (reason == Status.UnknownSpi && forChild && old) {
    session.removeChild(old, Status.DeletedByPeer);
  } else {
    session.fail(reason);
  }
  return reason;
}

export function receiveCreateChildResponse(session: Session, sa: IkeSa, message: Payloads, task: Task): Status {
  const forChild = task == Task.CreateChild;
  const suites = forChild ? session.connection.espSuites : session.connection.ikeSuites;
  let status: Status;
  if (message.error != Notify.None) {
    status = takeRefusal(session, sa, message, forChild, suites);
  } else if (forChild) {
    status = takeAnswer(sa, message, ProtocolId.Esp, ESP_SPI_LENGTH, suites);
    if (status == Status.Ok) status = completeChild(session, sa, message);
    if (status != Status.Ok) abandonChild(session, sa, message, status);
    else if (session.sad.findInbound(sa.subjectSpi)) session.deleteSpi = sa.subjectSpi;
  } else {
    status = takeAnswer(sa, message, ProtocolId.Ike, IKE_SPI_LENGTH, suites);
    if (status == Status.Ok) status = succeed(session, sa, true);
    // The peer has moved on to an SA that we do not have, so only a new handshake helps.
    if (status != Status.Ok) session.close(sa, status);
    else beginDeleteIke(session, sa);
  }
  sa.forgetKeyPair();
  return status;
}
