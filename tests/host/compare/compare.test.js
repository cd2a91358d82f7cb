import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { compareSchemes } from "../../../dist/host/compare/compare.js";
import { dissectAll } from "../../../dist/host/compare/headers.js";
import { runTrial } from "../../../dist/host/compare/trial.js";
import { scratchFolder, thinwire, toHex } from "../../support/environment.js";
import { fuzz } from "../../support/fuzz.js";
import { hopByHop, ipv4, ipv6, option } from "../../support/tcp-packets.js";
import { rtp, tcp, times, udp, VOICE } from "../../support/serial-flows.js";

const call = times(500, (i) => rtp({ layers: [ipv6()], seq: i, ts: 160 * i }));
const timed = (packets) => packets.map((bytes, i) => ({ bytes, timeMs: 20 * i }));
const byScheme = ({ results }) => Object.fromEntries(results.map((result) => [result.scheme, result]));
const samples = [
  tcp({ options: option.timestamps(1, 2), payload: 9 }),
  udp({ layers: [ipv4(), ipv6(), hopByHop([1, 4, 0, 0, 0, 0])] }),
  udp({ port: 5683, data: [0x41, 1, 0, 0, 7, 0xbd, 0, ...Buffer.alloc(13), 0xff, 1, 2] }),
  rtp({ csrcs: [1] }),
  rtp({}),
  rtp({ ssrc: 9 }),
];

test("headers end after TCP's options, after CoAP's marker, and after RTP where a source recurs", () => {
  assert.deepEqual(
    dissectAll(samples).map(({ headerBytes }) => headerBytes),
    [52, 76, 49, 44, 40, 28],
  );
});

test("the headers of a mutated packet lie within it", () =>
  fuzz(samples, (input) => assert.ok(dissectAll([input, input])[0].headerBytes <= input.length)));

test("a voice call gives the figures that the formats imply", () => {
  const comparison = compareSchemes(timed(call));
  const { none, crtp, ecrtp } = byScheme(comparison);
  assert.equal(comparison.payloadBytes, 500 * VOICE);
  assert.ok(comparison.results.every(({ roundTrip }) => roundTrip));
  assert.deepEqual(
    comparison.skipped.map(({ scheme }) => scheme),
    ["vj"],
  );
  // A type byte each; a full header, a packet with a two-byte delta, then CID, flags and checksum.
  assert.equal(crtp.headerBytes, 500 + 60 + 6 + 498 * 4);
  // 71 bytes at SF7 take 12.25 + 113 symbols of 1.024 ms.
  assert.equal(none.airtimeMs, Math.round(500 * 125.25 * 1.024));

  const atFivePercent = ({ delivery }) => delivery[2].delivered;
  assert.ok(Math.abs(atFivePercent(none) - 0.95) < 0.02);
  assert.ok(atFivePercent(crtp) < atFivePercent(ecrtp) && atFivePercent(ecrtp) <= atFivePercent(none));
});

test("a packet that comes out changed counts as damaged, not as delivered", () => {
  const channel = [
    { compress: (packet) => packet },
    { decompress: (frame) => frame.with(0, 0), feedbackToSend: () => [] },
  ];
  const { delivered, damaged } = runTrial(channel, timed(call), { loss: 0, seed: 1 });
  assert.deepEqual([delivered, damaged], [0, 500]);
});

test("the report is self-contained, and a file's name stays text in it", () => {
  const folder = scratchFolder();
  const [capture, page] = [join(folder, `<img src=x onerror="alert('&')">.txt`), join(folder, "report.html")];
  writeFileSync(capture, [...call.slice(0, 200), ...times(200, (id) => tcp({ id, ack: id }))].map(toHex).join("\n"));
  const { status, stdout } = thinwire(["compare", capture, "--json", "--html", page]);
  assert.equal(status, 0);
  const { results } = JSON.parse(stdout);
  assert.deepEqual(
    results.map(({ scheme }) => scheme),
    ["none", "schc", "rohc", "iphc", "crtp", "ecrtp", "vj"],
  );
  assert.equal(results[0].header_bytes, 200 * 60 + 200 * 40);
  const html = readFileSync(page, "utf8");
  assert.equal(html.match(/<svg/g).length, 6);
  assert.ok(html.includes("&#60;img src=x onerror=&#34;"));
  assert.doesNotMatch(html, /<img|<script|<link|https?:|url\(/);
});

test("an empty capture is refused, and leaves no report", () => {
  const page = join(scratchFolder(), "report.html");
  const { status, stderr } = thinwire(["compare", "-", "--html", page], { input: "" });
  assert.deepEqual([status, existsSync(page)], [1, false]);
  assert.match(stderr, /no IP packet/);
});
