import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Direction } from "../../../dist/assembly/schc/vocabulary.js";
import { SchcCore } from "../../../dist/host/core/schc.js";
import { FragmentReceiver, FragmentSender } from "../../../dist/host/core/schc-fragmentation.js";
import { asSchcPacket, SchcCodec } from "../../../dist/host/schc/codec.js";
import { encodeRules } from "../../../dist/host/schc/encoding.js";
import { SchcExplainer } from "../../../dist/host/schc/explain.js";
import { parseRules } from "../../../dist/host/schc/files/read.js";
import { formatRules } from "../../../dist/host/schc/files/yang-write.js";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { fromHex, root } from "../../support/environment.js";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import {
  COAP_ENTRIES,
  compute,
  elide,
  fragmentation,
  GET,
  icmpv6,
  ipv6Entries,
  lsb,
  map,
  NO_COMPRESSION,
  replacing,
  rule,
  send,
  udp,
  UDP_ENTRIES,
} from "./support.js";

useCheckedCore("schc");

/** With lengths and checksums sent, a mutated packet still gets as far as its options. */
const LENIENT = COAP_ENTRIES.map((entry) => (/length|checksum|tkl/.test(entry.field) ? send(entry.field) : entry));
const option = (name) => `coap-option-${name}`;
const RULES = [
  rule(
    [
      ...LENIENT,
      send("coap-token"),
      send(option("uri-path")),
      map(option("uri-path"), ["62", ""], { position: 2 }),
      lsb(option("uri-query"), "6b3d", 16),
    ],
    1,
  ),
  rule(
    [
      ...LENIENT,
      lsb("coap-token", "80", 5),
      ...["flags", "piv", "kidctx", "kid"].map((part) => send(option(`oscore-${part}`))),
    ],
    2,
  ),
  rule([...LENIENT, send(option("etag"), { length: 16, position: 0 }), elide(option("no-response"), "02")], 3),
  rule(replacing(UDP_ENTRIES, map("ipv6-flowlabel", ["00", "01", "02"]), lsb("udp-app-port", "0000", 11)), 4),
  rule(
    [...ipv6Entries(58), send("icmpv6-type"), send("icmpv6-code"), compute("icmpv6-checksum"), send("icmpv6-payload")],
    5,
  ),
  NO_COMPRESSION,
];
const PACKETS = [
  udp("420100010001b1610162436b3d31ff0102"),
  udp("4101000182961904020102aaff01"),
  udp(`${GET}420102d1f102`),
  udp("0102", { appPort: 7 }),
  icmpv6("8000", "00010002"),
].map(fromHex);

const codec = new SchcCodec(RULES);
const explainer = new SchcExplainer(RULES);
const MESSAGES = PACKETS.map((packet) => codec.compress(packet, "up").bytes);

test("whatever is compressed comes back bit for bit", async () => {
  assert.deepEqual(
    MESSAGES.map(([id]) => id),
    [1, 2, 3, 4, 5],
  );
  await fuzz(PACKETS, (packet, index) => {
    explainer.judge(RULES[index], packet, "up");
    const message = codec.compress(packet, "up");
    assert.doesNotThrow(() => assert.deepEqual(codec.decompress(message.bytes, "up"), packet));
  });
});

test("a damaged message is restored or refused", () =>
  fuzz(MESSAGES, (message) => explainer.anatomyOf(asSchcPacket(message), "up")));

test("damaged encoded rules are refused, or run within bounds", async () => {
  let core;
  let uses = 0;
  await fuzz(
    RULES.slice(0, 5).map((one) => encodeRules([one, NO_COMPRESSION])),
    (encoded, index) => {
      if (uses++ % 500 === 0) core = new SchcCore(1 << 18);
      const rules = core.compile(encoded);
      core.compress(rules, PACKETS[index], Direction.Up);
      core.decompress(rules, asSchcPacket(MESSAGES[index]), Direction.Up);
    },
  );
});

test("a damaged rule file is refused, or gives rules that the core accepts", async () => {
  const xml = `<schc><rule><rule-id-value>1</rule-id-value><rule-id-length>2</rule-id-length><rule-nature>nature-compression</rule-nature>
    <entry><field-id>s:fid-coap-mid</field-id><field-length>16</field-length><matching-operator>mo-equal</matching-operator>
    <target-value><index>0</index><value>AAE=</value></target-value><comp-decomp-action>cda-not-sent</comp-decomp-action></entry></rule></schc>`;
  const yang = formatRules([
    rule(RULES[0].entries.slice(-4)),
    fragmentation("ack-on-error", { tileBits: 80, inactivityMs: 1000 }),
  ]);
  const files = [
    xml,
    yang.replace(/\s/g, ""),
    readFileSync(join(root, "examples", "schc", "rules.json"), "utf8").replace(/\s/g, ""),
  ];
  await fuzz(
    files.map((text) => Buffer.from(text)),
    (bytes) => {
      const { rules } = parseRules(Buffer.from(bytes).toString());
      assert.doesNotThrow(() => new SchcCodec(rules));
    },
    3000,
  );
});

const FRAGMENTATION_RULES = [
  fragmentation("no-ack", { dtagBits: 1 }),
  fragmentation("ack-always", { dtagBits: 1 }),
  fragmentation("ack-on-error", { tileBits: 17, windowBits: 4, compoundAck: true, dtagBits: 2 }),
  fragmentation("ack-on-error", { tileBits: 40, ackEveryWindow: true, tileInAll1: "yes" }),
].map((one) => ({ ...one, maxPacketBytes: 100, inactivityMs: 50, retransmissionMs: 5, maxAckRequests: 50 }));
const LONG_PACKET = asSchcPacket(new SeededRandom(1).bytes(90));
const newSender = (one) => new FragmentSender(one, LONG_PACKET, { mtu: 12 });

test("damaged fragments give no wrong packet and take bounded memory", async () => {
  const ends = FRAGMENTATION_RULES.map((one) => ({
    receiver: new FragmentReceiver(one, { mtu: 12 }),
    fragments: newSender(one).withoutLoss(),
    next: 0,
  }));
  const samples = ends.flatMap((end) => end.fragments.map((fragment) => ({ end, fragment })));
  let now = 0;
  await fuzz(
    samples.map(({ fragment }) => fragment),
    (damaged, index, random) => {
      const { end } = samples[index];
      end.receiver.expire(++now);
      const sound = Array.from({ length: random.below(12) }, () => end.fragments[end.next++ % end.fragments.length]);
      for (const fragment of [...sound, damaged]) {
        const { packet } = end.receiver.receive(fragment, now);
        if (packet) assert.deepEqual(packet.bytes.subarray(0, 90), LONG_PACKET.bytes);
      }
      assert.ok(end.receiver.bytesInUse < 2000);
    },
  );
});

test("damaged ACKs leave a sender running, done or aborted", async () => {
  const samples = FRAGMENTATION_RULES.slice(1).flatMap((one) => {
    const receiver = new FragmentReceiver(one);
    const end = { one, sender: newSender(one) };
    const replies = newSender(one)
      .withoutLoss()
      .map((fragment, index) => index !== 2 && receiver.receive(fragment, 0).reply);
    return [...replies.filter(Boolean), fromHex("147fff")].map((ack) => ({ end, ack }));
  });
  let now = 0;
  await fuzz(
    samples.map(({ ack }) => ack),
    (ack, index) => {
      const { end } = samples[index];
      if (end.sender.state !== "in-progress") end.sender = newSender(end.one);
      now++;
      for (let sent = 0; end.sender.next(now); sent++) assert.ok(sent < 100);
      end.sender.receive(ack);
    },
  );
});
