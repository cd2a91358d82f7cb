/**
 * How TCP and IP fields behave, by section of RFC 4413. Each expected size is a base header of
 * RFC 6846 section 8.2, plus 2 for the TCP checksum, plus whatever else the irregular chain holds.
 */
import assert from "node:assert/strict";
import { test } from "node:test";
import { roundTrip } from "../../support/rohc-vectors.js";
import * as build from "../../support/tcp-packets.js";
import { Flag, flow, ipv4, ipv6, option, segment } from "../../support/tcp-packets.js";

const COUNT = 40;
const MSS = 1460;
const [IR_DYN, IR_CR, IR] = [0xf8, 0xfc, 0xfd];
const TCP_PROFILE = 6;

function headerSizes(packets, options) {
  return roundTrip(packets, options).map((compressed, i) => compressed.length - packets[i].payloadLength);
}

const bulk = (i, more) => ({ seq: 1000 + i * MSS, payload: MSS, ...more });
const overIpv4 = (i, header) => bulk(i, { layers: [ipv4(header)] });
const swapped = (id) => ((id & 0xff) << 8) | ((id >> 8) & 0xff);
const scrambled = (i) => Math.imul(i + 1, 0x9e3779b1) >>> 16;
const stamped = (i, value, echo) => bulk(i, { options: option.timestamps(value, echo) });
const md5 = (i) => [1, 1, ...option.other(19, new Array(16).fill(i))];

/** What the last ten headers each take, once the compressor has learnt the pattern. */
const STEADY = [
  ["4.1.2 a constant ECT mark costs nothing", 2 + 2, (i) => bulk(i, { layers: [ipv6({ tos: 2 })] })],
  [
    "4.1.2 ECN nonces and congestion marks cost an octet",
    2 + 1 + 2,
    (i) => bulk(i, { layers: [ipv6({ tos: 1 + (i % 3) })] }),
  ],
  ["4.1.3 a sequential IP-ID rides in seq_2", 3 + 2, (i) => overIpv4(i, { id: 100 + i })],
  ["4.1.3 so does one that wraps around", 3 + 2, (i) => overIpv4(i, { id: 0xffff - 34 + i })],
  ["4.1.3 so does one that jumps", 3 + 2, (i) => overIpv4(i, { id: 7 * i + (i % 4) })],
  ["4.1.3 so does a byte-swapped one", 3 + 2, (i) => overIpv4(i, { id: swapped(0x1e0 + i) })],
  ["4.1.3 a random IP-ID is sent whole", 2 + 2 + 2, (i) => overIpv4(i, { id: scrambled(i) })],
  ["4.1.3 an IP-ID of zero is not sent", 2 + 2, (i) => overIpv4(i, { id: 0 })],
  [
    "4.1.3 an IP-ID may turn from random to byte-swapped",
    3 + 2,
    (i) => overIpv4(i, { id: i < 15 ? scrambled(i) : swapped(i) }),
  ],
  [
    "4.1.3 an IP-ID may turn from byte-swapped to random",
    2 + 2 + 2,
    (i) => overIpv4(i, { id: i < 15 ? swapped(i) : scrambled(i) }),
  ],
  [
    "4.1.5 a hop limit that alternates rides in rnd_8 or co_common",
    5 + 1 + 2,
    (i) => ({ layers: [ipv6({ ttl: 60 + (i % 2) })] }),
  ],
  ["4.2.1 full segments need a scaled sequence number only", 2 + 2, bulk],
  ["4.2.1 small irregular steps ride in rnd_1", 4 + 2, (i) => ({ seq: (i * (i + 1)) / 2, payload: i + 1 })],
  [
    "4.2.1 an 8-kilobyte pattern wraps around in rnd_1",
    4 + 2,
    (i) => ({ seq: (i - 35) * MSS - 568 * Math.floor(i / 3), payload: i % 3 === 2 ? 892 : MSS }),
  ],
  ["4.2.2 an ACK for every second segment is scaled", 2 + 2, (i) => ({ ack: 17 + i * 2 * MSS })],
  [
    "4.2.2 and with a sequential IP-ID rides in seq_4",
    2 + 2,
    (i) => ({ ack: 17 + i * MSS, layers: [ipv4({ id: 1 + i })] }),
  ],
  ["4.2.2 irregular ACKs wrap around in rnd_3", 3 + 2, (i) => ({ ack: i * i * 10 - 35 * 35 * 10 })],
  ["4.2.2 data both ways rides in rnd_6", 4 + 2, (i) => bulk(i, { ack: i * i })],
  ["4.2.2 and with a sequential IP-ID in seq_6", 5 + 2, (i) => ({ ...overIpv4(i, { id: 1 + i }), ack: i * i })],
  ["4.2.3 reserved bits that change cost an octet", 2 + 1 + 2, (i) => bulk(i, { reserved: i % 16 })],
  [
    "4.2.4 ECE and CWR share that octet",
    2 + 1 + 2,
    (i) => bulk(i, { flags: Flag.ack | ((i % 4) << 6), reserved: i % 2 }),
  ],
  ["4.2.4 PSH costs nothing", 2 + 2, (i) => bulk(i, { flags: Flag.ack | (scrambled(i) & Flag.psh) })],
  ["4.2.5 a checksum is carried whatever it is", 2 + 2, (i) => bulk(i, { checksum: i % 2 ? 0xffff : scrambled(i) })],
  ["4.2.6 a window that changes rides in rnd_7", 6 + 2, (i) => ({ ack: i * MSS, window: scrambled(i) })],
  ["4.2.7 an urgent pointer is kept though URG is clear", 5 + 2 + 2, (i) => ({ urgent: scrambled(i) })],
  ["4.3.2 timestamps that tick take an octet each", 2 + 2 + 2, (i) => stamped(i, i - 35, 9 + 2 * i)],
  ["4.3.2 a constant timestamp takes three, since the short forms must rise", 2 + 2 + 6, (i) => stamped(i, 5, 6)],
  [
    "4.3.2 timestamps that leap are sent whole",
    5 + 2 + 3 + 8 + 2,
    (i) => ({ ack: i * MSS, options: option.timestamps(i << 30, 0) }),
  ],
  [
    "4.3.2 a growing SACK block takes two octets an edge",
    3 + 2 + 1 + 4,
    (i) => ({ options: option.sack(6000, 6001 + i) }),
  ],
  [
    "4.3.2 unchanged SACK blocks take an octet",
    3 + 2 + 1,
    () => ({ options: option.sack(9e8, 1e9, 6000, 7000, 1, 2, 4e6, 5e6) }),
  ],
  ["4.3.2 an unknown option that stays costs nothing", 2 + 2, (i) => bulk(i, { options: option.other(200, [1, 2]) })],
  ["4.3.2 an MD5 signature is sent whole", 2 + 2 + 1 + 16, (i) => bulk(i, { options: md5(i) })],
  [
    "4.3.2 End of List and its padding cost nothing",
    2 + 2,
    (i) => bulk(i, { options: [...option.mss(9), ...option.end(31)] }),
  ],
  ["an outer IPv4 header costs its IP-ID", 2 + 2 + 2, (i) => bulk(i, { layers: [ipv4({ id: 1 + i }), ipv6()] })],
  [
    "IPv6 extension headers that stay cost nothing",
    2 + 2,
    (i) => bulk(i, { layers: [ipv6(), build.hopByHop(md5(0).slice(0, 6)), build.routing(new Array(2046).fill(3))] }),
  ],
  [
    "AH costs its ICV and an octet",
    2 + 1 + 12 + 2,
    (i) => bulk(i, { layers: [ipv6(), build.ah({ sequence: i, icv: new Array(12).fill(i) })] }),
  ],
  [
    "GRE costs its checksum and an octet",
    2 + 2 + 1 + 2,
    (i) => bulk(i, { layers: [ipv4(), build.gre({ checksum: i, key: 5, sequence: i }), ipv6()] }),
  ],
  [
    "minimal encapsulation costs nothing",
    2 + 2,
    (i) => bulk(i, { layers: [ipv4(), build.minimalEncapsulation(1, 2)] }),
  ],
];

for (const [name, size, describe] of STEADY) {
  test(name, () => assert.deepEqual(headerSizes(flow(COUNT, describe)).slice(-10), new Array(10).fill(size)));
}

/** One change in a bulk transfer: the header that carries it, and how soon the headers are small again. */
const CHANGES = [
  ["4.1.1 a new DSCP", 5 + 2 + 1 + 2, { layers: [ipv4({ tos: 0xb8 })] }],
  ["4.1.4 the end of path MTU discovery", 5 + 2 + 2, { layers: [ipv4({ df: false })] }],
  ["4.1.5 a new route", 5 + 2 + 1 + 2, { layers: [ipv4({ ttl: 50 })] }],
  ["4.2.2 a jump of the acknowledgment number", 5 + 2 + 4 + 2, { ack: 1e6 }],
  ["4.3.2 a new option", 5 + 2 + 2 + 4 + 2, { options: option.other(6, [1, 2]) }],
];

for (const [name, size, change] of CHANGES) {
  test(`${name} takes one long header, and is repeated only until it is acknowledged`, () => {
    const sizes = headerSizes(flow(20, (i) => ({ ...overIpv4(i), ...(i >= 10 && change) })));
    assert.deepEqual(sizes.slice(9, 13), [4, size, 4, 4]);
  });
}

test("4.2.1 a retransmission stays scaled", () => {
  const sizes = headerSizes([0, 1, 2, 3, 4, 5, 6, 2, 7, 8].map((i) => segment(bulk(i))));
  assert.deepEqual(sizes.slice(5), [4, 4, 4, 4, 4]);
});

test("4.2.4 every combination of flags survives, and only several of RST, SYN and FIN need IR-DYN", () => {
  roundTrip(flow(256, (flags) => ({ flags }))).forEach((packet, flags) => {
    assert.equal(packet[0] === IR_DYN, [3, 5, 6, 7].includes(flags & 7), `flags ${flags}`);
  });
});

test("4.3.2 End of List keeps each length of padding", () => {
  const packets = flow(32, (padding) => ({
    options: [...new Array(3 - (padding % 4)).fill(1), ...option.end(padding)],
  }));
  assert.ok(
    headerSizes(packets)
      .slice(1)
      .every((size) => size <= 5 + 1 + 2 + 1 + 2),
  );
});

test("4.3.2 options of a known kind but an odd length, and repeated ones, travel as generic items", () => {
  const options = [...option.other(2, []), ...option.other(5, []), ...option.mss(1), ...option.mss(2), 8, 3, 7, 1];
  assert.equal(headerSizes(flow(8, (i) => bulk(i, { options }))).at(-1), 4);
});

test("packets that the profile cannot restore are left to another", () => {
  const withByte = (offset, value) => segment({ layers: [ipv4()] }).fill(value, offset, offset + 1);
  const unsuited = {
    "sixteen options": segment({ options: new Array(16).fill(1) }),
    "ten generic options": segment({ options: new Array(10).fill([99, 2]).flat() }),
    "32 octets of padding": segment({ options: [1, 1, 1, ...option.end(32)] }),
    "padding that is not zero": segment({ options: [0, 0, 0, 1] }),
    "an option that overruns the header": segment({ options: [30, 5, 0, 0] }),
    "a data offset beyond the packet": withByte(32, 0x60),
    "a wrong IPv4 checksum": withByte(10, 0),
    "a trailer after the IP packet": Buffer.concat([segment(), Buffer.of(0)]),
    "25 headers": segment({ layers: new Array(24).fill(ipv4()) }),
  };
  for (const [name, packet] of Object.entries(unsuited)) assert.notEqual(roundTrip([packet])[0][1], TCP_PROFILE, name);
  assert.equal(roundTrip([segment({ layers: new Array(23).fill(ipv4()) })])[0][1], TCP_PROFILE);
});

test("3 and 5.5 a second connection between two hosts starts from the first one's context", () => {
  const syn = (more) => segment({ flags: Flag.syn | Flag.ece | Flag.cwr, ack: 0, options: option.mss(MSS), ...more });
  const others = [{ port: 1 }, { port: 2, layers: [ipv6({ ttl: 3 })] }, { port: 3, layers: [ipv6({ host: 2 })] }];
  const [, ...packets] = roundTrip([segment(), ...others.map(syn)]);
  // IPv6's replicate item can change neither the hop limit nor an address.
  assert.deepEqual(
    packets.map((packet) => packet[1]),
    [IR_CR, IR, IR],
  );
  const tcpItem = 2 + 2 + 4 + 2 + 4 + 1 + 2 + 4;
  assert.equal(packets[0].length, 1 + 3 + 2 + 2 + tcpItem);
});

test("3.4 a replicated connection inherits the options that it shares", () => {
  const syn = (port, shift) => segment({ port, options: [...option.mss(MSS), 1, ...option.windowScale(shift)] });
  const [, same, other] = headerSizes([syn(1, 7), syn(2, 7), syn(3, 8)]);
  assert.equal(same, 1 + 3 + 2 + 2 + (2 + 2 + 4 + 2 + 2));
  assert.equal(other - same, 1 + 2 + 1);
});
