/** The packets and options that LCP, IPCP and IPV6CP have in common (RFC 1661 sections 5 and 6). */
import { drop, getU8, lengthOf, part, setU16, setU8, Slice, take } from "../base/slice";
import { Writer } from "../base/writer";
import { PppProtocol } from "../wire/ppp-protocol";
import { Framer } from "./framing";

export const enum Code {
  ConfigureRequest = 1,
  ConfigureAck = 2,
  ConfigureNak = 3,
  ConfigureReject = 4,
  TerminateRequest = 5,
  TerminateAck = 6,
  CodeReject = 7,
  ProtocolReject = 8,
  EchoRequest = 9,
  EchoReply = 10,
  DiscardRequest = 11,
}

export const CONTROL_HEADER_LENGTH = 4;
export const CONTROL_LENGTH_OFFSET = 2;
const OPTION_HEADER_LENGTH = 2;

export function beginPacket(framer: Framer, code: Code, identifier: u32): Writer {
  const output = framer.begin();
  output.u8(code);
  output.u8(identifier);
  output.u16(0);
  return output;
}

export function sendPacket(framer: Framer, protocol: PppProtocol): void {
  setU16(framer.information.written, CONTROL_LENGTH_OFFSET, framer.information.length);
  framer.send(protocol);
}

/** Appends as much of a packet that is being sent back as the peer can receive. */
export function quote(framer: Framer, packet: Slice): void {
  const room = min(framer.mru, lengthOf(framer.information.buffer)) - framer.information.length;
  framer.information.bytes(take(packet, min(lengthOf(packet), room)));
}

/** Whether `options` is a whole number of options. The functions below rely on it. Suboptions have the same form. */
export function isOptionList(options: Slice): bool {
  for (; lengthOf(options) > 0; options = afterOption(options)) {
    if (lengthOf(options) < OPTION_HEADER_LENGTH) return false;
    if (optionLength(options) < OPTION_HEADER_LENGTH || optionLength(options) > lengthOf(options)) return false;
  }
  return true;
}

export function optionType(options: Slice): i32 {
  return getU8(options, 0);
}

export function optionLength(options: Slice): i32 {
  return getU8(options, 1);
}

export function optionValue(options: Slice): Slice {
  return part(options, OPTION_HEADER_LENGTH, optionLength(options) - OPTION_HEADER_LENGTH);
}

export function afterOption(options: Slice): Slice {
  return drop(options, optionLength(options));
}

/** Gives the offset for `endOption`. */
export function beginOption(output: Writer, type: u32): i32 {
  const start = output.length;
  output.u8(type);
  output.u8(0);
  return start;
}

export function endOption(output: Writer, start: i32): void {
  if (!output.overrun) setU8(output.written, start + 1, output.length - start);
}

/** An option that holds a number of up to four bytes. */
export function writeOption(output: Writer, type: u32, value: u32, length: i32): void {
  output.u8(type);
  output.u8(OPTION_HEADER_LENGTH + length);
  output.number(value, length);
}
