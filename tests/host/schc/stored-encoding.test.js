/** Boards store these bytes and the two ends compare their hash, so no release may change them. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { SchcCore } from "../../../dist/host/core/schc.js";
import { encodeRules } from "../../../dist/host/schc/encoding.js";
import { factsOf } from "../../../dist/host/schc/fields.js";
import { fromHex, toHex } from "../../support/environment.js";
import { compute, elide, lsb, map, rule, send, udp, UDP_ENTRIES } from "./support.js";

const named = (prefix, names) => names.split(/\s+/).map((name) => `${prefix}-${name}`);

const FIELDS_FROM_ZERO = [
  ...named("ipv6", "version trafficclass flowlabel payload-length nextheader hoplimit"),
  ...named("ipv6", "devprefix deviid appprefix appiid"),
  ...named("udp", "dev-port app-port length checksum"),
  ...named("ipv6", "trafficclass-ds trafficclass-ecn"),
  ...named("icmpv6", "type code checksum identifier sequence"),
  ...named("coap", "version type tkl code code-class code-detail mid token"),
  ...named(
    "coap-option",
    `if-match uri-host etag if-none-match observe uri-port location-path oscore-flags oscore-piv oscore-kidctx
     oscore-kid uri-path content-format max-age uri-query accept location-query block2 block1 size2 proxy-uri
     proxy-scheme size1 no-response`,
  ),
  "icmpv6-payload",
];

const COAP = [
  elide("coap-version", "01"),
  elide("coap-type", "00", { direction: "up" }),
  elide("coap-type", "02", { direction: "down" }),
  send("coap-tkl"),
  map("coap-code", ["01", "45"]),
  lsb("coap-mid", "1200", 8),
  send("coap-token"),
  send("coap-option-uri-path", { position: 0 }),
];

/** Field, operators, position, bits, bits of MSB, length of the targets, and each target with its length. */
const COAP_BYTES = `
  15 60 01 0002 0000 0002 0101
  16 20 01 0002 0000 0002 0100
  16 40 01 0002 0000 0002 0102
  17 69 01 0004 0000 0000
  18 7a 01 0008 0000 0004 0101 0145
  1b 73 01 0010 0008 0003 021200
  1c 69 01 fffe 0000 0000
  28 69 00 ffff 0000 0000`;

test("every field keeps its number", () => {
  assert.deepEqual(
    FIELDS_FROM_ZERO.map((name) => factsOf(name).code),
    [...FIELDS_FROM_ZERO.keys()],
  );
});

test("rules keep their bytes", () => {
  const iids = ["deviid", "appiid"].map((action) => send(`ipv6-${action}`, { action }));
  const rules = [rule(COAP, 5, 3), rule([compute("udp-length"), ...iids], 0x102, 16)];
  const expected = `03 00000005 0055 ${COAP_BYTES}
    10 00000102 001b 0c 6c 01 0010 0000 0000  07 6d 01 0040 0000 0000  09 6e 01 0040 0000 0000`;
  assert.equal(toHex(encodeRules(rules)), toHex(fromHex(expected)));
});

test("the core compresses by stored entries", () => {
  const encoded = Buffer.concat([encodeRules([rule(UDP_ENTRIES)]), fromHex(COAP_BYTES)]);
  encoded.writeUInt16BE(encoded.length - 7, 5);
  const core = new SchcCore(encoded.length);
  const { bytes, bits } = core.compress(core.compile(encoded), fromHex(udp("4101123477b161")), 1);
  // The RuleID, then TKL 0001, code index 0, 00110100, token 01110111, size 0001 and "a".
  assert.deepEqual([toHex(bytes), bits], ["0111a3b8b080", 41]);
});
