/** Turns `Content` into an encrypted request or response. */
import { placeStatic } from "../base/arena";
import { EMPTY, Slice } from "../base/slice";
import { messageBuffer } from "../ipsec/buffers";
import { compressEncrypted } from "./compact";
import { Exchange, Notify, Payload } from "./constants";
import { Content, Shape } from "./content";
import { innerSpace, pad, seal, writeClear } from "./encrypted";
import { Flag } from "./header";
import { PayloadWriter } from "./payloads";
import { IkeSa, Task } from "./sa";
import { Session } from "./session";
import { trace, traceExpanded } from "./trace";
import { TraceKind } from "./vocabulary";

const content = placeStatic<Content>();
const out = placeStatic<PayloadWriter>();

export function newRequest(session: Session, shape: Shape): Content {
  return content.open(shape, false, session.connection, session.connection.local);
}

export function newResponse(session: Session, shape: Shape): Content {
  return content.open(shape, true, session.connection, session.connection.local);
}

/** A response that is one notification. */
export function newRefusal(session: Session, error: Notify, data: Slice = EMPTY): Content {
  const refusal = newResponse(session, Shape.Bare);
  refusal.notice = error;
  refusal.noticeData = data;
  return refusal;
}

export function request(session: Session, sa: IkeSa, task: Task, exchange: Exchange, content: Content): void {
  sa.sendRequest(task, encrypt(session, sa, exchange, sa.requestId, content));
}

/** Answers the request that `sa.peerRequestId` names. */
export function respond(session: Session, sa: IkeSa, exchange: Exchange, content: Content): void {
  sa.sendResponse(encrypt(session, sa, exchange, sa.peerRequestId++, content));
}

function encrypt(session: Session, sa: IkeSa, exchange: Exchange, messageId: u32, content: Content): Slice {
  const flags = (sa.initiator ? Flag.Initiator : 0) | (content.response ? Flag.Response : 0);
  const space = innerSpace(sa, messageBuffer);
  content.writeResidue(out.start(space));
  const compressed = sa.compact && content.notice == Notify.None && content.followsFrom(out.written);
  if (compressed) out.first = Payload.Compressed + content.shape;
  else content.compose(out.start(space));
  if (out.overrun) return EMPTY;

  const message = pad(sa, messageBuffer, out.length);
  writeClear(sa, message, exchange, flags, messageId, out.first);
  if (seal(sa, message) == EMPTY) return EMPTY;
  if (compressed) traceExpanded(session, sa, true, content, exchange, flags, messageId);
  else trace(session, TraceKind.IkeMessage, true, message);
  return sa.ports == 0 ? compressEncrypted(sa, message) : message;
}
