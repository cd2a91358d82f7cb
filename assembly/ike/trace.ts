/** Hands keys and expanded messages to a desktop host that asked for them. */
import { allocateBytes, placeStatic, releaseBytes } from "../base/arena";
import { WITH_TRACING } from "../base/build";
import { EMPTY, lengthOf, setU64, Slice, startOf } from "../base/slice";
import { Writer } from "../base/writer";
import { LONGEST_MESSAGE } from "../ipsec/buffers";
import { Content } from "./content";
import { innerSpace, pad, seal, writeClear } from "./encrypted";
import { trafficKeys } from "./keys";
import { PayloadWriter } from "./payloads";
import { IkeSa } from "./sa";
import { Session } from "./session";
import { Suite } from "./suite";
import { TraceKind } from "./vocabulary";

@external("host", "trace")
declare function hostTrace(kind: TraceKind, linkAddress: i32, outbound: bool, start: usize, length: i32): void;

@inline
export function tracing(session: Session): bool {
  return WITH_TRACING && session.environment.tracing;
}

export function trace(session: Session, kind: TraceKind, outbound: bool, bytes: Slice): void {
  if (WITH_TRACING && tracing(session))
    hostTrace(kind, session.connection.linkAddress, outbound, startOf(bytes), lengthOf(bytes));
}

function traceKeys(
  session: Session,
  kind: TraceKind,
  outbound: bool,
  first: u64,
  second: u64,
  suite: Suite,
  keys: Slice,
): void {
  const buffer = allocateBytes(2 * sizeof<u64>() + lengthOf(suite.bytes) + lengthOf(keys));
  if (buffer == EMPTY) return;
  const record = placeStatic<Writer>().open(buffer);
  setU64(record.reserve(8), 0, first);
  setU64(record.reserve(8), 0, second);
  record.bytes(suite.bytes);
  record.bytes(keys);
  trace(session, kind, outbound, record.written);
  releaseBytes(buffer);
}

export function traceIkeKeys(session: Session, sa: IkeSa): void {
  if (!WITH_TRACING || !tracing(session)) return;
  traceKeys(session, TraceKind.IkeKeys, sa.initiator, sa.initiatorSpi, sa.responderSpi, sa.suite, trafficKeys(sa));
}

export function traceEspKeys(session: Session, outbound: bool, spi: u32, suite: Suite, keys: Slice): void {
  if (!WITH_TRACING || !tracing(session)) return;
  traceKeys(session, TraceKind.EspKeys, outbound, spi, 0, suite, keys);
}

/** Traces the standard message that a compressed one stands for. */
export function traceExpanded(
  session: Session,
  sa: IkeSa,
  outbound: bool,
  content: Content,
  exchange: i32,
  flags: i32,
  messageId: u32,
): void {
  if (!WITH_TRACING || !tracing(session)) return;
  const buffer = allocateBytes(LONGEST_MESSAGE);
  if (buffer == EMPTY) return;
  const out = placeStatic<PayloadWriter>().start(innerSpace(sa, buffer));
  content.compose(out);
  const message = pad(sa, buffer, out.length);
  writeClear(sa, message, exchange, flags, messageId, out.first, true);
  trace(session, TraceKind.IkeMessage, outbound, seal(sa, message));
  releaseBytes(buffer);
}
