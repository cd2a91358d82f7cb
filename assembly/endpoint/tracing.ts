import { allocateBytes, placeStatic, releaseBytes } from "../base/arena";
import { failed } from "../base/result";
import { EMPTY, setU64, Slice, slice, take } from "../base/slice";
import { Session } from "../ike/session";
import { trace } from "../ike/trace";
import { TraceKind } from "../ike/vocabulary";
import { LONGEST_MESSAGE } from "../ipsec/buffers";
import { encapsulate, Encapsulation } from "../ipsec/esp";
import { Flow } from "../ipsec/flow";
import { Child } from "../ipsec/sad";

const COUNTER_IV_LENGTH = 8;
/** No sequence number has this bit, so the second encryption never shares a nonce with the first. */
const TRACE_IV_MARK = u64(1) << 63;

/** Traces the standard ESP packet, with an explicit IV, that stands for the packet just sent or received. */
export function traceEsp(session: Session, child: Child, outbound: bool, packet: Slice, flow: Flow): void {
  const connection = session.connection;
  const sa = outbound ? child.outbound : child.inbound;
  const buffer = allocateBytes(LONGEST_MESSAGE);
  if (buffer == EMPTY) return;
  const how = placeStatic<Encapsulation>();
  how.source = child.transport ? EMPTY : outbound ? connection.local.address : connection.remote.address;
  how.destination = outbound ? connection.remote.address : connection.local.address;
  const iv = slice(memory.data(COUNTER_IV_LENGTH), COUNTER_IV_LENGTH);
  setU64(iv, 0, sa.sequence | TRACE_IV_MARK);

  const ivLength = sa.ivLength;
  sa.ivLength = sa.cipher.ivLength;
  const length = encapsulate(sa, sa.sequence, how, packet, flow, buffer, sa.ivLength == COUNTER_IV_LENGTH ? iv : EMPTY);
  sa.ivLength = ivLength;
  if (!failed(length)) trace(session, TraceKind.EspPacket, outbound, take(buffer, length));
  releaseBytes(buffer);
}
