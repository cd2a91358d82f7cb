import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConnection } from "../../../dist/host/config/read.js";
import { decodeText } from "../../../dist/host/text.js";
import { fuzz } from "../../support/fuzz.js";
import { BASE } from "./support.js";

const bytesOf = (texts) => texts.map((text) => Buffer.from(text));

test("a damaged configuration gives a sound connection or a refusal", async () => {
  const samples = bytesOf([
    `${BASE} ike=aes_gcm128-sha2;dh31+dh19\n esp=aes128-sha1-esn,null-sha256!\n pfs=yes\n leftid=@#4142\n lifetime=1.5h`,
    `${BASE} leftsubnets={fd00::/64[udp/1-9],::1-::5}\n rightprotoport=udp/coap,58/128\n x-server=[::1]:9`,
    'config setup\n a=b\nconn %default\n right="::2"\nconn c # x\n also=d\n left=%any\nconn d\n leftsubnet=fd00::/8',
    `${BASE} x-radio-frequency=868.3MHz\n lifepackets=2Ki\nconn p\n type=drop\n alsoflip=c\n rightprotoport=tcp`,
  ]);
  await fuzz(
    samples,
    (input) => {
      const { device, gateway, ike, esp, lifetimes } = parseConnection(decodeText(input, "input"));
      for (const list of [ike, esp, device.selectors, gateway.selectors])
        assert.ok(list.length >= 1 && list.length <= 8);
      for (const { addresses } of device.selectors) assert.ok(Buffer.compare(addresses.first, addresses.last) <= 0);
      assert.ok(Object.values(lifetimes).every(Number.isInteger));
    },
    2000,
  );
});

test("damaged secrets never show in a message", async () => {
  const samples = bytesOf([
    '2001:db8::1 @hub %any : PSK "zqzqzqzq zqzq" # c\n@x : XAUTH "zqzqzq"',
    ": PSK 0szqzqzqzq\n@[id] a@b\n  ::2 : ESP-UP 0x00000100 zqzqzqzq",
  ]);
  await fuzz(
    samples,
    (input) => {
      try {
        assert.ok(parseConnection(BASE, { secrets: decodeText(input, "input") }).keying.secret.length > 0);
      } catch (error) {
        assert.doesNotMatch(error.message, /zq/);
        throw error;
      }
    },
    2000,
  );
});
