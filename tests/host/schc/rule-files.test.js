import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { decodeRules, encodeRules } from "../../../dist/host/schc/encoding.js";
import { parseRules, readApplicationRules, readRuleFile } from "../../../dist/host/schc/files/read.js";
import { formatRules } from "../../../dist/host/schc/files/yang-write.js";
import { needsProgram, needsShared, root, sharedPath, toHex } from "../../support/environment.js";
import {
  COAP_ENTRIES,
  compute,
  elide,
  fragmentation,
  ipv6Entries,
  lsb,
  map,
  NO_COMPRESSION,
  replacing,
  rule,
  ruleFile,
  scratchFile,
  send,
  UDP_ENTRIES,
  vectorPath,
} from "./support.js";

const RULES = [
  rule(
    replacing(COAP_ENTRIES, lsb("coap-mid", "0000", 9), send("coap-token"), map("coap-option-uri-path", ["61", ""])),
  ),
  rule([...ipv6Entries(58), send("icmpv6-type"), send("icmpv6-code"), compute("icmpv6-checksum")], 2),
  NO_COMPRESSION,
  fragmentation("no-ack", { id: 3, inactivityMs: 0, maxPacketBytes: 1500 }),
  fragmentation("ack-always", { id: 4, retransmissionMs: 1024, maxAckRequests: 4 }),
  fragmentation("ack-on-error", {
    tileBits: 80,
    tileInAll1: "yes",
    ackEveryWindow: true,
    compoundAck: true,
    compressLastBitmap: false,
  }),
];

const needsYanglint = needsShared() || needsProgram("yanglint", "libyang2-tools");

function yanglint(path, ...options) {
  const modules = ["ietf-schc@2023-03-01.yang", "ietf-schc-compound-ack@2023-07-26.yang"].map((name) =>
    sharedPath("specs", name),
  );
  const result = spawnSync(
    "yanglint",
    ["-t", "config", ...options, ...modules, join(root, "docs", "thinwire-schc.yang"), path],
    { encoding: "utf8" },
  );
  assert.equal(result.status, 0, result.stderr);
  return result.stdout;
}

const openSchc = (...entries) => JSON.stringify({ RuleID: 1, RuleIDLength: 8, Compression: entries });
const refuses = (text, message) =>
  assert.throws(() => parseRules(text, "rules.json"), { name: "ThinwireError", message });

test("rules survive RFC 9363 JSON and the core's encoding", () => {
  assert.deepEqual(parseRules(formatRules(RULES)).rules, RULES);
  assert.deepEqual(decodeRules(encodeRules(RULES)), RULES.slice(0, 3));
});

test("yanglint accepts what we write, and we read the XML that it makes of it", { skip: needsYanglint }, () => {
  assert.deepEqual(parseRules(yanglint(ruleFile(RULES), "-f", "xml")).rules, RULES);
});

test("yanglint accepts rules with ESP fields", { skip: needsYanglint }, () => {
  const esp = [
    lsb("esp-spi", "12345678", 28),
    lsb("esp-sequence-number", "00000000", 28),
    send("esp-iv", { length: 64 }),
    compute("esp-pad-length"),
    elide("esp-next-header", "11"),
    send("esp-icv", { length: 64 }),
  ];
  assert.match(yanglint(ruleFile([rule([...ipv6Entries(50), ...esp])]), "-f", "json"), /thinwire-schc:fid-esp-icv/);
});

test("each public rule file is read, or refused with the item that is at fault", { skip: needsShared() }, () => {
  const outcomes = readdirSync(vectorPath("public"), { recursive: true })
    .filter((name) => /\.(json|xml)$/.test(name))
    .map((name) => {
      try {
        return [name, readRuleFile(vectorPath("public", name)).rules.length];
      } catch (error) {
        return [name, error.message.split(`${name}: `)[1]];
      }
    });
  assert.deepEqual(Object.fromEntries(outcomes), {
    "openschc/coap1.json": 1,
    "openschc/ipv6-sol-bi-fl.json": 1,
    "openschc/lorawan.json": 2,
    "openschc/openschc-riot.json": 5,
    "openschc/rules.xml": "rule 100/8, entry 12 (udp-app-port): the target value 105683 does not fit in 16 bits",
    "pyesp/ct-esp-rules.json": 'rule 1/8, entry 1: FID "ESP.SPI" is not supported',
  });
  const xml = readFileSync(vectorPath("public", "openschc", "rules.xml"), "utf8");
  assert.equal(parseRules(xml.slice(0, xml.lastIndexOf("<rule>")) + "</schc>").rules.length, 7);
});

test("a byte-order mark, UTF-16, a code page and CRLF change nothing", () => {
  const text = openSchc({ FID: "COAP.URI-PATH", TV: "café", MO: "equal", CDA: "not-sent" }).replaceAll(",", ",\r\n");
  const utf16 = Buffer.from(`\ufeff${text}`, "utf16le");
  for (const bytes of [`\ufeff${text}`, utf16, Buffer.from(utf16).swap16(), Buffer.from(text, "latin1")]) {
    assert.equal(toHex(readRuleFile(scratchFile(bytes)).rules[0].entries[0].targets[0]), "636166c3a9");
  }
});

test("OpenSCHC's numbers become the bytes that a packet has", () => {
  const equal = (FID, TV, more) => ({ FID, TV, MO: "equal", CDA: "not-sent", ...more });
  const text = openSchc(
    equal("COAP.TKL", 4),
    equal("COAP.TOKEN", 7),
    equal("COAP.Content-Format", 0),
    equal("COAP.ACCEPT", 1, { FL: 16, Fl2: 0 }),
  );
  const { rules, notes } = parseRules(text, "rules.json");
  assert.deepEqual(
    rules[0].entries.map(({ targets }) => toHex(targets[0])),
    ["04", "00000007", "", "0001"],
  );
  assert.deepEqual(notes, ['rules.json: rule 1/8, entry 4 (coap-option-accept): "Fl2" is ignored']);
});

test("OpenSCHC's usual profile is read without remark, but for a W in No-ACK", () => {
  const FRModeProfile = { dtagSize: 2, WSize: 7, FCNSize: 3, MICAlgorithm: "crc32", MICWordSize: 8, L2WordSize: 8 };
  const notesOf = (FRMode) =>
    parseRules(
      JSON.stringify({ RuleID: 1, RuleIDLength: 3, Fragmentation: { FRMode, FRDirection: "UP", FRModeProfile } }),
    ).notes;
  assert.deepEqual(notesOf("AckOnError"), []);
  assert.deepEqual(notesOf("NoAck"), ['the rules: rule 1/3: "WSize" is ignored']);
});

test("an error names the file, the rule and the entry", () => {
  const withEntry = (entry) => formatRules([rule(replacing(UDP_ENTRIES, entry), 5, 3)]);
  refuses(
    withEntry(send("ipv6-hoplimit", { action: "compute" })),
    /^rules.json: rule 5\/3, entry 6 \(ipv6-hoplimit\): .*cannot be computed/,
  );
  refuses(withEntry(send("udp-dev-port", { length: 12 })), /entry 11 \(udp-dev-port\): .*has 16 bits/);
  refuses(withEntry(lsb("udp-dev-port", "00", 17)), /entry 11 .*from 0 to 16/);
  refuses(withEntry(lsb("coap-option-uri-path", "61", 4)), /entry 15 .*whole bytes/);
  refuses(withEntry(send("ipv6-trafficclass-ecn")), /entry 15 .*cannot follow entry 2/);
  refuses(
    formatRules(RULES).replace("mo-equal", "mo-same"),
    /rule 1\/8, entry 1 .*"ietf-schc:mo-same" is not supported/,
  );
  refuses(formatRules(RULES).replace("tile-size", "tile_size"), /rule 20\/8: "tile_size" is not supported/);
  refuses(formatRules(RULES).replace("Bg==", "B!=="), /entry 1 .*not base64/);
  refuses(formatRules([fragmentation("ack-always", { windowSize: 8 })]), /rule 20\/8: the window size is 8/);
  refuses('{\n"a": 1,\n}', /line 3: not valid JSON/);
  refuses("<schc>\n<rule>\n</schc>", /line 3: not well-formed/);
  refuses("{}", /holds no rules/);
});

test("RuleIDs that are prefixes of one another are refused, whatever their rules' natures", () => {
  refuses(formatRules([rule(UDP_ENTRIES, 0, 3), fragmentation("no-ack")]), /rule 20\/8: .* rule 0\/3 .*prefix/);
});

test("what is over a limit is refused", () => {
  const many = (count) => Array.from({ length: count }, (_, id) => rule(UDP_ENTRIES.slice(0, 1), id, 16));
  assert.equal(parseRules(formatRules(many(2048))).rules.length, 2048);
  refuses(formatRules(many(2049)), /over the limit of 2048/);
  refuses(formatRules([rule(Array(129).fill(UDP_ENTRIES[0]))]), /over the limit of 128/);
  refuses(formatRules([rule([elide("coap-option-proxy-uri", "61".repeat(256))])]), /from 0 to 255/);
  refuses(`${"[".repeat(100_000)}${"]".repeat(100_000)}`, /holds no rules/);
  refuses(`${"<a>".repeat(100_000)}${"</a>".repeat(100_000)}`, /XML cannot be read/);
  refuses('<!DOCTYPE schc [<!ENTITY a "b">]><schc/>', /DOCTYPE/);
  assert.throws(() => readRuleFile(scratchFile(Buffer.alloc((16 << 20) + 1, " "))), { reason: "file-too-large" });
});

test("application rules are the CoAP entries of a file, with or without IPv6 and UDP", () => {
  const coap = COAP_ENTRIES.slice(UDP_ENTRIES.length);
  const path = ruleFile([rule(COAP_ENTRIES), rule(coap, 2), rule(UDP_ENTRIES, 3), NO_COMPRESSION]);
  assert.deepEqual(decodeRules(readApplicationRules(path)), [rule(coap), rule(coap, 2)]);
  assert.throws(
    () => readApplicationRules(ruleFile([rule(coap.slice(1))])),
    /rule 1\/8: it does not describe coap-version/,
  );
  assert.throws(() => readApplicationRules(ruleFile([rule(UDP_ENTRIES)])), /no rule in it has CoAP entries/);
});
