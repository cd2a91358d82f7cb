/** The rules that the RFCs give as examples, as files, through the commands. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { parseRules } from "../../../dist/host/schc/files/read.js";
import { needsShared, sharedPath } from "../../support/environment.js";
import { bitsHex, hexBits, schc, scratchFile, textHex, udp } from "./support.js";

const equal = (FID, TV, DI) => ({ FID, TV, DI, MO: "equal", CDA: "not-sent" });
const ignore = (FID, CDA, TV, DI) => ({ FID, TV, DI, MO: "ignore", CDA });
const mapping = (FID, TV, DI) => ({ FID, TV, DI, MO: "match-mapping", CDA: "mapping-sent" });
const msb = (FID, TV, bits) => ({ FID, TV, MO: "MSB", "MO.VAL": bits, CDA: "LSB" });

/** RFC 8724 appendix A, with our own addresses and hop limit. */
const entries = (hopLimit, devPrefix, appPrefix, ports) => [
  ignore("IPV6.VER", "not-sent", 6),
  equal("IPV6.TC", 0),
  equal("IPV6.FL", 0),
  ignore("IPV6.LEN", "compute-length"),
  equal("IPV6.NXT", 17),
  ...hopLimit,
  devPrefix("IPV6.DEV_PREFIX"),
  ignore("IPV6.DEV_IID", "DEVIID"),
  appPrefix("IPV6.APP_PREFIX"),
  equal("IPV6.APP_IID", "::2"),
  ...["UDP.DEV_PORT", "UDP.APP_PORT"].map(ports),
  ignore("UDP.LEN", "compute-length"),
  ignore("UDP.CKSUM", "compute-checksum"),
];
const ours = (field) => equal(field, "cafe::/64");
const MAPPED = entries(
  [ignore("IPV6.HOP_LMT", "not-sent", 64)],
  (field) => mapping(field, ["fe80::/64", "cafe::/64"]),
  (field) => mapping(field, ["2001:db8::/64", "fe80::/64", "cafe::/64"]),
  (field) => equal(field, 5683),
);
const SHORT_PORTS = entries(
  [ignore("IPV6.HOP_LMT", "not-sent", 64, "UP"), ignore("IPV6.HOP_LMT", "value-sent", undefined, "DW")],
  ours,
  ours,
  (field) => msb(field, 8720, 12),
);
/** RFC 8824 section 7.1, with fewer codes. */
const COAP = [
  ...MAPPED,
  equal("COAP.VER", 1),
  equal("COAP.TYPE", 0, "DW"),
  mapping("COAP.TYPE", [2, 3], "UP"),
  equal("COAP.TKL", 0),
  mapping("COAP.CODE", [0, 1, 69, 165]),
  msb("COAP.MID", 0, 7),
  equal("COAP.Uri-Path", "path", "DW"),
];

test("the rules of RFC 8724 and RFC 8824 leave the residues that their tables state", () => {
  const rules = scratchFile(
    JSON.stringify(
      [MAPPED, SHORT_PORTS, COAP].map((Compression, RuleID) => ({ RuleID, RuleIDLength: 2, Compression })),
    ),
  );
  const [coapPorts, ports] = [{ devPort: 5683 }, { devPort: 8721, appPort: 8735 }];
  const cases = {
    up: [
      [udp("ff", coapPorts), "00 1 10 11111111"],
      [udp("ff", ports), "01 0001 1111 11111111"],
      [udp("60450103ff55", coapPorts), "10 1 10 0 10 100000011 01010101"],
    ],
    down: [
      [udp("ff", { ...ports, direction: "down" }), `01 ${hexBits("40")} 0001 1111 11111111`],
      [udp(`40010103b4${textHex("path")}`, { ...coapPorts, direction: "down" }), "10 1 10 01 100000011"],
    ],
  };
  for (const [direction, pairs] of Object.entries(cases)) {
    const run = (command, lines) => schc(command, rules, direction, lines, "--dev-iid", "::102").lines;
    const [packets, messages] = [pairs.map(([packet]) => packet), pairs.map(([, bits]) => bitsHex(bits))];
    assert.deepEqual(run("compress", packets), messages);
    assert.deepEqual(run("decompress", messages), packets);
  }
});

test("the XML of RFC 9363 appendix A is read as printed", { skip: needsShared() }, () => {
  const [xml] = /<\?xml[^]*<\/schc>/.exec(readFileSync(sharedPath("specs", "rfc9363.txt"), "utf8"));
  assert.deepEqual(
    parseRules(xml).rules.map(({ id, idBits, nature }) => `${id}/${idBits} ${nature}`),
    ["6/3 compression", "12/11 fragmentation", "100/8 no-compression"],
  );
});
