import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { gzipSync } from "node:zlib";
import { savedForms } from "../../support/encodings.js";
import { needsProgram, needsShared, scratchFolder, sharedPath } from "../../support/environment.js";
import { collect, IPV4, IPV6, MACS, mixedPcapng, outcomes, pcap, pcapngBlocks } from "./support.js";

const PADDING = "00".repeat(26);
const LINKS = {
  "padded Ethernet": [1, `${MACS}0800${IPV4}${PADDING}`, IPV4],
  "Ethernet with two VLAN tags and a check sequence": [1, `${MACS}88a8 0001 8100 0002 86dd${IPV6}deadbeef`, IPV6],
  PPPoE: [1, `${MACS}8864 11000001 0016 0021${IPV4}${PADDING}`, IPV4],
  "Linux cooked v1": [113, `0004 0001 0006 0200000000010000 0800${IPV4}0000`, IPV4],
  "Linux cooked v2": [276, `86dd 0000 00000002 0001 00 06 0200000000010000${IPV6}`, IPV6],
  "macOS loopback": [0, `1e000000${IPV6}`, IPV6],
  "OpenBSD loopback": [108, `00000002${IPV4}`, IPV4],
  "raw IP": [101, IPV6, IPV6],
  PPP: [9, `ff030057${IPV6}`, IPV6],
  "PPP with compressed fields": [9, `21${IPV4}`, IPV4],
  "PPP with direction": [204, `01ff030021${IPV4}`, IPV4],
};

test("every link layer gives the IP packet alone", async () => {
  for (const [name, [linkType, frame, packet]] of Object.entries(LINKS)) {
    assert.deepEqual(await outcomes(pcap(linkType, [frame])), [packet], name);
  }
});

test("pcap is read in both byte orders, with nanoseconds, and gzipped", async () => {
  for (const form of [{}, { order: "BE" }, { nanoseconds: true }, { order: "BE", nanoseconds: true }]) {
    const file = pcap(101, [IPV6, IPV4], form);
    for (const input of [file, gzipSync(file)]) {
      assert.deepEqual(await outcomes(input), [IPV6, IPV4]);
      assert.equal((await collect(input))[1].timeMicroseconds, 1_000_250_000);
    }
  }
});

test("pcapng may mix sections, byte orders, interfaces and clocks", async () => {
  assert.deepEqual(await outcomes(mixedPcapng()), [IPV4, IPV6, IPV6, IPV6]);
  assert.deepEqual(
    (await collect(mixedPcapng())).map((packet) => packet.timeMicroseconds),
    [5e6, 6e6, 7e6, 0],
  );
});

test("tshark finds the same packets in these test files", { skip: needsProgram("tshark") }, async () => {
  const { section, interface: describe, enhanced } = pcapngBlocks("LE");
  const links = Object.values(LINKS);
  const blocks = links.flatMap(([linkType, frame], index) => [describe(linkType), enhanced(index, 0, frame)]);
  const path = join(scratchFolder(), "links.pcapng");
  writeFileSync(path, Buffer.concat([section(), ...blocks]));
  const fields = ["-T", "fields", "-e", "ip.dst", "-e", "ipv6.dst"];
  const seen = execFileSync("tshark", ["-r", path, ...fields], { encoding: "utf8", stdio: "pipe" })
    .trim()
    .split(/\s+/);
  assert.deepEqual(
    seen,
    (await outcomes(path)).map((packet) => ({ [IPV4]: "10.0.0.2", [IPV6]: "::2" })[packet]),
  );
});

test("a packet that is of no use is named, and the rest go on", async () => {
  const whole = `${MACS}0800${IPV4}${PADDING}`;
  const file = pcap(1, [`${MACS}0806${PADDING}`, { frame: whole, cut: 27 }, { frame: whole, cut: 26 }, MACS, whole]);
  assert.deepEqual(await outcomes(file.subarray(0, -1)), [
    "not-ip",
    "cut-by-snap-length",
    IPV4,
    "bad-link-header",
    "file-cut-short",
  ]);
  assert.deepEqual(await outcomes(pcap(105, [IPV6])), ["unknown-link-type"]);
  assert.deepEqual(await outcomes(pcap(101, [IPV6 + "00".repeat(70_000)])), ["too-long"]);
});

test("a wrong length is not repaired where no link layer pads", async () => {
  assert.deepEqual(await outcomes(pcap(101, [`${IPV6}00`])), [`${IPV6}00`]);
});

test("an offloaded checksum is told from a right and a wrong one, and kept", async () => {
  const packets = [
    IPV6,
    IPV6.replace(/ffd8$/, "1234"),
    IPV6.replace(/ffd8$/, "001c"),
    IPV4,
    IPV4.replace("66ad", "0000"),
  ];
  assert.deepEqual(
    (await collect(pcap(101, packets))).map((packet) => packet.offloadedChecksum),
    [false, false, true, false, true],
  );
  assert.deepEqual(await outcomes(pcap(101, packets)), packets);
});

test("other contents than IP are there for the asking", async () => {
  assert.deepEqual(await outcomes(pcap(1, [`${MACS}22f1fd0001`]), { content: "any" }), ["fd0001"]);
  assert.deepEqual(await outcomes(pcap(9, ["ff03002d0102", "2f03"]), { content: "ppp" }), ["002d0102", "002f03"]);
  assert.deepEqual(await outcomes(pcap(101, [IPV6, "00"]), { content: "ppp" }), [`0057${IPV6}`, "not-ppp"]);
});

test("hex is read however it is spaced and saved", async () => {
  const text = "# größe\n60 0A\n\n0x60, 0x0b # two\n60:0c\n";
  for (const [form, bytes] of Object.entries(savedForms(text))) {
    assert.deepEqual(await outcomes(bytes), ["600a", "600b", "600c"], form);
  }
  assert.deepEqual(await outcomes(Buffer.from("6 00 a\nzz\n01")), ["bad-hex", "bad-hex", "01"]);
  assert.deepEqual(await outcomes(Buffer.alloc(0)), []);
});

test("a file that cannot be followed is refused with the cause", async () => {
  const { section, enhanced } = pcapngBlocks("LE");
  const refused = [
    [pcap(1, []).subarray(0, 10), /ends inside its header/],
    [pcap(1, [IPV6]).fill(0xff, 32, 36), /claims 4294967295 bytes/],
    [Buffer.concat([section(), enhanced(0, 0, IPV6)]), /interface 0, which is not described/],
    [section().fill(0xfc, 4, 8), /a block claims/],
    [gzipSync(pcap(1, [IPV6])).subarray(0, -12), /damaged gzip/],
    [Buffer.from("PK\x03\x04\x14\0\0\0"), /not pcap, pcapng or lines of hex/],
    [gzipSync(Buffer.alloc(1 << 21, "a")), /a line over the limit/],
    ["/no/such/file", /cannot read \/no\/such\/file: no such file/],
  ];
  for (const [input, message] of refused) await assert.rejects(collect(input), { name: "ThinwireError", message });
});

test("real captures have the packets and bytes that their authors counted", { skip: needsShared() }, async () => {
  const rows = readFileSync(sharedPath("vectors/rohc/sizes.tsv"), "utf8")
    .trim()
    .split("\n")
    .slice(1)
    .map((row) => row.split("\t"));
  for (const [flow, , , count, bytes] of new Map(rows.map((row) => [row[0], row])).values()) {
    const packets = await collect(sharedPath("vectors/rohc", flow, "source.pcap"), { content: "any" });
    assert.deepEqual(
      [packets.length, packets.reduce((sum, each) => sum + each.bytes.length, 0)],
      [+count, +bytes],
      flow,
    );
  }
});
