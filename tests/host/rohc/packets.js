/** Builds uncompressed packets, and takes ROHC's CRCs over them, with no help from the code under test. */
import { fromHex } from "../../support/environment.js";

export const join = (...parts) =>
  Buffer.concat(parts.map((part) => (typeof part === "string" ? fromHex(part) : Buffer.from(part))));
export const u16 = (value) => [(value >> 8) & 0xff, value & 0xff];
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];

/** A header: its protocol number, its CRC-DYNAMIC ranges, and its bytes given what follows it. */
const layer = (protocol, dynamic, build) => ({ protocol, dynamic, build });

function withChecksum(header) {
  let sum = 0;
  for (let i = 0; i < header.length; i += 2) sum += header.readUInt16BE(i);
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  header.writeUInt16BE(sum ^ 0xffff, 10);
  return header;
}

export const IPV4_ADDRESSES = "c0000201 c0000202";
export const IPV6_ADDRESSES = "20010db8000000000000000000000001 20010db8000000000000000000000002";

export const ipv4 = ({ id = 0, tos = 0, ttl = 64, df = false } = {}) =>
  layer(
    4,
    [
      [2, 6],
      [10, 12],
    ],
    (next, length) =>
      withChecksum(join([0x45, tos], u16(20 + length), u16(id), [df ? 0x40 : 0, 0, ttl, next, 0, 0], IPV4_ADDRESSES)),
  );

export const ipv6 = ({ tos = 0, ttl = 64, label = 0 } = {}) =>
  layer(41, [[4, 6]], (next, length) =>
    join(u32((6 << 28) | (tos << 20) | label), u16(length), [next, ttl], IPV6_ADDRESSES),
  );

/** Hop-by-hop, routing or destination options, filled with `fill`. */
export const options = (protocol, fill, words = 1) =>
  layer(protocol, [], (next) => join([next, words - 1], Buffer.alloc(8 * words - 2, fill)));

export const ah = ({ sequence, icv = 0, spi = 7 }) =>
  layer(51, [[0, 24]], (next) => join([next, 4, 0, 0], u32(spi), u32(sequence), Buffer.alloc(12, icv)));

/** With a checksum, a key and a sequence number. */
export const gre = ({ sequence, checksum = 0 }) =>
  layer(
    47,
    [
      [4, 6],
      [12, 16],
    ],
    (next) => join("b000", next === 4 ? "0800" : "86dd", u16(checksum), "0000 cafef00d", u32(sequence)),
  );

export const mine = () => layer(55, [], (next) => join([next], "80 1234", IPV4_ADDRESSES));

export const esp = ({ sequence }) => layer(50, [[4, 8]], () => join("00000009", u32(sequence)));

export const udp = ({ checksum = 0, port = 5004 } = {}) =>
  layer(17, [[4, 8]], (_, length) => join("1388", u16(port), u16(8 + length), u16(checksum)));

export const udpLite = ({ coverage, checksum = 0xabcd } = {}) =>
  layer(136, [[4, 8]], (_, length) => join("1388 138c", u16(coverage ?? 8 + length), u16(checksum)));

export const rtp = ({
  sn,
  ts,
  marker = false,
  type = 0,
  padding = false,
  extension = false,
  csrcs = [],
  ssrc = 0x11223344,
}) =>
  layer(undefined, [[1, 8]], () =>
    join(
      [0x80 | (padding << 5) | (extension << 4) | csrcs.length, (marker << 7) | type],
      u16(sn),
      u32(ts),
      u32(ssrc),
      csrcs.flatMap(u32),
    ),
  );

export const PAYLOAD = "70617921";

/** RFC 1662's algorithm, bit by bit. `exponents` are the polynomial's below the highest. */
function crc(width, exponents, bytes) {
  const reflected = exponents.reduce((sum, exponent) => sum | (1 << (width - 1 - exponent)), 0);
  let register = (1 << width) - 1;
  for (const octet of bytes) {
    for (let bit = 0; bit < 8; bit++) register = (register >> 1) ^ ((register ^ (octet >> bit)) & 1 ? reflected : 0);
  }
  return register;
}

export const crc8 = (bytes) => crc(8, [0, 1, 2], bytes);

/** The packet, with its headers' `crc3` and `crc7`. A last IP header names ICMP. */
export function packet(layers, payload = PAYLOAD) {
  let bytes = join(payload);
  let fixed = [];
  let changing = [];
  for (let i = layers.length - 1; i >= 0; i--) {
    const header = layers[i].build(layers[i + 1]?.protocol ?? 1, bytes.length);
    const isDynamic = (at) => layers[i].dynamic.some(([start, end]) => at >= start && at < end);
    fixed = [...header.filter((_, at) => !isDynamic(at)), ...fixed];
    changing = [...header.filter((_, at) => isDynamic(at)), ...changing];
    bytes = join(header, bytes);
  }
  const covered = [...fixed, ...changing];
  return Object.assign(bytes, { crc3: crc(3, [0, 1], covered), crc7: crc(7, [0, 1, 2, 3, 6], covered) });
}

/** An IR or IR-DYN for CID 0 of small CIDs, with its CRC filled in. */
export function refresh(type, profile, ...chains) {
  const header = join([type, profile, 0], ...chains);
  header[2] = crc8(header);
  return header;
}

/** Packs fields, each a [value, width], most significant first. */
export function bits(...fields) {
  const digits = fields
    .map(([value, width]) =>
      (value >>> 0)
        .toString(2)
        .padStart(32, "0")
        .slice(32 - width),
    )
    .join("");
  return digits.match(/.{8}/g).map((octet) => parseInt(octet, 2));
}

export const range = (count, make) => Array.from({ length: count }, (_, i) => make(i));

/** Packet `i` of a steady IPv4 voice call. Each part of `changes` goes to that header. */
export function voice(i, changes = {}) {
  return packet([
    ipv4({ id: 100 + i, ...changes.ip }),
    udp(changes.udp),
    rtp({ sn: 1000 + i, ts: 160 * i, ...changes.rtp }),
  ]);
}
