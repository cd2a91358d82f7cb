/** ROHC channels for the host. */
import { placeStatic } from "../base/arena";
import { Result } from "../base/result";
import { copy, lengthOf, slice } from "../base/slice";
import { Writer } from "../base/writer";
import { Channel } from "../rohc/channel";
import { Compressor } from "../rohc/compressor";
import { Mode } from "../rohc/constants";
import { Decompressor } from "../rohc/decompressor";

export * from "./memory";

export function createCompressor(maxCid: i32, largeCids: bool, profiles: u32, mrru: i32): usize {
  return changetype<usize>(Compressor.create(maxCid, largeCids, profiles, mrru));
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

/** A compressor is its own channel. */
export function configure(channel: Channel, window: i32, strict: bool): void {
  channel.window = window;
  channel.strict = strict;
}

export function channelOf(decompressor: Decompressor): Channel {
  return decompressor.channel;
}

/** The length of the last packet's header, if an assisting link may leave it out, and else 0. */
export function omissibleHeader(compressor: Compressor): i32 {
  const assistance = compressor.assistance;
  return assistance && assistance.mayOmitHeader ? assistance.headerLength : 0;
}

/** `start` and `length` give the packet just compressed. Gives 0 unless its profile is the link-assisted one. */
export function synchronizationPacket(compressor: Compressor, start: usize, length: i32, out: usize, room: i32): i32 {
  const writer = placeStatic<Writer>().open(slice(out, room));
  const assistance = compressor.assistance;
  if (assistance) assistance.writeSynchronization(compressor.contexts!, slice(start, length), writer);
  return writer.length;
}

export function checkPacket(compressor: Compressor, out: usize, room: i32): i32 {
  const writer = placeStatic<Writer>().open(slice(out, room));
  const assistance = compressor.assistance;
  if (assistance) assistance.writeCheck(compressor.contexts!, writer);
  return writer.length;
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

export function decompressHeaderless(
  decompressor: Decompressor,
  start: usize,
  length: i32,
  out: usize,
  room: i32,
): Result {
  return decompressor.decompressHeaderless(slice(start, length), slice(out, room));
}

export function noteLoss(decompressor: Decompressor): void {
  decompressor.noteLoss();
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
