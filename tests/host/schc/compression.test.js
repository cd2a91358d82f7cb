import assert from "node:assert/strict";
import { test } from "node:test";
import { SchcCodec } from "../../../dist/host/schc/codec.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fromHex, toHex } from "../../support/environment.js";
import {
  bitsHex,
  COAP_ENTRIES,
  compute,
  elide,
  GET,
  hex,
  hexBits,
  icmpv6,
  ipv6Entries,
  lsb,
  map,
  NO_COMPRESSION,
  replacing,
  rule,
  send,
  textHex,
  udp,
  UDP_ENTRIES,
} from "./support.js";

const ID = "00000001";

function assertBothWays(rules, packet, message, direction = "up", identifiers = {}) {
  const codec = new SchcCodec(rules, identifiers);
  assert.equal(toHex(codec.compress(fromHex(packet), direction).bytes), message);
  assert.equal(toHex(codec.decompress(fromHex(message), direction)), packet);
}

const assertSent = (entries, packet, residue, ...more) =>
  assertBothWays([rule(entries), NO_COMPRESSION], packet, bitsHex(ID, residue), ...more);
const assertUncompressed = (entries, packet, ...more) =>
  assertBothWays([rule(entries), NO_COMPRESSION], packet, `ff${packet}`, ...more);

test("RuleID 8 on 8 bits is a rule like any other, and so is one of 32 bits", () => {
  assertBothWays([rule(UDP_ENTRIES, 8, 8), NO_COMPRESSION], udp("abcd"), "08abcd");
  assertBothWays([rule(UDP_ENTRIES, 0xfedcba98, 32)], udp("abcd"), "fedcba98abcd");
});

test("residues of both ports keep the rule's order in the downlink", () => {
  const entries = replacing(UDP_ENTRIES, lsb("udp-dev-port", "3030", 12), send("udp-app-port"));
  assertSent(entries, udp("ab", { direction: "down" }), hexBits("91633ab"), "down");
});

test("each direction takes its own entries", () => {
  const ports = [elide("udp-dev-port", "3039", { direction: "up" }), send("udp-dev-port", { direction: "down" })];
  assertSent(replacing(UDP_ENTRIES, ...ports), udp("ab"), hexBits("ab"));
  assertSent(replacing(UDP_ENTRIES, ...ports), udp("ab", { direction: "down" }), hexBits("3039ab"), "down");
  assertUncompressed(replacing(UDP_ENTRIES, ports[0]), udp("ab", { direction: "down" }), "down");
});

test("ICMPv6 passes under the no-compression rule, an IPv6 rule and an echo rule", () => {
  const echo = icmpv6("8000", "12340007abcd");
  assertUncompressed(replacing(UDP_ENTRIES, send("ipv6-nextheader"), send("udp-dev-port"), send("udp-app-port")), echo);
  assertSent(ipv6Entries(), echo, hexBits(`3a${echo.slice(80)}`));
  const entries = [
    ...ipv6Entries(58),
    map("icmpv6-type", ["01", "80"]),
    elide("icmpv6-code", "00"),
    compute("icmpv6-checksum"),
    elide("icmpv6-identifier", "1234"),
    lsb("icmpv6-sequence", "0000", 13),
  ];
  assertSent(entries, echo, `1 111 ${hexBits("abcd")}`);
  assertSent([...entries, send("icmpv6-payload")], echo, `1 111 0010 ${hexBits("abcd")}`);
  assertUncompressed(entries, icmpv6("0100", "12340007abcd"));
});

test("a payload of over 255 bytes gets its lengths back", () => {
  const payload = toHex(new SeededRandom(1).bytes(1232));
  assertSent(replacing(UDP_ENTRIES, map("ipv6-hoplimit", ["01", "40"])), udp(payload), `1${hexBits(payload)}`);
});

test("a computed UDP checksum of zero comes back as all ones, and a zero is not repaired", () => {
  // A payload equal to the checksum that a zero payload has makes the sum all ones.
  const payload = udp("0000").slice(92, 96);
  assert.equal(udp(payload).slice(92, 96), "ffff");
  assertSent(UDP_ENTRIES, udp(payload), hexBits(payload));
  assertUncompressed(UDP_ENTRIES, `${udp(payload).slice(0, 92)}0000${payload}`);
});

test("a wrong length is not repaired", () => assertUncompressed(UDP_ENTRIES, `${udp("ab")}00`));

test("the traffic class and the CoAP code may be described in parts", () => {
  const parts = [
    elide("ipv6-trafficclass-ds", "00"),
    send("ipv6-trafficclass-ecn"),
    elide("coap-code-class", "00"),
    send("coap-code-detail"),
  ];
  const entries = COAP_ENTRIES.filter(({ field }) => field !== "ipv6-trafficclass" && field !== "coap-code");
  assertSent([...entries, ...parts], udp(GET).replace(/^600/, "602"), "10 00001");
});

test("DevIID and AppIID come from the link, and only a packet that has them matches", () => {
  const entries = replacing(
    UDP_ENTRIES,
    send("ipv6-deviid", { action: "deviid" }),
    send("ipv6-appiid", { action: "appiid" }),
  );
  const identifiers = { deviid: fromHex("0000000000000102"), appiid: fromHex("0000000000000002") };
  assertSent(entries, udp("ab"), hexBits("ab"), "up", identifiers);
  assertUncompressed(entries, udp("ab"), "up", { ...identifiers, deviid: identifiers.appiid });
  assertUncompressed(entries, udp("ab"));
});

test("a token keeps its leading zero bytes, and one that the rule lacks is not dropped", () => {
  const packet = udp("4401000100000007");
  assertSent(replacing(COAP_ENTRIES, send("coap-tkl"), send("coap-token")), packet, hexBits("400000007"));
  assertUncompressed(replacing(COAP_ENTRIES, send("coap-tkl")), packet);
});

test("an option that the rule does not describe, an empty one and malformed CoAP are never dropped", () => {
  const entries = [...COAP_ENTRIES, send("coap-option-observe"), send("coap-option-uri-path")];
  assertSent(entries, udp(`${GET}b161`), hexBits("0161"));
  for (const options of ["b1610162", "b1611100", "b161e1fc0000", "605161", "b161ff", "b5", "f0"]) {
    assertUncompressed(entries, udp(GET + options));
  }
  assertSent([...COAP_ENTRIES, elide("coap-option-observe", "")], udp(`${GET}60ff01`), hexBits("01"));
});

test("options are restored in the packet's order whatever the rule's, at every size of length", () => {
  const entries = [...COAP_ENTRIES, elide("coap-option-no-response", "02"), send("coap-option-uri-path")];
  for (const [length, header, size] of [
    [12, "bc", "c"],
    [13, "bd00", "d"],
    [15, "bd02", "f0f"],
    [254, "bdf1", "ffe"],
    [255, "bdf2", "fff00ff"],
    [269, "be0000", "fff010d"],
  ]) {
    const value = "61".repeat(length);
    assertSent(entries, udp(`${GET}${header}${value}d1ea02`), hexBits(size + value));
  }
});

test("position 0 takes any occurrence, and keeps the order where it can", () => {
  const query = (first, second) => udp(`${GET}d302${textHex(first)}03${textHex(second)}`);
  const entries = [
    ...COAP_ENTRIES,
    lsb("coap-option-uri-query", textHex("a="), 16, { position: 0 }),
    send("coap-option-uri-query", { position: 0 }),
  ];
  assertSent(entries, query("a=1", "a=2"), hexBits(`1${textHex("1")}3${textHex("a=2")}`));
  const codec = new SchcCodec([rule(entries)]);
  assert.equal(toHex(codec.decompress(codec.compress(fromHex(query("b=2", "a=1")), "up"), "up")), query("a=1", "b=2"));
  assertUncompressed(entries, query("b=1", "c=2"));
});

test("the OSCORE messages of RFC 8824 section 7.3 leave the residues given there", () => {
  const oscore = (part) => `coap-option-oscore-${part}`;
  const [up, down] = [{ direction: "up" }, { direction: "down" }];
  const entries = replacing(
    COAP_ENTRIES,
    ...[elide("coap-type", "00", up), elide("coap-type", "02", down), elide("coap-tkl", "01")],
    ...[
      elide("coap-code", "02", up),
      elide("coap-code", "44", down),
      lsb("coap-mid", "0000", 12),
      lsb("coap-token", "80", 5),
    ],
    ...[elide(oscore("flags"), "09", up), lsb(oscore("piv"), "00", 4, { ...up, length: 8 })],
    ...[lsb(oscore("kid"), "636c69656e70", 44, { ...up, length: 48 }), elide(oscore("kidctx"), "")],
    ...["flags", "piv", "kid"].map((part) => elide(oscore(part), "", down)),
  );
  assertSent(entries, udp("4102000182980904636c69656e74ffa2c5"), `0001 010 0100 0100 ${hexBits("a2c5")}`);
  assertSent(entries, udp("614400018290ff10c6", { direction: "down" }), `0001 010 ${hexBits("10c6")}`, "down");
  const sent = [...COAP_ENTRIES, ...["flags", "piv", "kidctx", "kid"].map((part) => send(oscore(part)))];
  assertSent(sent, udp(`${GET}961904020102aa`), hexBits("119 104 3020102 1aa"));
  assertSent(sent, udp(GET), hexBits("0000"));
});

test("a message that is cut short, or names no rule or no list item, is refused by name", () => {
  const codec = new SchcCodec([
    rule(replacing(UDP_ENTRIES, map("udp-dev-port", ["01", "02", "03"]), send("udp-app-port"))),
  ]);
  for (const [message, reason] of [
    ["", "unknown-rule"],
    ["02", "unknown-rule"],
    ["010000", "truncated"],
    ["01c00000", "bad-residue"],
  ]) {
    assert.throws(() => codec.decompress(fromHex(message), "up"), { reason });
  }
});

test("any mix of operators gives the residues that a calculation on bit strings gives", () => {
  const random = new SeededRandom(5);
  for (let run = 0; run < 200; run++) {
    const header = `6${toHex(random.bytes(48)).slice(1, 12)}11${toHex(random.bytes(41))}`;
    let residue = "";
    let start = 0;
    const entries = UDP_ENTRIES.map(({ field, length }) => {
      const bits = hexBits(header).slice(start, (start += length));
      const asTarget = (value) => hex(value, 2 * Math.ceil(length / 8));
      const value = BigInt(`0b${bits}`);
      const known = random.below(length + 1);
      const [entry, sent] = [
        [elide(field, asTarget(value)), ""],
        [send(field), bits],
        [lsb(field, asTarget(value ^ BigInt(known < length)), known), bits.slice(known)],
        [map(field, [value ^ 1n, value ^ 2n, value].map(asTarget)), "10"],
      ][random.below(4)];
      residue += sent;
      return entry;
    });
    const payload = toHex(random.bytes(random.below(20)));
    assertSent(entries, header + payload, residue + hexBits(payload));
  }
});
