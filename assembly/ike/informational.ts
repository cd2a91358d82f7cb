/** The INFORMATIONAL exchange: deletes, liveness (RFC 7296 section 1.4), and sequence positions. */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { EMPTY, getU32, getU64, lengthOf, setU32, setU64, slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { MOST_CHILDREN } from "../ipsec/sad";
import { Exchange, Notify, Payload, ProtocolId } from "./constants";
import { Content, ESP_SPI_LENGTH, POSITION_LENGTH, Shape } from "./content";
import { Payloads } from "./payloads";
import { IkeSa, State, Task } from "./sa";
import { newRequest, newResponse, request, respond } from "./send";
import { Session } from "./session";
import { EventKind } from "./vocabulary";

const spis = slice(memory.data(MOST_CHILDREN * ESP_SPI_LENGTH), MOST_CHILDREN * ESP_SPI_LENGTH);
const position = slice(memory.data(POSITION_LENGTH), POSITION_LENGTH);

export function beginDeleteIke(session: Session, sa: IkeSa): void {
  request(session, sa, Task.DeleteIke, Exchange.Informational, newRequest(session, Shape.DeleteIke));
}

/** The child still receives until the answer comes, so what the peer has already sent is not lost. */
export function beginDeleteChild(session: Session, sa: IkeSa): void {
  const content = newRequest(session, Shape.DeleteChild);
  sa.subjectSpi = session.deleteSpi;
  session.deleteSpi = 0;
  content.subjectSpi = take(spis, ESP_SPI_LENGTH);
  setU32(spis, 0, sa.subjectSpi);
  request(session, sa, Task.DeleteChild, Exchange.Informational, content);
}

export function beginLivenessCheck(session: Session, sa: IkeSa): void {
  request(session, sa, Task.Liveness, Exchange.Informational, newRequest(session, Shape.Bare));
}

/** Tells the peer how far we have counted, and asks the same of it. */
export function beginPosition(session: Session, sa: IkeSa): void {
  session.positionWanted = false;
  request(
    session,
    sa,
    Task.Position,
    Exchange.Informational,
    statePosition(session, newRequest(session, Shape.Position)),
  );
}

function statePosition(session: Session, content: Content): Content {
  const child = session.sad.active;
  setU32(spis, 0, child ? child.outbound.spi : 0);
  setU64(position, 0, child ? child.outbound.sequence : 0);
  content.subjectSpi = take(spis, ESP_SPI_LENGTH);
  content.position = position;
  return content;
}

/** Moves our window up to the peer's count. False if the message states none. */
function takePosition(session: Session, message: Payloads): bool {
  const data = message.notification(Notify.SequencePosition);
  if (lengthOf(data) != POSITION_LENGTH || lengthOf(message.notifiedSpi) != ESP_SPI_LENGTH) return false;
  const child = session.sad.findInbound(getU32(message.notifiedSpi, 0));
  const sequence = getU64(data, 0);
  if (child && sequence > child.inbound.window.highest && sequence <= child.inbound.limit) {
    child.inbound.window.advanceTo(sequence);
    session.report(EventKind.Resynchronised);
  }
  return true;
}

/** Carries out the Delete payloads, and lists our halves of the children in `deleted`. True if the IKE SA is to go. */
function takeDeletes(session: Session, sa: IkeSa, message: Payloads, deleted: Writer): bool {
  const reader = placeStatic<Reader>();
  for (let body = message.find(Payload.Delete); body != EMPTY; body = message.findNext(Payload.Delete)) {
    const protocol = reader.open(body).u8();
    if (protocol == ProtocolId.Ike) return true;
    if (protocol != ProtocolId.Esp || reader.u8() != ESP_SPI_LENGTH) continue;
    for (let count = reader.u16(); count > 0 && reader.remaining >= ESP_SPI_LENGTH; count--) {
      const child = session.sad.findOutbound(reader.u32());
      if (!child) continue;
      const spi = child.inbound.spi;
      // Where both ends delete at once, neither names the SA a second time (section 1.4.1).
      if (sa.task != Task.DeleteChild || sa.subjectSpi != spi) deleted.u32(spi);
      if (session.deleteSpi == spi) session.deleteSpi = 0;
      const last = session.sad.count == 1;
      session.removeChild(child, last ? Status.DeletedByPeer : Status.Replaced);
      if (last) session.pause(1);
    }
  }
  return false;
}

export function receiveInformationalRequest(session: Session, sa: IkeSa, message: Payloads): Status {
  const deleted = placeStatic<Writer>().open(spis);
  const rejected = message.error == Notify.AuthenticationFailed;
  const closing = takeDeletes(session, sa, message, deleted) || rejected;
  let content = newResponse(session, Shape.Bare);
  if (!closing && deleted.length > 0) {
    content = newResponse(session, Shape.DeleteChild);
    content.subjectSpi = deleted.written;
  } else if (!closing && takePosition(session, message)) {
    content = statePosition(session, newResponse(session, Shape.Position));
  }
  respond(session, sa, Exchange.Informational, content);
  if (!closing) return Status.Ok;
  if (sa.state == State.Established) session.close(sa, rejected ? Status.AuthenticationFailed : Status.DeletedByPeer);
  else session.linger(sa, State.Closed);
  return Status.Ok;
}

export function receiveInformationalResponse(session: Session, sa: IkeSa, message: Payloads, task: Task): Status {
  if (task == Task.Position) takePosition(session, message);
  if (task == Task.DeleteChild) {
    const child = session.sad.findInbound(sa.subjectSpi);
    if (child) session.removeChild(child, Status.Replaced);
  }
  if (task == Task.DeleteIke) {
    if (sa.state == State.Established) session.close(sa, Status.Ok);
    session.remove(sa);
  }
  return Status.Ok;
}
