/** ROHC channels for the host. */
import { Result } from "../base/result";
import { copy, lengthOf, slice } from "../base/slice";
import { Compressor } from "../rohc/compressor";
import { Mode } from "../rohc/constants";
import { Decompressor } from "../rohc/decompressor";

export * from "./memory";

export function createCompressor(maxCid: i32, largeCids: bool, profiles: u32, mrru: i32, window: i32): usize {
  const compressor = Compressor.create(maxCid, largeCids, profiles, mrru);
  if (compressor) compressor.window = window;
  return changetype<usize>(compressor);
}

export function compress(compressor: Compressor, start: usize, length: i32, out: usize, room: i32, now: i64): Result {
  compressor.now = now;
  return compressor.compress(slice(start, length), slice(out, room));
}

export function segment(compressor: Compressor, start: usize, length: i32, index: i32, out: usize, room: i32): Result {
  return compressor.segment(slice(start, length), index, slice(out, room));
}

export function takeFeedback(compressor: Compressor, start: usize, length: i32): void {
  compressor.takeFeedback(slice(start, length));
}

export function createDecompressor(maxCid: i32, largeCids: bool, profiles: u32, mrru: i32): usize {
  return changetype<usize>(Decompressor.create(maxCid, largeCids, profiles, mrru));
}

export function requestMode(decompressor: Decompressor, mode: Mode): void {
  decompressor.channel.mode = mode;
}

export function decompress(
  decompressor: Decompressor,
  start: usize,
  length: i32,
  out: usize,
  room: i32,
  now: i64,
): Result {
  decompressor.channel.now = now;
  return decompressor.decompress(slice(start, length), slice(out, room));
}

export function rejectLastPacket(decompressor: Decompressor): void {
  decompressor.rejectLastPacket();
}

export function receivedFeedback(decompressor: Decompressor, out: usize, room: i32): i32 {
  return lengthOf(copy(slice(out, room), decompressor.receivedFeedback));
}

export function feedbackToSend(decompressor: Decompressor, out: usize, room: i32): i32 {
  return lengthOf(copy(slice(out, room), decompressor.feedbackToSend()));
}
