/** Wireshark's dissectors read what VJ, CRTP and IPCP send. */
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { test } from "node:test";
import { openPacketWriter } from "../../dist/host/capture/write.js";
import { IPCP, Pair, unframe } from "../host/ppp/support.js";
import { roundTrip, rtp, tcp, times, udp } from "../support/serial-flows.js";
import { fromHex, needsProgram, scratchFolder } from "../support/environment.js";

const skip = needsProgram("tshark");

/** A row of fields for each frame, none of which may be malformed. */
function dissect(frames, ...fields) {
  const path = join(scratchFolder(), "frames.pcap");
  const writer = openPacketWriter(path, { kind: "ppp" });
  for (const frame of frames) writer.write(frame);
  writer.commit();
  const args = [
    "-r",
    path,
    "-o",
    "tcp.check_checksum:TRUE",
    "-T",
    "fields",
    ...[...fields, "_ws.malformed"].flatMap((field) => ["-e", field]),
  ];
  const rows = execFileSync("tshark", args, { encoding: "utf8", stdio: "pipe" })
    .split("\n")
    .slice(0, -1)
    .map((row) => row.split("\t"));
  assert.deepEqual(rows.map((row) => row.pop()).filter(Boolean), []);
  return rows;
}

test("tshark rebuilds our VJ packets, with their checksums right", { skip }, () => {
  // No special cases here: tshark 4.0 counts the TCP header as data in them.
  // The routers' capture and slirp cover those.
  const packets = times(6, (i) => tcp({ id: i, seq: 1000 + 11 * i, ack: 5000 + 100 * i * i, payload: 10 }));
  const expected = packets.map((packet) => [`${packet.readUInt32BE(24)}`, `${packet.readUInt32BE(28)}`, "1"]);
  assert.deepEqual(dissect(roundTrip("vj", packets), "tcp.seq_raw", "tcp.ack_raw", "tcp.checksum.status"), expected);
});

test("tshark reads the CIDs, generations and link sequence numbers of CRTP and IPHC", { skip }, () => {
  const datagrams = times(3, (id) => udp({ id, port: 9 }));
  const fields = ["crtp.cid", "crtp.seq", "crtp.gen", "udp.srcport"];
  for (const largeCids of [false, true]) {
    const frames = roundTrip("crtp", [rtp({}), ...datagrams], { largeCids });
    assert.deepEqual(dissect(frames, ...fields).map(String), ["0,1,1,5004", "1,1,1,9", "1,2,,", "1,3,,"]);
    const iphc = roundTrip("iphc", datagrams, { largeCids });
    assert.deepEqual(dissect(iphc, ...fields).map(String), ["0,,1,9", "0,,1,", "0,,1,9"]);
  }
});

test("tshark reads our IPCP offers", { skip }, () => {
  const frames = unframe(...new Pair().start().log.map(({ bytes }) => bytes));
  const fields = [
    "compress_proto",
    "max_cid",
    "rohc.profile",
    "tcp_space",
    "f_max_period",
    "iphc.enhanced_rtp_compress",
    "max_slot_id",
    "ip_address",
  ];
  const rows = dissect(frames.map(fromHex), ...fields.map((field) => `ipcp.opt.${field}`));
  const profiles = "0x0000,0x0001,0x0002,0x0003,0x0004,0x0006,0x0007,0x0008";
  const offer = rows[frames.findIndex((hex) => hex.startsWith(`${IPCP}01`) && hex.endsWith("0a000001"))];
  assert.deepEqual(offer, ["0x0003,0x0061,0x002d", "15", profiles, "15", "256", "0202", "15", "10.0.0.1"]);
});
