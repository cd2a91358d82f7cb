/** Builds TCP packets from descriptions, with no help from the code under test. */
export const Flag = { fin: 0x01, syn: 0x02, rst: 0x04, psh: 0x08, ack: 0x10, urg: 0x20, ece: 0x40, cwr: 0x80 };

export const u16 = (value) => [(value >>> 8) & 0xff, value & 0xff];
export const u32 = (value) => [...u16(value >>> 16), ...u16(value)];

export const option = {
  end: (padding) => new Array(1 + padding).fill(0),
  mss: (size) => [2, 4, ...u16(size)],
  windowScale: (shift) => [3, 3, shift],
  sackPermitted: [4, 2],
  sack: (...edges) => [1, 1, 5, 2 + 4 * edges.length, ...edges.flatMap(u32)],
  timestamps: (value, echo) => [1, 1, 8, 10, ...u32(value), ...u32(echo)],
  other: (kind, contents) => [kind, 2 + contents.length, ...contents],
};

function withChecksum(header, offset) {
  let sum = 0;
  for (let i = 0; i < header.length; i += 2) sum += (header[i] << 8) | header[i + 1];
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  return header.toSpliced(offset, 2, ...u16(~sum));
}

/** A layer has a protocol number, and makes its header from the next one's number and the length that follows. */
const layer = (protocol, header) => ({ protocol, header });

export const ipv4 = ({ id = 0, ttl = 64, tos = 0, df = true, host = 1 } = {}) =>
  layer(4, (next, length) => {
    const addresses = [10, 0, 0, host, 10, 0, 1, 1];
    return withChecksum([0x45, tos, ...u16(20 + length), ...u16(id), df << 6, 0, ttl, next, 0, 0, ...addresses], 10);
  });

const ipv6Address = (host) => [0x20, 0x01, 0x0d, 0xb8, ...new Array(11).fill(0), host];

export const ipv6 = ({ ttl = 64, tos = 0, label = 0, host = 1 } = {}) =>
  layer(41, (next, length) => {
    const first = u32((6 << 28) | (tos << 20) | label);
    return [...first, ...u16(length), next, ttl, ...ipv6Address(host), ...ipv6Address(0xfe)];
  });

const extension = (protocol) => (contents) => layer(protocol, (next) => [next, (contents.length - 6) / 8, ...contents]);
export const hopByHop = extension(0);
export const routing = extension(43);
export const destinationOptions = extension(60);

export const ah = ({ spi = 0x1234, sequence, icv }) =>
  layer(51, (next) => [next, 1 + icv.length / 4, 0, 0, ...u32(spi), ...u32(sequence), ...icv]);

export const gre = ({ checksum, key, sequence }) =>
  layer(47, (next) => {
    const words = [checksum === undefined ? checksum : checksum << 16, key, sequence];
    const flags = [0x80, 0x20, 0x10].reduce((all, flag, i) => (words[i] === undefined ? all : all | flag), 0);
    return [flags, 0, ...u16(next === 4 ? 0x0800 : 0x86dd), ...words.filter((word) => word !== undefined).flatMap(u32)];
  });

export const minimalEncapsulation = (...addresses) =>
  layer(55, (next) => withChecksum([next, (addresses.length - 1) << 7, 0, 0, ...addresses.flatMap(u32)], 2));

/** ROHC sends the TCP checksum as it is, so it need not be right. */
export function segment(fields = {}) {
  const { layers = [ipv6()], port = 40000, seq = 1000, ack = 5000, flags = Flag.ack, reserved = 0 } = fields;
  const { window = 8192, checksum = 0xabcd, urgent = 0, options = [], payload = 0 } = fields;
  const offsetAndFlags = [((5 + options.length / 4) << 4) | reserved, flags];
  let headers = [...u16(port), 0, 80, ...u32(seq), ...u32(ack), ...offsetAndFlags];
  headers.push(...u16(window), ...u16(checksum), ...u16(urgent), ...options);
  let next = 6;
  for (const { protocol, header } of layers.toReversed()) {
    headers = [...header(next, headers.length + payload), ...headers];
    next = protocol;
  }
  const packet = Buffer.concat([Buffer.from(headers), Buffer.alloc(payload, 0x55)]);
  return Object.assign(packet, { payloadLength: payload, flowKey: fields.flowKey });
}

/** `count` packets, each described by its index. */
export const flow = (count, describe) => Array.from({ length: count }, (_, i) => segment(describe(i)));

/** Traffic in which everything that may change does so now and then. `flowKey` tells its static chains apart. */
export function restlessFlow(random, count) {
  const pick = (...choices) => choices[random.below(choices.length)];
  const bytes = (length) => [...random.bytes(length)];
  const word = () => random.below(2 ** 32);
  const calm = pick(0.003, 0.02, 0.1);
  const changes = {
    port: () => 40000 + random.below(2),
    payload: () => pick(0, 0, 1, 100, 512, random.below(200)),
    seq: () => pick(word(), -random.below(3000), s.seq - 1000),
    ack: () => pick(word(), -random.below(3000), s.ack + 1),
    ackStep: () => pick(0, 0, 1, 536, 1024, 70000),
    window: () => pick(word(), s.window + 100) & 0xffff,
    flags: () => pick(Flag.ack, Flag.ack, Flag.ack, Flag.ack | Flag.psh, random.below(256)),
    reserved: () => pick(0, 0, random.below(16)),
    urgent: () => pick(0, word()),
    id: () => pick(word(), 0xfffa),
    idKind: () => pick("zero", "fixed", "counter", "counter", "swapped", "random"),
    idStep: () => pick(1, 1, 1, 3, 40),
    inner: () => ({ ttl: pick(64, 64, 63, 1, 255), tos: pick(0, 0, 2, 3, 0xb8), df: random.chance(0.8) }),
    outer: () => ({ ttl: pick(64, 64, 9), tos: pick(0, 0, 1, 0x20), df: random.chance(0.8), id: pick(0, 77) }),
    tunnelSequence: () => pick(word(), s.tunnelSequence + 200),
    contents: () => bytes(pick(6, 6, 6, 14)),
    clock: () => pick(word(), s.clock + 2 ** 15, s.clock - 5),
    clockStep: () => pick(0, 1, 50),
    generic: () => bytes(pick(2, 6, 6)),
    edges: () => Array.from({ length: 2 * pick(1, 2, 3) }, () => s.ack + pick(word(), random.below(2 ** 23), 1460)),
    optionKind: () => random.below(7),
  };
  const s = { seq: 0, ack: 0, window: 0, tunnelSequence: 0, clock: 0 };
  const shape = random.below(7);
  return flow(count, (i) => {
    for (const [name, change] of Object.entries(changes)) if (i === 0 || random.chance(calm)) s[name] = change();
    s.id += s.idStep;
    const swapped = ((s.id & 0xff) << 8) | ((s.id >>> 8) & 0xff);
    const id = { zero: 0, fixed: 7, counter: s.id, swapped, random: word() }[s.idKind];
    const inner = { ...s.inner, id };
    const sequence = ++s.tunnelSequence;
    const layers = [
      [ipv4(inner)],
      [ipv4(inner)],
      [ipv6(inner)],
      [ipv6(s.outer), ipv4(s.outer), ipv4(inner)],
      [ipv6(inner), hopByHop(s.contents), routing(s.contents.map(() => 4))],
      [ipv4(s.outer), gre({ checksum: word(), key: s.contents.length, sequence }), ipv6(inner)],
      [ipv4(inner), ah({ sequence, icv: bytes(12) }), minimalEncapsulation(1, s.contents[0] & 1)],
    ][shape];
    const timestamps = option.timestamps((s.clock += s.clockStep), s.clock >>> 1);
    const options = [
      [],
      timestamps,
      timestamps,
      [...timestamps, ...option.sack(...s.edges)],
      [...option.other(30, s.generic), ...timestamps],
      [...option.other(253, [9, 9]), ...option.other(30, s.generic)],
      [...option.mss(s.generic[0]), ...option.sackPermitted, ...option.windowScale(7), ...option.end(2)],
    ][s.optionKind];
    const flowKey = [s.port, { 4: s.contents.length, 5: s.contents.length, 6: s.contents[0] & 1 }[shape]].join();
    const fields = { ...s, layers, options, flowKey, checksum: word() };
    s.seq += s.payload;
    s.ack += s.ackStep;
    return fields;
  });
}
