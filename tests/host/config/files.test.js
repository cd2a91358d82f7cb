import assert from "node:assert/strict";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { parseConnection, readConnection, readConnections } from "../../../dist/host/config/read.js";
import { savedForms } from "../../support/encodings.js";
import { BASE, describeSelectors, KEY, withLines, writeFiles } from "./support.js";

const keyless = { needSecrets: false };
const readAll = (files) => readConnections(writeFiles(files), keyless);
const device = (number) => `conn d${number}\n left=2001:db8::1:${number.toString(16)}\n right=2001:db8::2\n`;

test("two addresses make a connection with the documented defaults", () => {
  const { ike, esp, compression, lifetimes, radio, type, linkAddress, carriage, listen, device } = withLines();
  assert.deepEqual(ike, [{ encryption: "aes-ccm-8", keyBits: 128, prf: "hmac-sha2-256", group: "x25519" }]);
  assert.deepEqual(esp, [{ encryption: "aes-ccm-8-iiv", keyBits: 128 }]);
  assert.deepEqual(
    [compression, type, linkAddress, carriage, listen],
    [{ mode: "preset" }, "tunnel", 1, "link", "always"],
  );
  assert.deepEqual(Object.values(lifetimes), [7 * 86400, 86400, 2 ** 32 - 1, 0]);
  assert.deepEqual(Object.values(radio), ["EU868", 868_100_000, 7, 125, 5, 14, 0x12]);
  assert.deepEqual(device.identity, { type: "ipv6", data: device.address });
});

test("comments, quotes, tabs, case and indentation do not change the result", () => {
  const messy = `version 2.0\n# note\nconfig setup\n\tplutodebug="all # not a comment"\n\nconn "c" # here\n
\tLeft = "2001:DB8:0::1"\t# the device's\n# between\nright='2001:db8::2'\n`;
  const secrets = `: PSK "${KEY}"`;
  assert.deepEqual(parseConnection(messy, { secrets }), parseConnection(BASE, { secrets }));
});

test("every encoding and line end gives the same connection and key", () => {
  const [conf, secrets] = [`# Gerät\n${BASE} leftid=@[gerät]\n`, `: PSK "schlüssel ${KEY}"\n`];
  const clean = parseConnection(conf, { secrets });
  for (const [form, bytes] of Object.entries(savedForms(conf))) {
    const path = writeFiles({ "ipsec.conf": bytes, "ipsec.secrets": savedForms(secrets)[form] });
    const { connection, notes } = readConnection(path);
    assert.deepEqual(connection, clean, form);
    assert.equal(/Windows-1252/.test(notes.join()), form === "a legacy code page");
  }
});

test("a conn's own settings win over also=, and those over the defaults", () => {
  const { connections } = readAll({
    "ipsec.conf": `conn %default\n right=2001:db8::2\n salifetime=1h\n ikelifetime=1h\n dpddelay=1h\n x-radio-sf=9
conn a\n keylife=3h\n also=shared\n left=2001:db8::1\n x-radio-sf=
conn shared\n lifetime=2h\n ikelifetime=2h`,
  });
  assert.equal(connections.length, 1);
  const { lifetimes, radio } = connections[0];
  assert.deepEqual([lifetimes.childSeconds, lifetimes.ikeSeconds, lifetimes.livenessSeconds], [10800, 7200, 3600]);
  assert.equal(radio.spreadingFactor, 7);
});

test("alsoflip swaps left and right", () => {
  const flipped = parseConnection(`${BASE}conn f\n alsoflip=c`, { conn: "f" });
  assert.deepEqual(flipped.device, withLines().gateway);
});

test("includes are relative, nested, sorted and may have wildcards", () => {
  const { connections, notes } = readAll({
    "ipsec.conf": `include d/*/n?-[a-c].conf\ninclude "none/*.conf"\n${device(3)}`,
    "d/2/n1-a.conf": device(2),
    "d/1/n1-b.conf": "include ../more",
    "d/1/n1-d.conf": "not read",
    "d/more": device(1),
  });
  assert.deepEqual(
    connections.map(({ name, linkAddress }) => `${name}=${linkAddress}`),
    ["d1=1", "d2=2", "d3=3"],
  );
  assert.match(notes.join(), /ipsec.conf:2: include none\/\*.conf matches no file/);
});

test("a picked connection keeps its link address, whatever the other conns hold", () => {
  const path = writeFiles({
    "ipsec.conf": `conn office\n left=192.0.2.1\n leftcert=x\n${device(1)}${device(2)} auto=ignore`,
  });
  assert.equal(readConnection(path, { conn: "d1", ...keyless }).connection.linkAddress, 2);
  assert.throws(() => readConnection(path, keyless), /has 2 connections; pick one of office, d1 with --conn/);
  assert.throws(() => readConnection(path, { conn: "ofice" }), /did you mean office\?/);
});

test("passthrough and drop conns become exceptions of the devices that they concern", () => {
  const { connections } = readAll({
    "ipsec.conf": `${device(1)}${device(2)}
conn time\n type=passthrough\n authby=never\n left=2001:db8::1:1\n right=%any\n rightprotoport=udp/ntp
conn closed\n type=drop\n left=2001:db8::9\n right=2001:db8::1:2
conn old\n type=reject\n leftsubnet=10.0.0.0/8`,
  });
  const [[time, ...more], [closed, ...others]] = connections.map(({ exceptions }) => exceptions);
  assert.deepEqual([time.action, closed.action, more, others], ["bypass", "discard", [], []]);
  assert.deepEqual(describeSelectors(time.gateway), [`::-ffff${":ffff".repeat(7)} 17 123-123`]);
  assert.deepEqual(describeSelectors(closed.device), ["2001:db8::1:2-2001:db8::1:2 0 0-65535"]);
});

test("application rules are found beside the file that names them", () => {
  const path = writeFiles({ "ipsec.conf": "include d/c.conf", "d/c.conf": `${BASE} x-schc-rules=coap.json` });
  assert.equal(
    readConnection(path, keyless).connection.compression.applicationRules,
    join(dirname(path), "d/coap.json"),
  );
});

test("a keyword that does not concern us gives one note, however many inherit it", () => {
  const { notes } = readAll({ "ipsec.conf": `conn %default\n mobike=no\n x-ticket=7\n${device(1)}${device(2)}` });
  assert.deepEqual(
    notes.map((note) => note.replace(/.*conf:| is .*/g, "")),
    ["2: mobike=", "3: x-ticket="],
  );
});

const chain = (length, link) => Array.from({ length }, (_, index) => link(index, index + 1));
const REFUSED_FILES = {
  "an include loop": [{ a: "include b", b: "include a" }, /b:1: .*a includes itself/],
  "a missing include": [{ a: "\ninclude b" }, /a:2: cannot include b/],
  "deep includes": [Object.fromEntries(chain(13, (at, next) => [`f${at}`, `include f${next}`])), /limit of 10/],
  "a file with no end": [{ a: "include /dev/zero" }, /over the limit of 33,554,432 bytes/],
  "a long line": [{ a: `${BASE} leftid=${"x".repeat(5000)}` }, /a:4: the line is over the limit/],
  "a binary file": [{ a: Buffer.from("7f454c460201010000000000", "hex") }, /not a text file/],
  "an empty file": [{ a: "" }, /has no connection/],
  "an also loop": [{ a: `${BASE} also=d\nconn d\n also=c` }, /also=c makes a loop/],
  "deep also": [{ a: `${chain(20, (at, next) => `conn c${at}\n also=c${next}\n`).join("")}conn c20` }, /limit of 16/],
  "also of nothing": [{ a: `${BASE} also=comon\nconn common` }, /a:4: .*did you mean common\?/],
  "a conn defined twice": [{ a: BASE + BASE }, /a:4: conn c is already defined at .*a:1/],
  "a keyword set twice": [{ a: `${BASE} left=::5` }, /a:4: left= is already set at .*a:2/],
  "a setting outside a section": [{ a: "left=::1" }, /a:1: left= is outside any section/],
  "a misspelt section": [{ a: "con c" }, /a:1: .*did you mean conn\?/],
  "an open quote": [{ a: `${BASE} leftid="@x` }, /a:4: the quotes/],
  "a missing end": [{ a: "conn c\n left=::1" }, /a:1: conn c: right= is missing/],
  "one link address twice": [{ a: `${device(1)}${device(2)} x-link-address=1` }, /conn d2 and conn d1 both have/],
};
for (const [name, [files, message]] of Object.entries(REFUSED_FILES)) {
  test(`${name} is refused with its cause`, () =>
    assert.throws(() => readAll(files), { name: "ThinwireError", message }));
}

test("text from a program cannot include files", () => {
  assert.throws(() => parseConnection("include /etc/hostname"), /include works only in a file/);
});

test("10,000 devices each get their own key", () => {
  const numbers = Array.from({ length: 10_000 }, (_, index) => index + 1);
  const { connections } = readConnections(
    writeFiles({
      "ipsec.conf": numbers.map(device).join(""),
      "ipsec.secrets": numbers
        .map((number) => `2001:db8::1:${number.toString(16)} 2001:db8::2 : PSK "${KEY}${number}"\n`)
        .join(""),
    }),
  );
  assert.deepEqual(
    connections.map(({ keying }) => Buffer.from(keying.secret).toString()),
    numbers.map((number) => KEY + number),
  );
});
