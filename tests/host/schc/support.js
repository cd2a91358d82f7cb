/** Packets built by hand from the RFCs, and a short way to write rules. */
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { factsOf } from "../../../dist/host/schc/fields.js";
import { formatRules } from "../../../dist/host/schc/files/yang-write.js";
import { fromHex, scratchFolder, sharedPath, thinwire } from "../../support/environment.js";

export const DEVICE = "cafe0000000000000000000000000102";
export const APPLICATION = "cafe0000000000000000000000000002";

export const hex = (value, digits) => value.toString(16).padStart(digits, "0");
export const textHex = (text) => Buffer.from(text).toString("hex");

/** Strings of "0" and "1", with any spaces, as hex that is padded with zeros. */
export function bitsHex(...parts) {
  const bits = parts.join("").replaceAll(" ", "");
  return bits.replace(/.{1,8}/g, (byte) => hex(parseInt(byte.padEnd(8, "0"), 2), 2));
}

export const hexBits = (text) =>
  text.replaceAll(" ", "").replace(/./g, (digit) => parseInt(digit, 16).toString(2).padStart(4, "0"));

function checksum(protocol, upper) {
  const words = `${DEVICE}${APPLICATION}${hex(upper.length / 2, 4)}${hex(protocol, 4)}${upper}00`.match(/.{4}/g);
  const sum = words.reduce((total, word) => total + parseInt(word, 16), 0);
  return (0xffff - (sum % 0xffff)) % 0xffff;
}

export function ipv6(protocol, upper, direction = "up") {
  const addresses = direction === "up" ? DEVICE + APPLICATION : APPLICATION + DEVICE;
  return `60000000${hex(upper.length / 2, 4)}${hex(protocol, 2)}40${addresses}${upper}`;
}

export function udp(payload, { direction = "up", devPort = 0x3039, appPort = 5683 } = {}) {
  const ports = direction === "up" ? [devPort, appPort] : [appPort, devPort];
  const start = [...ports, 8 + payload.length / 2].map((value) => hex(value, 4)).join("");
  return ipv6(17, `${start}${hex(checksum(17, `${start}0000${payload}`) || 0xffff, 4)}${payload}`, direction);
}

export const icmpv6 = (typeAndCode, body) =>
  ipv6(58, `${typeAndCode}${hex(checksum(58, `${typeAndCode}0000${body}`), 4)}${body}`);

function entry(field, matching, action, targets, more) {
  const length = factsOf(field).bits ?? (field === "coap-token" ? "token-length" : "variable");
  return {
    field,
    length,
    position: 1,
    direction: "bidirectional",
    matching,
    action,
    targets: targets.map(fromHex),
    ...more,
  };
}

export const elide = (field, target, more) => entry(field, "equal", "not-sent", [target], more);
export const send = (field, more) => entry(field, "ignore", "value-sent", [], more);
export const compute = (field) => entry(field, "ignore", "compute", []);
export const map = (field, targets, more) => entry(field, "match-mapping", "mapping-sent", targets, more);
export const lsb = (field, target, msbBits, more) => entry(field, "msb", "lsb", [target], { msbBits, ...more });

export const ipv6Entries = (protocol) => [
  elide("ipv6-version", "06"),
  elide("ipv6-trafficclass", "00"),
  elide("ipv6-flowlabel", "000000"),
  compute("ipv6-payload-length"),
  protocol === undefined ? send("ipv6-nextheader") : elide("ipv6-nextheader", hex(protocol, 2)),
  elide("ipv6-hoplimit", "40"),
  elide("ipv6-devprefix", DEVICE.slice(0, 16)),
  elide("ipv6-deviid", DEVICE.slice(16)),
  elide("ipv6-appprefix", APPLICATION.slice(0, 16)),
  elide("ipv6-appiid", APPLICATION.slice(16)),
];

export const UDP_ENTRIES = [
  ...ipv6Entries(17),
  elide("udp-dev-port", "3039"),
  elide("udp-app-port", "1633"),
  compute("udp-length"),
  compute("udp-checksum"),
];

/** A confirmable GET with message ID 1 and no token. */
export const GET = "40010001";
export const COAP_ENTRIES = [
  ...UDP_ENTRIES,
  elide("coap-version", "01"),
  elide("coap-type", "00"),
  elide("coap-tkl", "00"),
  elide("coap-code", "01"),
  elide("coap-mid", "0001"),
];

/** `entries`, with those for the same fields as `others` replaced where they stand. */
export function replacing(entries, ...others) {
  const replaced = entries.flatMap((entry) => {
    const same = others.filter(({ field }) => field === entry.field);
    return same.length > 0 ? same : [entry];
  });
  return [...replaced, ...others.filter((other) => !replaced.includes(other))];
}

export const rule = (entries, id = 1, idBits = 8) => ({ id, idBits, nature: "compression", entries });
export const NO_COMPRESSION = { id: 0xff, idBits: 8, nature: "no-compression" };

export const fragmentation = (mode, more) => ({
  id: 20,
  idBits: 8,
  nature: "fragmentation",
  mode,
  direction: "up",
  dtagBits: 0,
  windowBits: { "no-ack": 0, "ack-always": 1, "ack-on-error": 2 }[mode],
  fcnBits: mode === "no-ack" ? 1 : 3,
  ...more,
});

const folder = scratchFolder();
let files = 0;

export function scratchFile(contents, extension = "json") {
  const path = join(folder, `${++files}.${extension}`);
  writeFileSync(path, contents);
  return path;
}

export const ruleFile = (rules) => scratchFile(formatRules(rules));

/** Runs `thinwire schc` on lines of hex. */
export function schc(command, rules, direction, lines, ...more) {
  const result = thinwire(["schc", command, "--rules", rules, "--direction", direction, ...more], {
    input: lines.join("\n"),
  });
  return { ...result, lines: result.stdout.split("\n").filter(Boolean) };
}

export const vectorPath = (...parts) => sharedPath("vectors", "schc", ...parts);
export const readVectors = (name) => readFileSync(vectorPath(name), "utf8").trim().split("\n").map(JSON.parse);
