import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConnection, readConnection, readConnections } from "../../../dist/host/config/read.js";
import { toHex } from "../../support/environment.js";
import { BASE, KEY, writeFiles } from "./support.js";

const NAMED = `${BASE} leftid=@node\n rightid=@hub\n`;
const keyFrom = (secrets) => Buffer.from(parseConnection(NAMED, { secrets }).keying.secret).toString();

test("a secret may be quoted, hex, base64 or plain, and may span lines", () => {
  const forms = [
    ...[': PSK "k #1"', ": psk 'k #1' # comment", ": PSK 0x6b20_2331", ": PSK 0sayAjMQ==", ':PSK "k #1"'],
    ...['@node\n  @hub :\n\tPSK "k #1"', '2001:db8::1 2001:db8::2: PSK "k #1"', '%any6 :: : PSK "k #1"'],
    ': RSA {\n  Modulus: 0x01\n}\n@user : XAUTH "no"\n  : PSK "k #1"',
  ];
  for (const form of forms) assert.equal(keyFrom(form), "k #1", form);
  assert.equal(keyFrom(": PSK 0tplain"), "plain");
});

test("the entry that names the ends best wins, in any order", () => {
  const worstFirst = ["", "@hub %any", "2001:db8::1", "@NODE", "@hub @other @node"].map((ids, rank) =>
    `${ids} : PSK ${rank}`.trim(),
  );
  const strangers = ["@other : PSK no", "@other @hub : PSK no", "@node @elsewhere : PSK no"];
  for (let count = 1; count <= worstFirst.length; count++) {
    const lines = [...worstFirst.slice(0, count), ...strangers];
    for (const order of [lines, lines.toReversed()]) assert.equal(keyFrom(order.join("\n")), String(count - 1));
  }
  assert.throws(() => keyFrom(strangers.join("\n")), { reason: "no-secret", message: /add the line @node @hub : PSK/ });
  assert.throws(() => keyFrom("@node : PSK a\n@node : PSK b"), /:2: .* at ipsec.secrets:1 fit equally well/);
});

test("a damaged entry is refused by its line, without a word of it", () => {
  const damaged = [
    ': PSK "hunter2',
    ": PSK hunter2 hunter2",
    "PSK hunter2",
    ": hunter2",
    ": PSK 0xhunter2",
    ': PSK ""',
  ];
  for (const entry of [...damaged, ": PSK 0shunter2!", ": PSK “hunter2”", "hunter2= : PSK x"]) {
    assert.throws(
      () => keyFrom(`\n${entry}`),
      { reason: "bad-secrets", message: /^ipsec.secrets:2: (?!.*hunter)/ },
      entry,
    );
  }
  assert.throws(() => parseConnection(': PSK "hunter2"'), { message: /^ipsec.conf:1: (?!.*hunter)/ });
});

test("with no secrets file, only work that needs no key goes on, and with a key that nobody has", () => {
  const path = writeFiles({ "ipsec.conf": BASE });
  assert.throws(() => readConnection(path), { reason: "no-secret", message: /--secrets/ });
  const standIn = () => readConnection(path, { needSecrets: false }).connection.keying.secret;
  assert.notDeepEqual(standIn(), standIn());
});

test("short and shared keys get a note", () => {
  const conf = `${BASE}conn d\n left=2001:db8::3\n right=2001:db8::2`;
  const notesFor = (key) =>
    readConnections(writeFiles({ a: conf, "ipsec.secrets": "include k*", keys: `: PSK "${key}"` })).notes;
  assert.match(notesFor("short")[0], /keys:1: a key under 16 bytes/);
  assert.match(notesFor(KEY).join(), /^[^,]*keys:1: devices that share this key with conn c/);
});

test("manual keys have the suite's lengths, and none serves twice", () => {
  const manual = (secrets, line = "") => parseConnection(`${BASE} x-keying=manual\n ${line}`, { secrets }).keying;
  const [one, other] = ["11", "22"].map((byte) => byte.repeat(16 + 3));
  const { up, down } = manual(`: ESP-UP 0x00001001 0x${one}\n: ESP-DOWN 0x00001002 0x${other}`);
  assert.deepEqual(
    [up.spi, toHex(up.encryptionKey), down.spi, toHex(down.encryptionKey)],
    [0x1001, one, 0x1002, other],
  );
  const clear = manual(`: ESP-UP 0x00001001 0x${one}11\n: ESP-DOWN 0x00001002 0x${other}22`, "esp=null-sha1");
  assert.deepEqual([clear.up.encryptionKey.length, clear.up.integrityKey.length], [0, 20]);
  assert.throws(() => manual(`: ESP-UP 0x00001001 0x${one}\n: ESP-DOWN 0x00001002 0x${one}`), /repeats nonces/);
  assert.throws(() => manual(`: ESP-UP 0x00001001 0x${one}00`), /keys of 19 bytes/);
  assert.throws(() => manual(`: ESP-UP 0x00000001 0x${one}`), /an SPI from/);
  assert.throws(() => manual("", "esp=aes128gcm16,aes256gcm16"), /name one suite/);
});
