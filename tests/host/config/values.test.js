import assert from "node:assert/strict";
import { test } from "node:test";
import { formatIpv6, parseIpv6, parseSocketAddress } from "../../../dist/host/address.js";
import { formatIdentity, parseIdentity } from "../../../dist/host/config/identity.js";
import { parseConnection } from "../../../dist/host/config/read.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { BASE, describeSelectors, withLines } from "./support.js";

const SUITES = {
  "ike=aes-sha1": "aes-cbc 128 hmac-sha1-96 hmac-sha1 x25519",
  "ike=aes256-sha2_256;modp2048": "aes-cbc 256 hmac-sha2-256-128 hmac-sha2-256 modp-2048",
  "ike=aes_gcm128-sha2_256;dh31": "aes-gcm-16 128 hmac-sha2-256 x25519",
  "ike=aes128ccm8-prfsha1-curve25519!": "aes-ccm-8 128 hmac-sha1 x25519",
  "ike=AES128-SHA1-PRFSHA256-ECP256": "aes-cbc 128 hmac-sha1-96 hmac-sha2-256 p-256",
  "ike=chacha20_poly1305-sha2;dh19+dh14":
    "chacha20-poly1305 hmac-sha2-256 p-256, chacha20-poly1305 hmac-sha2-256 modp-2048",
  "ike=aes-gcm-16-256-prf-hmac-sha2-256-p-256": "aes-gcm-16 256 hmac-sha2-256 p-256",
  "esp=aes128ccm64": "aes-ccm-8 128",
  "esp=aes_ccm_a-256-null": "aes-ccm-8 256",
  "esp=aes_ccm_8": "aes-ccm-8 128",
  "esp=aes_ccm_8_iiv": "aes-ccm-8-iiv 128",
  "esp=aes256gcm16iiv, aes128gcm128": "aes-gcm-16-iiv 256, aes-gcm-16 128",
  "phase2alg=aes_gcm256-null": "aes-gcm-16 256",
  "esp=aes_gcm_c": "aes-gcm-16 128",
  "esp=chacha20poly1305iiv-x25519": "chacha20-poly1305-iiv x25519",
  "esp=aes_ctr128-sha2_256": "aes-ctr 128 hmac-sha2-256-128",
  "esp=aes128-aes256-hmac-sha1-96": "aes-cbc 128 hmac-sha1-96, aes-cbc 256 hmac-sha1-96",
  "esp=null-sha256": "null hmac-sha2-256-128",
  "esp=aes128gcm16-esn-noesn": "aes-gcm-16 128 true, aes-gcm-16 128",
  "esn=either": "aes-ccm-8-iiv 128, aes-ccm-8-iiv 128 true",
  "pfs=yes": "aes-ccm-8-iiv 128 x25519",
};
test("suites are read in Libreswan's and strongSwan's spellings", () => {
  for (const [line, expected] of Object.entries(SUITES)) {
    const suites = withLines(line)[line.startsWith("ike") ? "ike" : "esp"];
    assert.equal(suites.map((suite) => Object.values(suite).join(" ")).join(", "), expected, line);
  }
});

const OWN = "2001:db8::1-2001:db8::1";
const SELECTORS = {
  "leftprotoport=17/5683": [`${OWN} 17 5683-5683`],
  "leftprotoport=UDP/coap": [`${OWN} 17 5683-5683`],
  "leftprotoport=tcp/%any": [`${OWN} 6 0-65535`],
  "leftprotoport=udp/0": [`${OWN} 17 0-65535`],
  "leftprotoport=udp/%opaque": [`${OWN} 17 opaque`],
  "leftprotoport=udp/1024-2047,ipv6-icmp": [`${OWN} 17 1024-2047`, `${OWN} 58 0-65535`],
  "leftprotoport=ipv6-icmp/128": [`${OWN} 58 32768-33023`],
  "leftprotoport=58/34816": [`${OWN} 58 34816-34816`],
  "leftprotoport=%any/53": [`${OWN} 17 53-53`, `${OWN} 6 53-53`],
  "rightprotoport=udp/53": [`${OWN} 17 0-65535`],
  "leftsubnet=fd00::1234/116": ["fd00::1000-fd00::1fff 0 0-65535"],
  "leftsubnet=fd00::5-fd00::9": ["fd00::5-fd00::9 0 0-65535"],
  "leftsubnets={ fd00::/127, fd01::1 }": ["fd00::-fd00::1 0 0-65535", "fd01::1-fd01::1 0 0-65535"],
  "leftsubnet=fd00::1[udp/7],%dynamic[tcp]": ["fd00::1-fd00::1 17 7-7", `${OWN} 6 0-65535`],
};
test("selectors take names, numbers, ranges and lists", () => {
  for (const [line, expected] of Object.entries(SELECTORS)) {
    assert.deepEqual(describeSelectors(withLines(line).device.selectors), expected, line);
  }
});

test("an end at %any takes its address from its identity or subnet", () => {
  const address = (line) => formatIpv6(parseConnection(`conn c\n left=%any\n right=::2\n ${line}`).device.address);
  assert.equal(address("leftid=fd00::7"), "fd00::7");
  assert.equal(address("leftsubnet=fd00:1::/64"), "fd00:1::1");
  assert.equal(address("leftsubnet=fd00::4/128"), "fd00::4");
  assert.throws(() => address("leftid=@name"), /:2: left=%any: the rules need the device's IPv6 address/);
});

const IDENTITIES = {
  "@node.example": ["fqdn", "node.example"],
  "node.example": ["fqdn", "node.example"],
  "fqdn:a b": ["fqdn", "a b"],
  "me@example.org": ["email", "me@example.org"],
  "@@me": ["email", "me"],
  "@[node-1]": ["key-id", "node-1"],
  "@#0x411b": ["key-id", "A\x1b"],
  "keyid:#4142": ["key-id", "AB"],
  "65.66.67.68": ["ipv4", "ABCD"],
};
test("identities are read in every spelling, and written so that they read back", () => {
  for (const [text, expected] of Object.entries(IDENTITIES)) {
    const { identity } = withLines(`leftid="${text}"`).device;
    assert.deepEqual([identity.type, Buffer.from(identity.data).toString()], expected);
    assert.match(formatIdentity(identity), /^[!-~]+$/);
    assert.deepEqual(parseIdentity(formatIdentity(identity)), identity);
  }
});

test("thinwire's own keywords reach the connection", () => {
  const { compression, radio, linkAddress, listen, server, lifetimes, keying } = withLines(
    ...["x-schc-mode=sync", "x-schc-spi-lsb=2", "x-schc-sn-lsb=6", "x-schc-traffic-class=0x20", "x-rohc=yes"],
    ...["x-schc-flow-label=keep", "x-schc-hop-limit=64", "x-link-address=300", "x-listen=window", "x-keying=none"],
    ...["x-server=[fd00::5]", "x-radio-region=us915", "x-radio-frequency=915.2 MHz", "x-radio-sf=10"],
    ...["x-radio-bandwidth=500", "x-radio-coding-rate=4/8", "x-radio-power=2", "x-radio-sync-word=0x34"],
    "lifepackets=2k",
  );
  assert.deepEqual(Object.values(compression), ["sync", 2, 6, 32, "keep", 64, true]);
  assert.deepEqual(Object.values(radio), ["US915", 915_200_000, 10, 500, 8, 2, 0x34]);
  assert.deepEqual([linkAddress, listen, server], [300, "window", { host: "fd00::5", port: 50450 }]);
  assert.deepEqual([lifetimes.childPackets, keying], [2000, { method: "none" }]);
});

test("the mode option takes the place of the file's", () => {
  const text = `${BASE} x-schc-mode=sync\n x-schc-sn-lsb=6`;
  assert.deepEqual(parseConnection(text, { mode: "strict" }).compression, { mode: "strict" });
});

const REFUSED = {
  "leftprotport=udp/1": /did you mean leftprotoport\?/,
  "x-shcc-mode=sync": /did you mean x-schc-mode\?/,
  "constructor=1": /unknown keyword/,
  "x-schc-mode=perset": /did you mean preset\?/,
  "x-schc-hop-limit=256": /0 to 255/,
  "x-schc-sn-lsb=0": /1 to 32/,
  "x-keying=none": /keys must then be elsewhere/,
  "authby=rsasig": /pre-shared key only/,
  "authby=null": /pre-shared key only/,
  "authby=never": /is for type=passthrough/,
  "leftcert=me.pem": /certificates/,
  "leftid=C=DE, CN=x": /certificates/,
  "ikev2=never": /IKEv2 only/,
  "ppk=insist": /post-quantum/,
  "sha2_truncbug=yes": /96 bits/,
  "replay-window=0": /replay protection/,
  "ike=3des-md5": /3des is not supported/,
  "ike=aes128-sha1;modp1024": /modp1024 is not supported/,
  "ike=aes128ccm8iiv": /ESP only/,
  "ike=null-sha1": /must be encrypted/,
  "ike=aes128-aes256-sha1-sha256-dh14-dh19-dh31": /12 suites/,
  "esp=aes128ccm": /aes128ccm is not supported/,
  "esp=aes192-sha1": /aes192 is not supported/,
  "esp=aes128gmc16": /did you mean aes128gcm16\?/,
  "esp=aes128-null": /without integrity/,
  "esp=null": /needs a hash/,
  "leftsubnet=10.0.0.0/8": /IPv6 only/,
  "leftsubnet=fd00::/129": /at most 128/,
  "leftsubnet=fd00::9-fd00::1": /backwards/,
  "leftsubnet=fd00::/64\n type=transport": /write type=tunnel/,
  "leftprotoport=upd/1": /did you mean udp\?/,
  "leftprotoport=udp/65536": /at most 65535/,
  "rightprotoport=udp\n leftprotoport=tcp": /different protocols/,
  "salifetime=1,5h": /expected a time/,
  "x-radio-frequency=2.4GHz": /137 to 1020 MHz/,
};
test("a bad or unsupported setting is refused with its line and cause", () => {
  for (const [line, cause] of Object.entries(REFUSED)) {
    assert.throws(() => withLines(line), { reason: "bad-configuration", message: /^ipsec.conf:4: / }, line);
    assert.throws(() => withLines(line), cause, line);
  }
});

test("an unsupported feature that is switched off is no obstacle", () => {
  assert.deepEqual(withLines("ppk=no", "aggressive=no", "ikev2=insist", "leftauth=psk").ike, withLines().ike);
});

test("IPv6 addresses are written as the URL standard writes them, and read back", () => {
  const random = new SeededRandom(1);
  for (let run = 0; run < 2000; run++) {
    const groups = Array.from({ length: 8 }, () => (random.chance(0.5) ? 0 : random.below(0x10000)));
    const long = groups.map((group) => group.toString(16).padStart(4, "0")).join(":");
    const short = formatIpv6(parseIpv6(long));
    assert.equal(`[${short}]`, new URL(`udp://[${long}]`).host);
    assert.equal(Buffer.from(parseIpv6(short)).toString("hex"), long.replaceAll(":", ""));
  }
  assert.equal(formatIpv6(parseIpv6("::ffff:1.2.3.4")), "::ffff:102:304");
  for (const bad of ["", "1::2::3", "fe80::1%eth0", "12345::"]) assert.equal(parseIpv6(bad), undefined);
});

test("a socket address is on loopback unless it names a host", () => {
  assert.deepEqual(parseSocketAddress("1700"), { host: "127.0.0.1", port: 1700 });
  assert.deepEqual(parseSocketAddress("0.0.0.0", 9), { host: "0.0.0.0", port: 9 });
  assert.deepEqual(parseSocketAddress("[0::1]:5"), { host: "::1", port: 5 });
  for (const bad of ["", "::1", "70000", "example.org:1", "1.2.3.999:1"])
    assert.equal(parseSocketAddress(bad), undefined);
});
