/** One end of a PPP link. */
import { placeStatic } from "../base/arena";
import { failure, reasonOf } from "../base/result";
import { getU8, lengthOf, slice, startOf } from "../base/slice";
import { Instant } from "../base/time";
import { RtpCompression } from "../iphc/rtp-compression";
import { Automaton } from "../ppp/automaton";
import { Capabilities } from "../ppp/compression-option";
import { Phase } from "../ppp/constants";
import { PppLink } from "../ppp/link";
import { NcpOptions } from "../ppp/ncp";
import { PppSettings } from "../ppp/settings";

export * from "./memory";

@external("host", "transmit")
declare function transmit(start: usize, length: i32): void;
@external("host", "deliver")
declare function deliver(start: usize, length: i32): void;
@external("host", "refuse")
declare function refuse(reason: i32): void;

const settings = placeStatic<PppSettings>();
let link = changetype<PppLink>(0);

function flush(): void {
  const output = link.takeOutput();
  if (lengthOf(output) > 0) transmit(startOf(output), lengthOf(output));
}

export function create(
  compression: u32,
  rtp: RtpCompression,
  repetitions: i32,
  local: u32,
  remote: u32,
  seed: u64,
): bool {
  settings.compression = compression;
  settings.rtp = rtp;
  settings.repetitions = repetitions;
  settings.localAddress = local;
  settings.remoteAddress = remote;
  settings.seed = max(seed, 1);
  const created = PppLink.create(settings);
  if (created) link = created;
  return created != null;
}

export function start(now: Instant): void {
  link.start(now);
  flush();
}

export function close(now: Instant): void {
  link.close(now);
  flush();
}

export function tick(now: Instant): void {
  link.tick(now);
  flush();
}

export function send(start: usize, length: i32, now: Instant): i32 {
  const status = link.send(slice(start, length), now);
  flush();
  return failure(status);
}

export function receive(start: usize, length: i32, now: Instant): void {
  const bytes = slice(start, length);
  for (let i = 0; i < length; i++) {
    const result = link.receive(getU8(bytes, i), now);
    flush();
    if (result > 0) deliver(startOf(link.delivered.written), result);
    if (result < 0) refuse(reasonOf(result));
  }
}

export function phase(): Phase {
  return link.phase;
}

export function cause(): i32 {
  return link.cause;
}

export function mtu(): i32 {
  return link.mtu;
}

export function deadline(): Instant {
  return link.deadline;
}

function ncp(ipv6: bool): Automaton<NcpOptions> {
  return ipv6 ? link.ipv6cp : link.ipcp;
}

function capabilities(ipv6: bool, own: bool): Capabilities {
  return own ? ncp(ipv6).options.receiving : ncp(ipv6).options.sending;
}

export function isOpen(ipv6: bool): bool {
  return ncp(ipv6).isOpen;
}

export function networkCause(ipv6: bool): i32 {
  return ncp(ipv6).cause;
}

export function address(ipv6: bool, own: bool): u64 {
  return own ? ncp(ipv6).options.localAddress : ncp(ipv6).options.remoteAddress;
}

export function compression(ipv6: bool, own: bool): u32 {
  return capabilities(ipv6, own).protocols;
}

export function rtpCompression(ipv6: bool, own: bool): RtpCompression {
  return capabilities(ipv6, own).iphc.rtp;
}
