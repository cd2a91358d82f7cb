/** The IKE_AUTH exchange, with a shared secret (RFC 7296 sections 1.2 and 2.15). */
import { drop, EMPTY, equal, getU8, lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { abandonChild, acceptChild, completeChild, offerSpi } from "./child";
import { IDENTITY_HEADER_LENGTH } from "./connection";
import { Exchange, Notify, Payload, ProtocolId, SHARED_KEY_AUTHENTICATION } from "./constants";
import { ESP_SPI_LENGTH, Shape } from "./content";
import { notifyFor, reasonFor } from "./errors";
import { beginSeed, computeAuthentication } from "./keys";
import { answerWithChoice, choice } from "./offer";
import { Payloads, payloadsOf } from "./payloads";
import { IGNORE_GROUPS } from "./proposal";
import { IkeSa, State, Task } from "./sa";
import { newRefusal, newRequest, newResponse, request, respond } from "./send";
import { Session } from "./session";
import { EventKind } from "./vocabulary";

const AUTHENTICATION_HEADER_LENGTH = 4;

function nonceOf(sa: IkeSa, initiator: bool): Slice {
  return payloadsOf(initiator ? sa.initRequest : sa.initResponse).find(Payload.Nonce);
}

function authenticationOf(session: Session, sa: IkeSa, initiator: bool, identity: Slice): Slice {
  return computeAuthentication(sa, initiator, session.connection.secret, identity, nonceOf(sa, !initiator));
}

/** The link address says who the peer must be, so no other identity is accepted, whatever its key. */
function verifyPeer(session: Session, sa: IkeSa, message: Payloads): Status {
  const identity = message.find(sa.initiator ? Payload.ResponderIdentity : Payload.InitiatorIdentity);
  const proof = message.find(Payload.Authentication);
  const expected = session.connection.remote.identity;
  if (lengthOf(identity) < IDENTITY_HEADER_LENGTH || lengthOf(proof) < AUTHENTICATION_HEADER_LENGTH)
    return Status.Malformed;
  if (sa.initRequest == EMPTY || sa.initResponse == EMPTY) return Status.OutOfMemory;
  const sameName = equal(drop(identity, IDENTITY_HEADER_LENGTH), drop(expected, IDENTITY_HEADER_LENGTH));
  if (!sameName || getU8(identity, 0) != getU8(expected, 0)) return Status.UnknownIdentity;
  const authentic = equal(
    drop(proof, AUTHENTICATION_HEADER_LENGTH),
    authenticationOf(session, sa, !sa.initiator, identity),
  );
  return authentic && getU8(proof, 0) == SHARED_KEY_AUTHENTICATION ? Status.Ok : Status.AuthenticationFailed;
}

/** Every handshake counts as an initial contact (section 2.4): a peer has one IKE SA. */
function establish(session: Session, sa: IkeSa): void {
  session.removeChildren(Status.Replaced);
  for (let other = session.first; other;) {
    const next = other.next;
    if (other != sa) session.remove(other);
    other = next;
  }
  session.establish(sa);
  session.retryAt = session.lastHeard = session.now;
  session.report(EventKind.IkeEstablished);
}

/** Sets `choice`, and starts the derivation of the first child's keys. */
function chooseFirstSuite(session: Session, sa: IkeSa, message: Payloads): Status {
  const proposals = message.find(Payload.SecurityAssociation);
  if (!choice.choose(proposals, ProtocolId.Esp, ESP_SPI_LENGTH, session.connection.espSuites, IGNORE_GROUPS))
    return Status.NoProposalChosen;
  beginSeed(0, nonceOf(sa, true), nonceOf(sa, false));
  return Status.Ok;
}

export function beginAuthentication(session: Session, sa: IkeSa): void {
  const content = newRequest(session, Shape.Auth);
  offerSpi(session, sa, content);
  content.authentication = authenticationOf(session, sa, true, session.connection.local.identity);
  request(session, sa, Task.Handshake, Exchange.Auth, content);
}

export function receiveAuthRequest(session: Session, sa: IkeSa, message: Payloads): Status {
  let status = verifyPeer(session, sa, message);
  if (status != Status.Ok) {
    respond(session, sa, Exchange.Auth, newRefusal(session, notifyFor(status)));
    // Anyone can get this far, so it must not put off our own negotiations as `fail` would.
    session.report(EventKind.NegotiationFailed, status);
  } else {
    establish(session, sa);
    const content = newResponse(session, Shape.Auth);
    status = chooseFirstSuite(session, sa, message);
    if (status == Status.Ok) status = acceptChild(session, sa, message, content);
    // Without its child the IKE SA stands all the same (section 2.21.2).
    if (status == Status.Ok) answerWithChoice(content);
    else content.notice = notifyFor(status);
    content.authentication = authenticationOf(session, sa, false, session.connection.local.identity);
    respond(session, sa, Exchange.Auth, content);
    if (status != Status.Ok) session.fail(status);
  }
  sa.forgetExchange();
  return status;
}

export function receiveAuthResponse(session: Session, sa: IkeSa, message: Payloads): Status {
  const error = message.error;
  const refused = error != Notify.None && message.find(Payload.Authentication) == EMPTY;
  let status = refused ? reasonFor(error) : verifyPeer(session, sa, message);
  if (status != Status.Ok) {
    session.linger(sa, State.Closed);
    // A responder that believes in the SA has to be told (section 2.21.2).
    if (!refused) {
      const content = newRequest(session, Shape.Bare);
      content.notice = Notify.AuthenticationFailed;
      request(session, sa, Task.DeleteIke, Exchange.Informational, content);
    }
    session.fail(status);
  } else {
    establish(session, sa);
    status = error != Notify.None ? reasonFor(error) : chooseFirstSuite(session, sa, message);
    if (status == Status.Ok) status = completeChild(session, sa, message);
    if (status != Status.Ok) abandonChild(session, sa, message, status);
  }
  sa.forgetExchange();
  return status;
}
