/** What a negotiated SA does with packets that have no ports (RFC 4301 sections 4.4.1.1 and 7). */
import assert from "node:assert/strict";
import { test } from "node:test";
import { connectionOf, ipv6, Pair, SITES } from "../../support/pair.js";

const [UDP, FRAGMENT, ICMPV6] = [17, 44, 58];
const packet = (protocol, ...bytes) =>
  ipv6({ from: "2001:db8:1::1", to: "2001:db8:2::1", protocol, payload: Buffer.from(bytes) });
const connected = (protoport) =>
  Pair.connected(connectionOf({ ...SITES, leftprotoport: protoport, rightprotoport: protoport }));

test("an ICMPv6 selector admits every code of its type, and no other type", () => {
  const pair = connected("ipv6-icmp/128");
  const [first, last, reply] = [
    [128, 0],
    [128, 255],
    [129, 0],
  ].map((kind) => packet(ICMPV6, ...kind, 0, 0));
  assert.deepEqual(
    [first, last, reply].map((each) => pair.up(each)),
    [undefined, undefined, "no-policy"],
  );
  assert.deepEqual(pair.gateway.packets, [first, last]);
});

test("a later fragment passes where ports are ANY or OPAQUE, whatever its data looks like", () => {
  const fragment = packet(FRAGMENT, UDP, 0, 0, 8, 0, 0, 0, 1, 0, 7, 0, 7);
  for (const [protoport, delivered] of [
    ["udp/%any", [fragment]],
    ["udp/%opaque", [fragment]],
    ["udp/7", []],
  ]) {
    const pair = connected(protoport);
    pair.up(fragment);
    assert.deepEqual(pair.gateway.packets, delivered, protoport);
  }
});
