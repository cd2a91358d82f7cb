/** Packets with right checksums, and a lossy channel to send them over. */
import assert from "node:assert/strict";
import { createCompressor, createDecompressor } from "../../dist/host/core/schemes.js";
import { ThinwireError } from "../../dist/host/errors.js";
import { onesComplementSum, pseudoHeaderSum } from "../../dist/host/ip.js";
import { toHex } from "./environment.js";
import { ipv4, segment, u16, u32 } from "./tcp-packets.js";

export const SERIAL_SCHEMES = ["vj", "iphc", "crtp", "ecrtp"];
export const TYPE = {
  ipv4: 0x21,
  ipv6: 0x57,
  vjCompressed: 0x2d,
  vjUncompressed: 0x2f,
  full: 0x61,
  tcp: 0x63,
  noDelta: 0x2063,
  nonTcp: 0x65,
  udp: 0x67,
  rtp: 0x69,
};

export const typeOf = (frame) => (frame[0] << 8) | frame[1];
export const times = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** The bytes between a frame's protocol and its payload, in hex. */
export const headerOf = (frame, payload = 0) => toHex(frame.subarray(2, frame.length - payload));

/** Fills in the checksum of a packet whose only IP header comes first. */
function checksummed(packet, protocol, start, offset) {
  packet.writeUInt16BE(0, start + offset);
  const sum = onesComplementSum(packet, start, packet.length, pseudoHeaderSum(packet, protocol, start));
  packet.writeUInt16BE(sum ^ 0xffff || 0xffff, start + offset);
  return packet;
}

export function tcp({ id = 0, layers = [ipv4({ id })], ...fields } = {}) {
  const packet = segment({ layers, ...fields });
  return checksummed(packet, 6, packet.length - 20 - (fields.options?.length ?? 0) - packet.payloadLength, 16);
}

export function wrap(layers, protocol, bytes) {
  for (const layer of layers.toReversed())
    [protocol, bytes] = [layer.protocol, [...layer.header(protocol, bytes.length), ...bytes]];
  return Buffer.from(bytes);
}

/** `checksum` is a value, or else the right one. */
export function udp({ id = 0, layers = [ipv4({ id })], port = 5004, checksum, data = [1, 2, 3] } = {}) {
  const packet = wrap(layers, 17, [
    ...u16(port),
    ...u16(5004),
    ...u16(8 + data.length),
    ...u16(checksum ?? 0),
    ...data,
  ]);
  return checksum === undefined ? checksummed(packet, 17, packet.length - 8 - data.length, 6) : packet;
}

export const VOICE = 10;

export function rtp({ seq = 0, ts = 0, marker = 0, type = 0, ssrc = 0xcafe, csrcs = [], padding = 0, ...rest }) {
  const first = [0x80 | (padding << 5) | csrcs.length, (marker << 7) | type];
  return udp({
    ...rest,
    data: [...first, ...u16(seq), ...[ts, ssrc, ...csrcs].flatMap(u32), ...Buffer.alloc(VOICE, 0x55)],
  });
}

/** A voice stream in which everything that may change does so now and then. */
export function restlessCall(random, count, layersOf = (fields) => [ipv4(fields)]) {
  const pick = (...choices) => choices[random.below(choices.length)];
  const word = () => random.below(2 ** 32);
  const changes = {
    seq: () => pick(word(), state.seq + 3, state.seq - 2),
    ts: () => pick(word(), state.ts + 8000, state.ts - 100),
    stride: () => pick(0, 160, 3000, -40, 2 ** 23),
    id: word,
    idStep: () => pick(0, 1, 1, 7, 256, undefined),
    type: () => pick(0, 8, 72),
    csrcs: () => times(pick(0, 0, 1, 3), word),
    padding: () => pick(0, 0, 1),
    ttl: () => pick(64, 63),
    checksum: () => pick(undefined, undefined, 0, 0, 0x1234),
  };
  const state = { seq: 0, ts: 0 };
  const calm = pick(0.002, 0.02, 0.1);
  return times(count, (i) => {
    for (const [name, change] of Object.entries(changes)) if (i === 0 || random.chance(calm)) state[name] = change();
    state.seq++;
    state.ts += state.stride;
    state.id += state.idStep ?? word();
    return rtp({ ...state, marker: Number(random.chance(0.1)), layers: layersOf(state) });
  });
}

/** Gives the frames, and for each packet "ok", "lost", "wrong" or the reason for its refusal. */
export function carry(scheme, packets, { lose = () => false, feedback = false, intervalMs = 20, ...options } = {}) {
  const compressor = createCompressor(scheme, options);
  const decompressor = createDecompressor(scheme, options);
  const frames = [];
  const outcomes = packets.map((packet, i) => {
    frames.push(compressor.compress(packet, i * intervalMs));
    if (lose(i)) return "lost";
    try {
      return Buffer.compare(decompressor.decompress(frames[i]), packet) === 0 ? "ok" : "wrong";
    } catch (error) {
      if (!(error instanceof ThinwireError)) throw error;
      const request = decompressor.feedbackToSend();
      if (feedback && request.length > 0) compressor.takeFeedback(request);
      return error.reason;
    }
  });
  return { frames, outcomes };
}

/** Asserts that every packet that is not lost arrives as it was, and gives the frames. */
export function roundTrip(scheme, packets, options) {
  const { frames, outcomes } = carry(scheme, packets, options);
  const failed = outcomes.findIndex((outcome) => outcome !== "ok" && outcome !== "lost");
  if (failed >= 0) assert.fail(`${scheme}, packet ${failed + 1}: ${outcomes[failed]}: ${toHex(frames[failed])}`);
  return frames;
}
