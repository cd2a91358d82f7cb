/** Takes an IKE message in any form, authenticates it, and hands it to its exchange. */
import { placeStatic } from "../base/arena";
import { WITH_STOCK_PEERS } from "../base/build";
import { failed, reasonOf } from "../base/result";
import { drop, EMPTY, getU32, getU8, setU8, Slice, slice, take } from "../base/slice";
import { Status } from "../base/status";
import { packetBuffer, plainBuffer } from "../ipsec/buffers";
import { Ports } from "../ipsec/outer";
import { RuleId } from "../ipsec/rule-id";
import { receiveAuthRequest, receiveAuthResponse } from "./auth";
import { expandEncrypted, expandInit, hasOtherContext } from "./compact";
import { Exchange, Notify, Payload } from "./constants";
import { Content, Shape } from "./content";
import { firstInner, unseal } from "./encrypted";
import { notifyFor } from "./errors";
import { Flag, IKE_HEADER_LENGTH, IkeHeader, isIkeMessage } from "./header";
import { receiveInformationalRequest, receiveInformationalResponse } from "./informational";
import { receiveInitRequest, receiveInitResponse, refuseInit } from "./init";
import { Payloads, PayloadWriter } from "./payloads";
import { receiveCreateChildRequest, receiveCreateChildResponse } from "./rekey";
import { IkeSa, State, Task } from "./sa";
import { hearFromPeer } from "./schedule";
import { newRefusal, respond } from "./send";
import { Session } from "./session";
import { trace, traceExpanded } from "./trace";
import { TraceKind } from "./vocabulary";

const payloads = placeStatic<Payloads>();
const unsupportedType = slice(memory.data(1), 1);

/** A message as it crossed the link, from its RuleID on. */
export function receiveCompact(session: Session, compact: Slice): Status {
  const ruleId = getU8(compact, 0);
  if (ruleId == RuleId.Ike) return receiveStandard(session, drop(compact, 1), 0);
  if (ruleId < u32(RuleId.EncryptedIke)) {
    if (hasOtherContext(session, compact)) {
      refuseInit(session, getU32(compact, 1), 0, newRefusal(session, Notify.ContextMismatch));
      return Status.ContextMismatch;
    }
    const message = expandInit(session, compact);
    return message == EMPTY ? Status.Malformed : receiveInit(session, message, 0);
  }
  // A byte of the SPIs may fit several SAs; the ICV decides.
  let status = Status.UnknownSpi;
  for (let sa = session.first; sa; sa = sa!.next) {
    const message = expandEncrypted(sa, compact);
    if (message == EMPTY) continue;
    const length = unseal(sa, message, plainBuffer);
    if (!failed(length)) return receiveAuthentic(session, sa, message, take(plainBuffer, length), 0);
    status = reasonOf(length);
  }
  return status;
}

/** A standard message, which came by these UDP ports if any. */
export function receiveStandard(session: Session, message: Slice, origin: Ports): Status {
  if (!isIkeMessage(message)) return Status.Malformed;
  const header = IkeHeader.of(message);
  if (header.exchange == Exchange.Init) return receiveInit(session, message, origin);
  for (let sa = session.first; sa; sa = sa!.next) {
    if (sa.initiatorSpi != header.initiatorSpi || sa.responderSpi != header.responderSpi) continue;
    if (sa.keys == EMPTY || header.fromInitiator == sa.initiator) continue;
    const length = unseal(sa, message, plainBuffer);
    return failed(length)
      ? reasonOf(length)
      : receiveAuthentic(session, sa, message, take(plainBuffer, length), origin);
  }
  return Status.UnknownSpi;
}

function refusalFor(session: Session, reason: Status): Content {
  setU8(unsupportedType, 0, payloads.unsupported);
  return newRefusal(
    session,
    notifyFor(reason),
    take(unsupportedType, i32(reason == Status.UnsupportedCriticalPayload)),
  );
}

function receiveInit(session: Session, message: Slice, origin: Ports): Status {
  const header = IkeHeader.of(message);
  if (header.messageId != 0 || header.fromInitiator == header.isResponse) return Status.Malformed;
  trace(session, TraceKind.IkeMessage, false, message);
  const status = payloads.open(header.firstPayload, drop(message, IKE_HEADER_LENGTH));
  if (status == Status.UnsupportedCriticalPayload && !header.isResponse) {
    refuseInit(session, header.initiatorSpi, origin, refusalFor(session, status));
  }
  if (status != Status.Ok) return status;
  return header.isResponse
    ? receiveInitResponse(session, message, payloads)
    : receiveInitRequest(session, message, payloads, origin);
}

/** Opens `payloads` on what was decrypted, undoing the plaintext phase where it was applied. */
function openInner(session: Session, sa: IkeSa, message: Slice, inner: Slice): Status {
  const header = IkeHeader.of(message);
  const shape = firstInner(message) - Payload.Compressed;
  if (!sa.compact || shape < Shape.Auth || shape > Shape.Position) {
    trace(session, TraceKind.IkeMessage, false, message);
    return payloads.open(firstInner(message), inner);
  }
  const content = placeStatic<Content>().open(shape, header.isResponse, session.connection, session.connection.remote);
  if (content.readResidue(inner) != 0) return Status.Malformed;
  const flags = (header.fromInitiator ? Flag.Initiator : 0) | (header.isResponse ? Flag.Response : 0);
  traceExpanded(session, sa, false, content, header.exchange, flags, header.messageId);
  const out = placeStatic<PayloadWriter>().start(packetBuffer);
  content.compose(out);
  return payloads.open(out.first, out.written);
}

function receiveAuthentic(session: Session, sa: IkeSa, message: Slice, inner: Slice, origin: Ports): Status {
  const header = IkeHeader.of(message);
  const exchange = header.exchange;
  const response = header.isResponse;
  if ((origin == 0) != (sa.ports == 0)) return Status.UnexpectedMessage;
  if (response) {
    if (sa.task == Task.None || header.messageId != sa.requestId) return Status.Replayed;
    if (exchange != exchangeOf(sa.task)) return Status.UnexpectedMessage;
  } else {
    if (header.messageId + 1 == sa.peerRequestId && sa.response != EMPTY) return session.repeatResponse(sa);
    if (header.messageId != sa.peerRequestId) return Status.Replayed;
    if (!expects(sa, exchange)) return Status.UnexpectedMessage;
  }
  // The peer may have moved to the NAT traversal port, or been given another by a NAT (section 2.23).
  if (WITH_STOCK_PEERS) sa.ports = origin;
  const status = openInner(session, sa, message, inner);
  if (sa.state == State.Established) hearFromPeer(session);
  return response ? takeResponse(session, sa, exchange, status) : takeRequest(session, sa, exchange, status);
}

function exchangeOf(task: Task): Exchange {
  if (task == Task.Handshake) return Exchange.Auth;
  return task <= Task.RekeyIke ? Exchange.CreateChild : Exchange.Informational;
}

function expects(sa: IkeSa, exchange: i32): bool {
  if (sa.state == State.HalfOpen) return exchange == Exchange.Auth;
  if (sa.state != State.Established && sa.state != State.Retiring) return false;
  return exchange == Exchange.CreateChild || exchange == Exchange.Informational;
}

function takeRequest(session: Session, sa: IkeSa, exchange: Exchange, status: Status): Status {
  if (status != Status.Ok) {
    respond(session, sa, exchange, refusalFor(session, status));
  } else if (exchange == Exchange.Auth) {
    status = receiveAuthRequest(session, sa, payloads);
  } else if (exchange == Exchange.CreateChild) {
    status = receiveCreateChildRequest(session, sa, payloads);
  } else {
    status = receiveInformationalRequest(session, sa, payloads);
  }
  // A handshake has one try. Later only INVALID_SYNTAX is fatal, at both ends (section 2.21.3).
  if (sa.state == State.HalfOpen) session.linger(sa, State.Closed);
  else if (sa.state == State.Established && status == Status.Malformed) session.close(sa, status);
  return status;
}

function takeResponse(session: Session, sa: IkeSa, exchange: Exchange, status: Status): Status {
  const task = sa.task;
  sa.finishRequest();
  sa.requestId++;
  if (status == Status.Ok && payloads.error == Notify.InvalidSyntax) status = Status.Malformed;
  if (status != Status.Ok) {
    if (sa.state == State.Established) session.close(sa, status);
    else if (sa.state == State.AuthSent) session.fail(status);
    session.remove(sa);
    return status;
  }
  if (exchange == Exchange.Auth) return receiveAuthResponse(session, sa, payloads);
  if (exchange == Exchange.CreateChild) return receiveCreateChildResponse(session, sa, payloads, task);
  return receiveInformationalResponse(session, sa, payloads, task);
}
