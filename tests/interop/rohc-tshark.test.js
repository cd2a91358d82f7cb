/** Wireshark's dissector reads what the RTP and UDP profiles send. It shows fields; it does not rebuild packets. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join as joinPath } from "node:path";
import { describe, it } from "node:test";
import { transmit } from "../host/rohc/link.js";
import { ipv4, ipv6, join, packet, range, u32, udp, voice } from "../host/rohc/packets.js";
import { flowsOf, packetsOf, roundTrip } from "../support/rohc-vectors.js";
import { needsProgram, needsShared, scratchFolder } from "../support/environment.js";

const PCAP_OF_ETHERNET = "a1b2c3d4 0002 0004 00000000 00000000 00040000 00000001";
const ETHERNET_OF_ROHC = "020000000001 020000000002 22f1";

/** Each packet's summary and then its fields, as numbers. None may be malformed. */
function dissect(rohcPackets, ...fields) {
  const path = joinPath(scratchFolder(), "rohc.pcap");
  const frames = rohcPackets.map((bytes) => join(ETHERNET_OF_ROHC, bytes));
  writeFileSync(
    path,
    join(PCAP_OF_ETHERNET, ...frames.map((frame) => join([0, 0, frame.length, frame.length].flatMap(u32), frame))),
  );
  const columns = ["_ws.malformed", "_ws.col.Info", ...fields.map((name) => `rohc.${name}`)].flatMap((name) => [
    "-e",
    name,
  ]);
  const text = execFileSync("tshark", ["-r", path, "-T", "fields", ...columns], { encoding: "utf8", stdio: "pipe" });
  return text
    .split("\n")
    .slice(0, -1)
    .map((line, i) => {
      const [malformed, summary, ...values] = line.split("\t");
      assert.equal(malformed, "", `packet ${i + 1}`);
      return [summary.replace(/ \(.*/, "").trim(), ...values.filter(Boolean).map(Number)];
    });
}

describe("tshark", { skip: needsProgram("tshark") }, () => {
  it("finds the original's fields in our RTP and UDP IR packets", () => {
    const rtpFields = [
      "profile",
      "udp_dst_port",
      "rtp.ssrc",
      "rtp.ttl",
      "rtp.id",
      "rtp.sn",
      "rtp.timestamp",
      "rtp.ts_stride",
    ];
    assert.deepEqual(dissect(transmit(range(2, voice)).sent, ...rtpFields)[1], [
      "IR packet",
      1,
      5004,
      0x11223344,
      64,
      101,
      1001,
      160,
      160,
    ]);
    const datagrams = [ipv4({ id: 5 }), ipv6({ label: 77 })].map((ip) => packet([ip, udp({ port: 53, checksum: 9 })]));
    assert.deepEqual(dissect(roundTrip(datagrams), "profile", "udp_dst_port", "ipv6.flow", "rtp.id"), [
      ["IR packet", 2, 53, 5],
      ["IR packet", 2, 53, 77],
    ]);
  });

  it("finds the SN, the CRC and the UDP checksum in our compressed RTP headers", () => {
    const packets = range(40, (i) =>
      voice(i, {
        ip: { id: 100 + i + 3 * (i >= 10), ttl: i < 30 ? 64 : 9 },
        udp: { checksum: 500 + i },
        rtp: { ts: 160 * (i + 5 * (i >= 20)) },
      }),
    );
    const rows = dissect(roundTrip(packets), "comp.sn", "r_0_crc", "crc", "udp_checksum", "rtp.ttl");
    const weak = (name, i) => [name, (1000 + i) & 0xf, packets[i].crc3, 500 + i];
    assert.deepEqual([rows[9], rows[10], rows[20]], [weak("UO-0", 9), weak("UO-1-ID", 10), weak("UO-1-TS", 20)]);
    assert.deepEqual(rows[30], ["UOR-2-TS", 1030 & 0x3f, packets[30].crc7, 530, 9]);
  });

  it("finds nothing malformed in the library's RTP and UDP flows as we compress them", { skip: needsShared() }, () => {
    // It knows only one IP header.
    const flows = flowsOf("rfc3095").filter((flow) => /\/ipv[46]_udp(_|-|$)/.test(flow));
    assert.ok(flows.length > 0);
    const sent = flows.flatMap((flow) => roundTrip(packetsOf(flow)));
    const refreshes = sent.filter((bytes) => bytes[bytes[0] >> 4 === 0xe ? 1 : 0] === 0xfd);
    assert.equal(dissect(sent).filter(([summary]) => summary === "IR packet").length, refreshes.length);
  });
});
