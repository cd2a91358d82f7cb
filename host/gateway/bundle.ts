/**
 * The datagrams between a relay and its server: a zero, which no link address is, a version, and then
 * frames, each after its length in one byte. A busy link costs one system call for dozens of frames.
 */
import { IPV6, UDP } from "../ip.js";
import { MTU } from "../ipv6-packets.js";

const HEADER = [0, 1];
const MAX_BUNDLE_BYTES = MTU - IPV6.bytes - UDP.bytes;

const MAX_BUNDLED_FRAME_BYTES = 0xff;

export function isBundle(datagram: Uint8Array): boolean {
  return datagram[0] === HEADER[0];
}

/** The frames of a bundle, or a bare frame by itself. Nothing if it is damaged or of another version. */
export function unbundle(datagram: Uint8Array): Uint8Array[] | undefined {
  if (!isBundle(datagram)) return [datagram];
  if (HEADER.some((byte, index) => datagram[index] !== byte)) return undefined;
  const frames = [];
  for (let start = HEADER.length, end; start < datagram.length; start = end) {
    end = start + 1 + datagram[start]!;
    if (end > datagram.length) return undefined;
    frames.push(datagram.subarray(start + 1, end));
  }
  return frames;
}

/** Bundles the frames of one turn of the event loop, so none waits for another. One that is too long goes bare. */
export function bundler(send: (datagram: Uint8Array) => void): (frame: Uint8Array) => void {
  let bundle: Buffer | undefined;
  let length = 0;
  const flush = (): void => {
    if (bundle) send(bundle.subarray(0, length));
    bundle = undefined;
  };
  return (frame) => {
    if (frame.length > MAX_BUNDLED_FRAME_BYTES) return send(frame);
    if (length + 1 + frame.length > MAX_BUNDLE_BYTES) flush();
    if (!bundle) {
      bundle = Buffer.allocUnsafe(MAX_BUNDLE_BYTES);
      bundle.set(HEADER);
      length = HEADER.length;
      setImmediate(flush);
    }
    bundle[length++] = frame.length;
    bundle.set(frame, length);
    length += frame.length;
  };
}
