/**
 * Packets laid out bit by bit from RFC 6846, for the formats and feedback that the ROHC library's
 * captures lack. A round trip alone would not notice a mistake in the table that both ends share.
 */
import assert from "node:assert/strict";
import { test } from "node:test";
import { RohcCompressor, RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { toHex } from "../../support/environment.js";
import {
  ah,
  destinationOptions,
  Flag,
  gre,
  hopByHop,
  ipv4,
  routing,
  minimalEncapsulation,
  option,
  segment,
  u16,
  u32,
} from "../../support/tcp-packets.js";

const MSN = 0x0102;
const [SEQUENTIAL, SWAPPED, ZERO] = [0, 1, 3];
const CHECKSUM = [0xab, 0xcd];
const ADDRESSES = [10, 0, 0, 1, 10, 0, 1, 1];

function crc(width, bytes) {
  const polynomial = { 3: 0x06, 7: 0x79, 8: 0xe0 }[width];
  let register = (1 << width) - 1;
  for (const byte of bytes) {
    for (let bit = 0; bit < 8; bit++) register = (register >> 1) ^ ((register ^ (byte >> bit)) & 1 ? polynomial : 0);
  }
  return register;
}

/** Octets from pairs of width and value. */
function bits(...pairs) {
  const text = pairs.map(([width, value]) => (value >>> 0).toString(2).padStart(32, "0").slice(-width)).join("");
  return text.match(/.{8}/g).map((octet) => parseInt(octet, 2));
}

const withCrc8 = (bytes) => bytes.toSpliced(2, 1, crc(8, bytes));
const headersOf = (packet) => packet.subarray(0, packet.length - packet.payloadLength);

function assertGives(decompressor, header, packet) {
  const payload = packet.subarray(headersOf(packet).length);
  assert.equal(toHex(decompressor.decompress(Buffer.concat([Buffer.from(header), payload]))), toHex(packet));
}

/** A decompressor that has had an IR for IPv4 and TCP, with an ACK stride of 100 and `more` between the two. */
function established(behavior, fields = {}, more = { protocol: 6, layers: [], statics: [], dynamics: [] }) {
  const { flags = Flag.ack, list = [0] } = fields;
  const statics = [0, more.protocol, ...ADDRESSES, ...more.statics, ...u16(40000), 0, 80];
  const ip = [4 | behavior, 0, 64, ...(behavior === ZERO ? [] : u16(500))];
  const tcp = [0x50, flags, ...u16(MSN), ...u32(1000), ...u32(5000), ...u16(8192), ...CHECKSUM, ...u16(100), ...list];
  const layers = [ipv4({ id: behavior === ZERO ? 0 : 500 }), ...more.layers];
  const decompressor = new RohcDecompressor({ mode: "optimistic" });
  const header = withCrc8([0xfd, 6, 0, ...statics, ...ip, ...more.dynamics, ...tcp]);
  assertGives(decompressor, header, segment({ ...fields, layers, payload: 30 }));
  return decompressor;
}

const msn = [4, MSN + 1];
const psh = [1, 0];
const ipIdOffset = (width) => [width, 502 - (MSN + 1)];
// 1000 is 33 payloads of 30 and a residue of 10; 5000 is 50 strides.
const BASE_HEADERS = {
  rnd_2: [{ seq: 1060, payload: 30 }, (c) => [[4, 0b1100], [4, 35], msn, psh, c]],
  rnd_3: [{ ack: 5000 - 8191 }, (c) => [[1, 0], [15, 5000 - 8191], msn, psh, c]],
  rnd_4: [{ ack: 6200 }, (c) => [[4, 0b1101], [4, 62], msn, psh, c]],
  rnd_6: [{ seq: 790, ack: 54152, payload: 30 }, (c) => [[4, 0b1010], c, psh, [16, 54152], msn, [4, 26]]],
  seq_4: [{ ack: 4700 }, (c) => [[1, 0], [4, 47], ipIdOffset(3), msn, psh, c]],
  seq_6: [{ seq: 1240, ack: 77, payload: 30 }, (c) => [[5, 0b11011], [4, 41], ipIdOffset(7), [16, 77], msn, psh, c]],
};

for (const [name, [fields, layout]] of Object.entries(BASE_HEADERS)) {
  test(`${name} decodes as the RFC lays it out`, () => {
    const isSequential = name.startsWith("seq");
    const packet = segment({ ...fields, layers: [ipv4({ id: isSequential ? 502 : 0 })] });
    const header = [...bits(...layout([3, crc(3, headersOf(packet))])), ...CHECKSUM];
    assertGives(established(isSequential ? SEQUENTIAL : ZERO), header, packet);
  });
}

const rnd3 = (packet) => bits([1, 0], [15, 5000], msn, psh, [3, crc(3, headersOf(packet))]);

test("after a SYN, a short format sets ACK as the RFC says, or leaves it as the ROHC library does", () => {
  for (const flags of [Flag.ack, 0]) {
    const packet = segment({ layers: [ipv4()], flags });
    assertGives(established(ZERO, { flags: Flag.syn }), [...rnd3(packet), ...CHECKSUM], packet);
  }
});

test("IR-DYN may turn on ECN and a byte-swapped IP-ID, which the next header then relies on", () => {
  const decompressor = established(ZERO);
  const tcp = [0x90, Flag.ack, ...u16(MSN), ...u32(1000), ...u32(5000), ...u16(8192), ...CHECKSUM, 0];
  const irDyn = withCrc8([0xf8, 6, 0, 4 | SWAPPED, 2, 64, 0xff, 0x01, ...tcp]);
  assertGives(decompressor, irDyn, segment({ layers: [ipv4({ id: 0xff01, tos: 2 })] }));

  const packet = segment({ layers: [ipv4({ id: 0x0102, tos: 3 })], reserved: 1, flags: Flag.ack | Flag.cwr });
  const seq3 = bits([4, 0b1001], [4, 0x0201 - (MSN + 1)], [16, 5000], msn, psh, [3, crc(3, packet)]);
  assertGives(decompressor, [...seq3, 0b11_0001_10, ...CHECKSUM], packet);
});

test("each SACK edge is an offset from the one before, in any of four widths", () => {
  const options = option.sack(5010, 45010, 9045010, 9045011, 5001, 5002);
  const offsets = [
    [16, 10],
    [2, 0b10],
    [22, 40000],
    [3, 0b110],
    [29, 9e6],
    [16, 1],
    [8, 0xff],
    [32, 5001 - 9045011],
    [16, 1],
  ];
  established(ZERO, { options, list: [3, 0x88, 0xe0, 3, ...bits(...offsets)] });
});

test("IR-CR may overwrite its own context, send a port's low bits and keep the options", () => {
  const options = option.mss(1460);
  const packet = segment({ layers: [ipv4({ id: 9 })], port: 39990, seq: 7, options });
  const ip = [0b0000_10_0_1, 0, ...u16(9)];
  const tcp = [0b0_0_0_01_00_0, 0b0_0_0_1_0_00_0, ...u16(1), ...u32(7), 39990 & 0xff, ...CHECKSUM];
  const header = withCrc8([0xfc, 6, 0, crc(7, packet), ...ip, ...tcp]);
  assertGives(established(ZERO, { options, list: [1, 0xa0, ...u16(1460)] }), header, packet);
});

/** For each header: its layers before and after, then its static, dynamic, irregular and replicate items. */
const ICV = [1, 2, 3, 4];
const SIX = [1, 4, 0, 0, 0, 0];
const EXTENSIONS = {
  AH: {
    layers: [[ah({ sequence: 9, icv: ICV })], [ah({ sequence: 1, icv: ICV })], [ah({ spi: 5, sequence: 3, icv: [] })]],
    statics: [6, 2, ...u32(0x1234)],
    dynamics: [0, 0, ...u32(9), ...ICV],
    irregular: [1, ...ICV],
    replicate: [0x80, 1, 0, 0, ...u32(5), ...u32(3)],
  },
  GRE: {
    layers: [{ checksum: 7, key: 8, sequence: 9 }, { checksum: 1, key: 8, sequence: 1e6 }, { key: 2 }].map((fields) => [
      gre(fields),
      ipv4(),
    ]),
    statics: [0b0_111_0000, ...u32(8), 0, 6, ...ADDRESSES],
    dynamics: [0, 7, ...u32(9), 4 | ZERO, 0, 64],
    irregular: [0, 1, ...u32(0x80000000 + 1e6)],
    replicate: [0b10000_010, ...u32(2), 0b0000_11_0_1, 0],
  },
  "minimal encapsulation": {
    layers: [[minimalEncapsulation(1)], [minimalEncapsulation(1)], [minimalEncapsulation(2, 3)]],
    statics: [6, 0, ...u32(1)],
    dynamics: [],
    irregular: [],
    replicate: [0x80, 0x80, ...u32(2), ...u32(3)],
  },
  "hop-by-hop options and a routing header": {
    layers: [SIX, SIX, [6, 5, 4, 3, 2, 1]].map((route) => [hopByHop(SIX), routing(route)]),
    statics: [43, 0, 6, 0, ...SIX],
    dynamics: SIX,
    irregular: [],
    replicate: [0, 0x80, 0, 6, 5, 4, 3, 2, 1],
  },
  "destination options": {
    layers: [[destinationOptions(SIX)], [destinationOptions(SIX)], [destinationOptions([...SIX, ...ICV, ...ICV])]],
    statics: [6, 0],
    dynamics: SIX,
    irregular: [],
    replicate: [0x80, 1, ...SIX, ...ICV, ...ICV],
  },
};

for (const [name, { layers, statics, dynamics, irregular, replicate }] of Object.entries(EXTENSIONS)) {
  test(`the four chain items of ${name} decode as the RFC lays them out`, () => {
    const decompressor = established(
      ZERO,
      {},
      { protocol: layers[0][0].protocol, layers: layers[0], statics, dynamics },
    );
    const [, next, replica] = layers.map((more) => segment({ layers: [ipv4(), ...more] }));
    assertGives(decompressor, [...rnd3(next), ...irregular, ...CHECKSUM], next);
    const tcp = [0, 0x10, ...u16(1), ...u32(1000), ...CHECKSUM];
    assertGives(decompressor, withCrc8([0xfc, 6, 0, crc(7, replica), 0b0000_11_0_1, 0, ...replicate, ...tcp]), replica);
  });
}

test("a list that names an unknown item, or sets a reserved bit, is refused", () => {
  const coCommon = [0xfa, 0x83, 0, 0b0000_1_11_0, 0x80];
  const decompress = (list) => () => established(ZERO).decompress(Uint8Array.of(...coCommon, ...list, ...CHECKSUM));
  assert.throws(decompress([1, 0x20]), { reason: "unknown-reference" });
  assert.throws(decompress([0x20]), { reason: "malformed" });
});

const feedback2 = (type, number, ...options) => {
  const data = withCrc8([...bits([2, type], [14, number]), 0, ...options]);
  return Uint8Array.of(0xf0 | data.length, ...data);
};

test("an IR is acknowledged with FEEDBACK-2", () => {
  assert.equal(toHex(established(ZERO).feedbackToSend()), toHex(feedback2(0, MSN)));
});

/** The type and profile octets of what follows an IR and the feedback on it. */
function answerTo(makeFeedback) {
  const compressor = new RohcCompressor();
  const ir = Buffer.from(compressor.compress(segment({ layers: [ipv4()] })));
  compressor.takeFeedback(makeFeedback(ir.readUInt16BE(3 + 10 + 4 + 3 + 2)));
  const [first, second] = compressor.compress(segment({ layers: [ipv4()] }));
  if (first === 0xe1) return "another profile";
  return { 0xfd06: "IR", 0xf806: "IR-DYN" }[(first << 8) | second] ?? "CO";
}

for (const [name, answer, makeFeedback] of [
  ["FEEDBACK-1", "CO", (number) => Uint8Array.of(0xf1, number)],
  ["an ACK with an unknown option", "CO", (number) => feedback2(0, number, 0xe1, 0)],
  ["an ACK with the MSN option", "CO", (number) => feedback2(0, number >> 2, 0x41, (number & 3) << 6)],
  ["an ACK of a packet never sent", "IR", (number) => feedback2(0, number + 1)],
  ["an ACK with a wrong CRC", "IR", (number) => feedback2(0, number).map((octet, i) => octet ^ (i === 3))],
  ["an ACK with a repeated option", "IR", (number) => feedback2(0, number, 0x20, 0x20)],
  ["a NACK", "IR-DYN", (number) => Uint8Array.of(...feedback2(0, number), ...feedback2(1, number))],
  ["a NACK with no valid MSN", "IR", (number) => Uint8Array.of(...feedback2(0, number), ...feedback2(1, number, 0x30))],
  ["a STATIC-NACK", "IR", (number) => Uint8Array.of(...feedback2(0, number), ...feedback2(2, number))],
  ["REJECT", "another profile", (number) => feedback2(0, number, 0x20)],
  ["CONTEXT_MEMORY", "another profile", (number) => feedback2(0, number, 0x90)],
]) {
  test(`${name} is answered with ${answer}`, () => assert.equal(answerTo(makeFeedback), answer));
}
