/** Packets put together by hand from the RFCs' figures: above all those that the ROHC library never sends. */
import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { RohcDecompressor } from "../../../dist/host/core/rohc.js";
import { toHex } from "../../support/environment.js";
import {
  ah,
  bits,
  gre,
  ipv4,
  IPV4_ADDRESSES,
  ipv6,
  IPV6_ADDRESSES,
  join,
  options,
  packet,
  PAYLOAD,
  refresh,
  rtp,
  u16,
  u32,
  udp,
  udpLite,
  voice,
} from "./packets.js";

const [IR, IR_DYN] = [0xfd, 0xf8];
const PORTS = "1388 138c";
const VOICE_STATIC = `4011 ${IPV4_ADDRESSES} ${PORTS} 11223344`;
const [SEQUENTIAL, RANDOM] = ["20", "60"];
const [U_MODE, R_MODE] = ["05", "0d"];

/** Gives a check that a header and the payload decompress to a packet. */
function receiver(settings = { strict: true }) {
  const decompressor = new RohcDecompressor(settings);
  const expect = (expected, ...header) =>
    assert.equal(toHex(decompressor.decompress(join(...header, PAYLOAD))), toHex(expected));
  expect.refusal = (reason, ...header) =>
    assert.throws(() => decompressor.decompress(join(...header, PAYLOAD)), { reason });
  return Object.assign(expect, { decompressor });
}

/** Has taken the IR of `voice(0)`: IP-ID 100, SN 1000, TS 0, TS_STRIDE 160. */
function voiceReceiver(idFlags = SEQUENTIAL, mode = U_MODE, settings = undefined) {
  const expect = receiver(settings);
  expect(voice(0), refresh(IR, 1, VOICE_STATIC, `0040 0064 ${idFlags} 00 0000 9000 03e8 00000000 00 ${mode} 80a0`));
  return expect;
}

const call = (sn, scaled, offset, more = {}) =>
  voice(0, { ip: { id: (sn + offset) & 0xffff, ...more.ip }, rtp: { sn, ts: 160 * scaled, ...more.rtp } });
const OFFSET = 100 - 1000;
const uo0 = (sn, { crc3 }) => bits([0, 1], [sn, 4], [crc3, 3]);
/** UOR-2-ID with no IP-ID change, before an extension. */
const uor2Id = (sn, { crc7 }, marker = 0) => bits([6, 3], [OFFSET, 5], [0, 1], [marker, 1], [sn, 6], [1, 1], [crc7, 7]);

describe("RTP headers with a T bit", () => {
  const cases = {
    "UO-1-TS": [1003, 20, OFFSET, (p) => bits([5, 3], [20, 5], [0, 1], [1003, 4], [p.crc3, 3])],
    "UO-1-ID, Extension 0": [
      1090,
      90,
      OFFSET + 200,
      (p, id) => bits([4, 3], [id >> 3, 5], [1, 1], [1090 >> 3, 4], [p.crc3, 3], [0, 2], [1090, 3], [id, 3]),
    ],
    "UO-1-ID, Extension 1": [
      1002,
      150,
      OFFSET + 9,
      (p, id) => bits([4, 3], [id >> 3, 5], [1, 1], [1002 >> 3, 4], [p.crc3, 3], [1, 2], [1002, 3], [id, 3], [150, 8]),
    ],
    "UOR-2-ID, Extension 2": [
      1400,
      7,
      OFFSET + 9000,
      (p, id) =>
        bits([6, 3], [id >> 11, 5], [0, 2], [1400 >> 3, 6], [1, 1], [p.crc7, 7], [2, 2], [1400, 3], [id, 11], [7, 8]),
    ],
    "UOR-2-TS, Extension 1": [
      990,
      180,
      OFFSET + 77,
      (p, id) =>
        bits([6, 3], [180 >> 3, 5], [2, 2], [990 >> 3, 6], [1, 1], [p.crc7, 7], [1, 2], [990, 3], [180, 3], [id, 8]),
    ],
    "UOR-2-TS, Extension 2": [
      1001,
      40000,
      OFFSET + 3,
      (p, id) =>
        bits(
          [6, 3],
          [40000 >> 11, 5],
          [2, 2],
          [1001 >> 3, 6],
          [1, 1],
          [p.crc7, 7],
          [2, 2],
          [1001, 3],
          [40000, 11],
          [id, 8],
        ),
    ],
  };
  for (const [name, [sn, scaled, offset, header]] of Object.entries(cases)) {
    it(`${name} updates the SN, the timestamp and the IP-ID`, () => {
      const expect = voiceReceiver();
      const [first, next] = [call(sn, scaled, offset), call(sn + 1, scaled + 1, offset)];
      expect(first, header(first, offset));
      expect(next, uo0(sn + 1, next));
    });
  }

  it("R-0 and R-1 leave the context alone, and R-0-CRC moves it on", () => {
    const expect = voiceReceiver(SEQUENTIAL, R_MODE);
    expect(call(1005, 9, OFFSET, { rtp: { marker: true } }), bits([2, 2], [1005, 6], [1, 1], [0, 1], [1, 1], [9, 5]));
    expect(call(1006, 6, OFFSET + 4), bits([2, 2], [1006, 6], [0, 3], [OFFSET + 4, 5]));
    expect(voice(60), bits([0, 2], [1060, 6]));
    expect(voice(2), bits([0, 2], [1066, 6]));
    expect(voice(100), bits([1, 2], [1100, 7], [voice(100).crc7, 7]));
    expect(voice(130), bits([0, 2], [1130, 6]));
  });
});

describe("RTP headers without a T bit", () => {
  it("take both +T and -T as timestamp bits, and the IP-ID after them", () => {
    const expect = voiceReceiver(RANDOM);
    const first = call(1001, 0xabcdef, 0);
    expect(
      first,
      bits(
        [6, 3],
        [0xabcdef >> 19, 6],
        [0, 1],
        [1001 >> 3, 6],
        [1, 1],
        [first.crc7, 7],
        [2, 2],
        [1001, 3],
        [0xabcdef, 19],
      ),
      u16(1001),
    );
    voiceReceiver(RANDOM, R_MODE)(call(1001, 40, 0), bits([2, 2], [1001, 6], [0, 2], [40, 6]), u16(1001));
  });

  it("are read anew when Extension 3 changes RND (RFC 4815 section 8.3)", () => {
    const next = call(1001, 1, 5);
    voiceReceiver(RANDOM)(next, bits([6, 3], [0, 5], [0, 2], [1001, 6], [1, 1], [next.crc7, 7]), "ce 04", u16(5));
  });
});

describe("Extension 3", () => {
  const withTos = call(1001, 1, OFFSET, { ip: { tos: 0xb8 } });
  const uo1Id = bits([4, 3], [OFFSET, 5], [1, 1], [1001, 4], [withTos.crc3, 3]);

  it("on UO-1-ID changes one packet only (RFC 4815 section 6.2)", () => {
    const expect = voiceReceiver();
    expect(withTos, uo1Id, "ca 84 b8");
    expect(voice(2), uo0(1002, voice(2)));
  });

  it("on UO-1-ID changes the context when reading as the ROHC library writes", () => {
    const expect = voiceReceiver(SEQUENTIAL, U_MODE, {});
    expect(withTos, uo1Id, "ca 84 b8");
    const next = voice(2, { ip: { tos: 0xb8 } });
    expect(next, uo0(1002, next));
  });

  it("clears the padding bit by leaving it out, unless the CRC shows that the ROHC library meant to keep it", () => {
    for (const padding of [false, true]) {
      const expect = voiceReceiver(SEQUENTIAL, U_MODE, {});
      const [first, next] = [voice(1, { rtp: { padding: true } }), voice(2, { rtp: { padding } })];
      expect(first, uor2Id(1001, first), "c9 60 80");
      expect(next, uor2Id(1002, next), "c9 40");
    }
  });

  it("has its TS_STRIDE ignored beside a scaled timestamp (RFC 4815 section 4.6)", () => {
    const expect = voiceReceiver();
    expect(voice(1), uor2Id(1001, voice(1)), "c9 42 50");
    expect(voice(2), uo0(1002, voice(2)));
  });

  it("is refused with two different M bits, or unscaled with no timestamp (RFC 4815 sections 8.4 and 4.2)", () => {
    voiceReceiver().refusal("malformed", uor2Id(1001, voice(1)), "c9 50");
    voiceReceiver().refusal("malformed", uor2Id(1001, voice(1)), "c0");
  });

  it("starts timer-based compression with TIME_STRIDE", () => {
    const { decompressor } = voiceReceiver();
    decompressor.decompress(join(uor2Id(1001, voice(1)), "c9 41 14", PAYLOAD), 20);
    // Ten seconds of silence are 500 frames, which five bits alone could not bridge.
    const late = call(1002, 503, OFFSET);
    assert.equal(
      toHex(decompressor.decompress(join(bits([5, 3], [503, 5], [0, 1], [1002, 4], [late.crc3, 3]), PAYLOAD), 10020)),
      toHex(late),
    );
  });
});

describe("lists", () => {
  const mixed = (i, csrcs) => voice(i, { rtp: { csrcs } });

  it("are read in all four encodings", () => {
    const expect = voiceReceiver();
    const send = (i, csrcs, list) => expect(mixed(i, csrcs), uor2Id(1000 + i, mixed(i, csrcs)), "c9 44", list);
    send(1, [10, 11, 12], "23 01 89a0 0000000a 0000000b 0000000c");
    send(2, [10, 13, 11, 12, 14], "6b 02 01 24 c0 0000000d 0000000e");
    send(3, [13, 12], "a5 03 02 57");
    send(4, [15, 10, 12, 11], "f0 04 01 3f d800 e40201 0000000f");
    expect(mixed(5, [15, 10, 12, 11]), uo0(1005, mixed(5, [15, 10, 12, 11])));
    // With no generation, a list holds for one packet.
    send(6, [14], "01 40");
    expect(mixed(7, [15, 10, 12, 11]), uo0(1007, mixed(7, [15, 10, 12, 11])));
  });

  it("keep the items past a short mask (RFC 4815 section 5.3), and refer by SN in R mode", () => {
    const expect = voiceReceiver(SEQUENTIAL, R_MODE);
    const nine = [0, 1, 2, 3, 4, 5, 6, 7, 8];
    expect(
      mixed(1, nine),
      uor2Id(1001, mixed(1, nine)),
      "c9 c4 19",
      nine.map((i) => 0x80 | i),
      nine.flatMap(u32),
    );
    expect(mixed(2, nine.slice(1)), uor2Id(1002, mixed(2, nine.slice(1))), "c9 c4 89", [1001 & 0xff], "40");
  });

  it("are refused when they name an unknown item or reference", () => {
    voiceReceiver().refusal("unknown-reference", uor2Id(1001, voice(1)), "c9 44 01 10");
    voiceReceiver().refusal("unknown-reference", uor2Id(1001, voice(1)), "c9 44 81 07 40");
  });

  const uor2 = (sn, { crc7 }) => bits([6, 3], [sn, 5], [1, 1], [crc7, 7]);

  it("infer the sequence numbers of AH and GRE, or take them from Extension 3", () => {
    const tunnel = (ahSequence, greSequence, fill) =>
      packet([
        ipv6(),
        ah({ sequence: ahSequence, icv: fill }),
        gre({ sequence: greSequence, checksum: fill }),
        ipv6(),
        udp(),
      ]);
    const expect = receiver();
    const items = `33040000 00000007 00000064 ${"01".repeat(12)} 29b0 0001 cafef00d 00000005`;
    expect(
      tunnel(100, 5, 1),
      refresh(
        IR,
        2,
        `60000029 ${IPV6_ADDRESSES} 60000011 ${IPV6_ADDRESSES} ${PORTS} 0040 220089 ${items} 004000 0000 0001`,
      ),
    );
    expect(tunnel(102, 7, 2), uo0(3, tunnel(102, 7, 2)), "02".repeat(12), "0002");
    expect(tunnel(130, 70000, 3), uor2(4, tunnel(130, 70000, 3)), "c9 08 50 02 80011170", "03".repeat(12), "0003");
    expect(tunnel(131, 70001, 4), uo0(5, tunnel(131, 70001, 4)), "04".repeat(12), "0004");
  });

  it("restore the padding and Next Header of ESP with NULL encryption", () => {
    const icv = "ee".repeat(12);
    const nullEsp = (sequence) => {
      const inner = packet([udp()]);
      const header = { protocol: 50, dynamic: [[4, 8]], build: () => join("00000009", u32(sequence)) };
      const fixedUdp = { ...udp(), build: () => inner.subarray(0, 8) };
      return packet([ipv6(), header, fixedUdp], `${PAYLOAD} 0102 02 11 ${icv}`);
    };
    const { decompressor } = receiver();
    const ir = refresh(IR, 2, `60000011 ${IPV6_ADDRESSES} ${PORTS} 0040 210080 32 00000009 00000020 0000 0001`);
    assert.equal(toHex(decompressor.decompress(join(ir, PAYLOAD, "0102 02 11", icv))), toHex(nullEsp(32)));
    assert.equal(toHex(decompressor.decompress(join(uo0(2, nullEsp(33)), PAYLOAD, "02", icv))), toHex(nullEsp(33)));
  });

  it("stay as they are after an empty one with no generation, but only as the ROHC library writes", () => {
    const withOptions = packet([ipv6(), options(60, 0), udp()]);
    for (const strict of [false, true]) {
      const expect = receiver({ strict });
      expect(withOptions, refresh(IR, 2, `60000011 ${IPV6_ADDRESSES} ${PORTS} 0040 210080 3c00000000000000 0000 0001`));
      expect(strict ? packet([ipv6(), udp()]) : withOptions, refresh(IR_DYN, 2, "0040 00 0000 0002"));
    }
  });
});

describe("the profiles without RTP", () => {
  it("give Extension 2's bits to both IP-IDs", () => {
    const expect = receiver();
    const twice = (outer, inner) => packet([ipv4({ id: outer }), ipv4({ id: inner }), udp()]);
    expect(
      twice(1, 1),
      refresh(IR, 2, `4004 ${IPV4_ADDRESSES} 4011 ${IPV4_ADDRESSES} ${PORTS} 0040000120 00 0040000120 00 0000 0001`),
    );
    expect(
      twice(1502, 202),
      bits([6, 3], [0, 5], [1, 1], [twice(1502, 202).crc7, 7], [2, 2], [2, 3], [1500, 11], [200, 8]),
    );
  });

  it("take over an RTP context by IR-DYN", () => {
    const expect = voiceReceiver();
    expect(packet([ipv4({ id: 9 }), udp()]), refresh(IR_DYN, 2, "0040 0009 20 00 0000 03e9"));
    const next = packet([ipv4({ id: 10 }), udp()]);
    expect(next, uo0(1002, next));
  });

  it("wait for the dynamic chain after an IR without one", () => {
    const expect = receiver();
    assert.equal(expect.decompressor.decompress(refresh(0xfc, 2, `4011 ${IPV4_ADDRESSES} ${PORTS}`)), undefined);
    expect.refusal("context-damaged", "08");
    expect(packet([ipv4({ id: 9 }), udp()]), refresh(IR_DYN, 2, "0040 0009 20 00 0000 0001"));
  });

  it("carry a third IP header's dynamic chain in each packet, and a new protocol in Extension 3 (RFC 3843)", () => {
    const expect = receiver();
    const nested = (ttl) => packet([ipv6(), ipv6(), ipv4({ id: ttl, ttl })]);
    expect(
      nested(9),
      refresh(
        IR,
        4,
        `60000029 ${IPV6_ADDRESSES} 60000004 ${IPV6_ADDRESSES} 4001 ${IPV4_ADDRESSES} 004000 004000 0009000920 00 0001`,
      ),
    );
    expect(nested(33), uo0(2, nested(33)), "0021 0021 20 00");

    const single = receiver();
    single(packet([ipv6()]), refresh(IR, 4, `60000001 ${IPV6_ADDRESSES} 004000 0001`));
    const sctp = packet([ipv6(), { protocol: 132, dynamic: [], build: () => join() }]);
    single(sctp, bits([6, 3], [2, 5], [1, 1], [sctp.crc7, 7]), "ca 10 84");
  });

  it("stop asking for a mode that the compressor declines (RFC 3843 section 3.4)", () => {
    const expect = receiver({ mode: "reliable" });
    const plain = packet([ipv6()]);
    const askedMode = () => (expect.decompressor.feedbackToSend()[1] >> 4) & 3;
    expect(plain, refresh(IR, 4, `60000001 ${IPV6_ADDRESSES} 004000 0001`));
    assert.equal(askedMode(), 3);
    expect(plain, bits([6, 3], [2, 5], [1, 1], [plain.crc7, 7]), "c0");
    assert.equal(askedMode(), 1);
    expect(plain, uo0(3, plain));
    assert.equal(expect.decompressor.feedbackToSend().length, 0);
  });

  it("follow UDP-Lite's coverage through CCE(), CCE(ON) and CCE(OFF) (RFC 4019)", () => {
    const expect = receiver();
    const lite = (coverage) => packet([ipv6(), udpLite({ coverage })]);
    const send = (sn, coverage, type, field) => expect(lite(coverage), type, uo0(sn, lite(coverage)), field, "abcd");
    expect(lite(12), refresh(IR, 8, `60000088 ${IPV6_ADDRESSES} ${PORTS} 004000 000c abcd 0001`));
    send(2, 9, "f9", "0009");
    send(3, 12, "", "");
    send(4, 10, "fa", "000a");
    send(5, 11, "", "000b");
    send(6, 8, "fb", "0008");
    send(7, 8, "", "");
  });

  it("have RTP over UDP-Lite beside them, as profile 7", () => {
    const lite = packet([ipv6(), udpLite({ coverage: 20 }), rtp({ sn: 5, ts: 6 })]);
    receiver()(
      lite,
      refresh(IR, 7, `60000088 ${IPV6_ADDRESSES} ${PORTS} 11223344 004000 0014 abcd 8000 0005 00000006 00`),
    );
  });
});
