/**
 * The least of a CoAP server (RFC 7252): it answers any GET with a greeting.
 *
 *   thinwire emulate examples/sensor.conf --app examples/coap/coap.ts --join
 */
import { draft, getU16, getU8, lengthOf, send, slice, Slice } from "thinwire/assembly/application";

const HEADER_LENGTH = 4;
const LONGEST_TOKEN = 8;
/** The first four bits: version 1, and the type. */
const CONFIRMABLE = 0x4;
const NON_CONFIRMABLE = 0x5;
const ACKNOWLEDGEMENT = 0x6;
const GET = 0x01;
const CONTENT = 0x45;
const PAYLOAD_MARKER = 0xff;
/** "hello", since an application has no strings. */
const GREETING = memory.data<u8>([0x68, 0x65, 0x6c, 0x6c, 0x6f]);
const GREETING_LENGTH = 5;

export function start(): void {}

export function timer(): void {}

export function receive(request: Slice): void {
  if (lengthOf(request) < HEADER_LENGTH || getU8(request, 1) != GET) return;
  const kind = getU8(request, 0) >> 4;
  const tokenLength = i32(getU8(request, 0) & 0xf);
  if (kind != CONFIRMABLE && kind != NON_CONFIRMABLE) return;
  if (tokenLength > LONGEST_TOKEN || HEADER_LENGTH + tokenLength > lengthOf(request)) return;

  const response = draft();
  response.u8(((kind == CONFIRMABLE ? ACKNOWLEDGEMENT : NON_CONFIRMABLE) << 4) | tokenLength);
  response.u8(CONTENT);
  response.u16(getU16(request, 2));
  for (let index = 0; index < tokenLength; index++) response.u8(getU8(request, HEADER_LENGTH + index));
  response.u8(PAYLOAD_MARKER);
  response.bytes(slice(GREETING, GREETING_LENGTH));
  send(response.written);
}
