/** A device or a gateway for the desktop. Times are floats only to spare the host BigInts. */
import { placeStatic } from "../base/arena";
import { failure, Result } from "../base/result";
import { lengthOf, Slice, slice, startOf } from "../base/slice";
import { Status } from "../base/status";
import { NEVER } from "../base/time";
import { seedRandom } from "../crypto/random";
import { command, factAbout } from "../endpoint/control";
import { endpoint } from "../endpoint/endpoint";
import { kindOfFrame } from "../endpoint/frame-kind";
import { Command, Fact, FrameKind } from "../endpoint/vocabulary";
import { Role } from "../ike/vocabulary";
import { RadioSettings } from "../link/radio-settings";

export * from "./memory";

const radio = placeStatic<RadioSettings>();
let output: usize = 0;

/** Returns the length, and leaves the address for `outputStart`. */
function give(bytes: Slice): i32 {
  output = startOf(bytes);
  return lengthOf(bytes);
}

export function outputStart(): usize {
  return output;
}

export function open(role: Role, settings: usize, length: i32, server: bool, tracing: bool): Status {
  const status = radio.decode(slice(settings, length)) ? endpoint.open(role, radio) : Status.BadConfiguration;
  endpoint.server = server;
  endpoint.environment.tracing = tracing;
  return status;
}

export function seed(start: usize, length: i32): void {
  seedRandom(slice(start, length));
}

export function addPeer(start: usize, length: i32): Status {
  return endpoint.addPeer(slice(start, length));
}

export function removePeer(linkAddress: i32): bool {
  const peer = endpoint.findPeer(linkAddress);
  if (peer) endpoint.removePeer(peer);
  return peer != null;
}

export function resume(linkAddress: i32, first: u32, limit: u32, received: u32): Status {
  const peer = endpoint.findPeer(linkAddress);
  return peer ? endpoint.resume(peer, first, limit, received) : Status.UnknownLinkAddress;
}

export function control(linkAddress: i32, what: Command): Status {
  const peer = endpoint.findPeer(linkAddress);
  if (peer) command(peer, what);
  return peer ? Status.Ok : Status.UnknownLinkAddress;
}

/** -1 for an unknown peer. */
export function fact(linkAddress: i32, which: Fact): f64 {
  const peer = endpoint.findPeer(linkAddress);
  return peer ? f64(factAbout(peer, which)) : -1;
}

export function advance(now: f64): void {
  endpoint.advance(i64(now));
}

export function deadline(): f64 {
  const time = endpoint.deadline;
  return time == NEVER ? Infinity : f64(time);
}

export function listening(): bool {
  return endpoint.listening;
}

export function send(start: usize, length: i32): Status {
  return endpoint.send(slice(start, length));
}

export function hasStagedFrame(): bool {
  return endpoint.stagedFor != null;
}

/** The length of the packet that the frame completes, if any. */
export function receive(start: usize, length: i32): Result {
  const status = endpoint.receive(slice(start, length));
  return status == Status.Ok ? give(endpoint.packet) : failure(status);
}

export function nextFrame(): i32 {
  return give(endpoint.nextFrame());
}

/** Link address, reason and kind from the high bits down, or 0. */
export function nextEvent(): i32 {
  const event = endpoint.nextEvent();
  return event ? (i32(event.linkAddress) << 16) | (i32(event.reason) << 8) | event.kind : 0;
}

export function counter(reason: Status): f64 {
  return endpoint.environment.counter(reason);
}

export function frameKind(start: usize, length: i32, up: bool): FrameKind {
  return kindOfFrame(slice(start, length), up);
}
