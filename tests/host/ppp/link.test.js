import assert from "node:assert/strict";
import { test } from "node:test";
import { readPackets } from "../../../dist/host/capture/read.js";
import { PppLink } from "../../../dist/host/core/ppp.js";
import { createCompressor, SCHEMES } from "../../../dist/host/core/schemes.js";
import { fromHex, needsShared, sharedPath, toHex } from "../../support/environment.js";
import { ipv6 } from "../../support/tcp-packets.js";
import { rtp, tcp, times, udp } from "../../support/serial-flows.js";
import { control, frame, IPCP, IPV6CP, LCP, Pair, Scripted, unframe } from "./support.js";

const [REQUEST, ACK, NAK, REJECT] = [1, 2, 3, 4];
const VJ = "0206002d0f01";
const iphc = (suboptions = "") => `02${toHex([14 + suboptions.length / 2])}0061000f000f0100000500a8${suboptions}`;
const ROHC = "021c0003000f000000a8011200000001000200030004000600070008";
const ADDRESS = "03060a000001";
const segments = (count) => times(count, (id) => tcp({ id, seq: 50 * id, payload: 50 }));
const voice = (count) => times(count, (i) => rtp({ id: i, seq: i, ts: 160 * i }));

for (const scheme of SCHEMES) {
  test(`two ends negotiate ${scheme} and carry TCP and RTP both ways`, () => {
    const pair = new Pair({ schemes: [scheme] }).start();
    const expected = { localAddress: "10.0.1.1", remoteAddress: "10.0.0.1", sends: [scheme], receives: [scheme] };
    assert.deepEqual(pair.ends[1].state.ipv4, expected);
    assert.deepEqual(pair.ends[1].state.ipv6.sends, scheme === "vj" ? [] : [scheme]);
    const packets = [...voice(12), udp({ layers: [ipv6()] }), ...segments(12)];
    const last = packets.map((packet) => [pair.send(packet, 0), pair.send(packet, 1)]).at(-1);
    for (const delivered of pair.delivered) assert.deepEqual(delivered.map(toHex), packets.map(toHex));
    for (const hex of last) assert.ok(hex.length / 2 <= 2 + 6 + 50);
  });
}

test("ends with different schemes settle on what they share", () => {
  const sends = (first, second) =>
    new Pair({ schemes: first }, { schemes: second }).start().ends.map((end) => end.state.ipv4.sends);
  assert.deepEqual(sends(SCHEMES, SCHEMES)[0], ["rohc", "ecrtp", "vj"]);
  assert.deepEqual(sends(SCHEMES, ["vj"]), [["vj"], ["vj"]]);
  assert.deepEqual(sends(["rohc", "ecrtp"], ["crtp", "vj"]), [["crtp"], ["crtp"]]);
  assert.deepEqual(sends(["rohc"], ["iphc"]), [[], []]);
});

test("all offers go at once, and one at a time after a Reject of them all", () => {
  const peer = new Scripted().open(LCP);
  assert.equal(peer.optionsOf(IPCP), ROHC + iphc("0202") + VJ + ADDRESS);
  const offers = times(4, () => peer.answer(IPCP, REJECT, peer.optionsOf(IPCP).replace(ADDRESS, "")));
  assert.deepEqual(offers, [ROHC + ADDRESS, iphc("0202") + ADDRESS, VJ + ADDRESS, ADDRESS]);
});

test("a Nak's protocol and parameters are taken if we have them, and passed over if not", () => {
  assert.equal(new Scripted().open(LCP).answer(IPCP, NAK, "0206002d0300"), `0206002d0300${ADDRESS}`);
  assert.equal(
    new Scripted().open(LCP).answer(IPCP, NAK, iphc("0102030301")),
    iphc("0102030301").replace("0061000f", "00610000") + ADDRESS,
  );
  assert.equal(new Scripted({ schemes: ["vj"] }).open(LCP).answer(IPCP, NAK, iphc()), ADDRESS);
});

test("suboption 3 and ROHC's profiles decide which of several protocols a packet takes", () => {
  const protocols = (options) => {
    const { link } = new Scripted().open(LCP).open(IPCP, options);
    return [tcp(), udp()].map((packet) => unframe(...link.send(packet, 0).line)[0].slice(0, 4));
  };
  assert.deepEqual(protocols(iphc("030301")), ["0021", "0061"]);
  assert.deepEqual(protocols(iphc("030302")), ["0061", "0021"]);
  assert.deepEqual(protocols(`020e0003000f000000a801040000${VJ}`), ["002f", "0003"]);
});

test("ROHC frames with large CIDs are taken too, and answered in kind", () => {
  const peer = new Scripted().open(LCP).open(IPCP);
  const compressor = createCompressor("rohc", { largeCids: true });
  const { datagrams, line } = peer.link.receive(frame([0, 5, ...compressor.compress(tcp())]), 0);
  assert.deepEqual(datagrams.map(toHex), [toHex(tcp())]);
  assert.match(unframe(...line)[0], /^0005f/);
});

test("a damaged frame makes VJ toss packets, and makes CRTP ask for a full header", () => {
  for (const [scheme, packets, refusals] of [
    ["vj", segments(4), ["bad-frame-check", "context-damaged", "context-damaged"]],
    ["crtp", voice(4), ["bad-frame-check", "link-sequence-gap"]],
  ]) {
    const pair = new Pair({ schemes: [scheme] }).start();
    packets.forEach((packet, i) => {
      pair.tamper = (bytes) => (i === 1 ? bytes.with(-8, 0x56) : bytes);
      pair.send(packet);
    });
    assert.deepEqual(pair.refusals[1], refusals);
  }
});

test("negotiation survives the loss of any one frame", () => {
  const count = new Pair().start().log.length;
  for (let lost = 1; lost <= count; lost++) {
    const pair = new Pair();
    pair.tamper = (bytes) => (pair.log.length === lost ? undefined : bytes);
    pair.start();
    times(3, () => pair.tick(3000));
    for (const { state } of pair.ends) assert.ok(state.ipv4 && state.ipv6, `frame ${lost}`);
  }
});

test("an unanswered end gives up after ten requests, and still answers a late peer", () => {
  const pair = new Pair();
  pair.tamper = () => undefined;
  pair.start();
  times(12, () => pair.tick(3000));
  assert.deepEqual([pair.log.length, pair.ends[0].state.reason, pair.ends[0].deadlineMs], [20, "timed-out", undefined]);
  pair.tamper = (bytes) => bytes;
  pair.run([1, pair.ends[1].start(pair.now)]);
  assert.ok(pair.ends[0].state.ipv4);
});

test("a peer that restarts gets fresh contexts", () => {
  const pair = new Pair({ schemes: ["vj"] }).start();
  const packets = segments(2);
  pair.send(packets[0]);
  pair.ends[1] = new PppLink({ seed: 9n });
  pair.run([1, pair.ends[1].start(pair.now)]);
  assert.match(pair.send(packets[1]), /^002f/);
  assert.equal(pair.delivered[1].length, 2);
});

test("closing ends the link at both ends", () => {
  const pair = new Pair().start();
  pair.run([0, pair.ends[0].close(0)]);
  assert.deepEqual(
    pair.ends.map(({ state }) => [state.phase, state.reason, state.ipv4]),
    [
      ["finished", undefined, undefined],
      ["terminating", "deleted-by-peer", undefined],
    ],
  );
  assert.throws(() => pair.send(tcp()), { reason: "not-negotiated" });
});

test("a looped line, a demand for authentication and endless Naks are named", () => {
  const link = new PppLink();
  const queue = link.start(0).line;
  for (const bytes of queue) queue.push(...link.receive(bytes, 0).line);
  assert.equal(link.state.reason, "looped-back");

  const strict = new Scripted();
  assert.deepEqual(strict.tell(control(LCP, REQUEST, 7, "0304c023")), [control(LCP, REJECT, 7, "0304c023")]);
  strict.open(LCP).tell(control(LCP, 5, 8));
  assert.equal(strict.link.state.reason, "authentication-required");

  const stubborn = new Scripted();
  times(31, () => stubborn.answer(LCP, NAK, "050600000001"));
  assert.equal(stubborn.link.state.reason, "no-proposal-chosen");
});

test("echoes are answered, unknown codes and protocols rejected, and a rejected protocol given up", () => {
  const peer = new Scripted().open(LCP);
  const magic = /0506(.{8})/.exec(peer.optionsOf(LCP))[1];
  assert.deepEqual(peer.tell(control(LCP, 9, 3, "00000000abcd")), [control(LCP, 10, 3, `${magic}abcd`)]);
  assert.deepEqual(peer.tell(control(LCP, 99, 3)), [control(LCP, 7, 1, "63030004")]);
  assert.deepEqual(peer.tell("80fd01010004"), [control(LCP, 8, 2, "80fd01010004")]);
  peer.open(IPCP).tell(control(LCP, 8, 4, peer.requests[IPV6CP]));
  assert.equal(peer.link.deadlineMs, undefined);
});

test("the peer's character map, MRU and field compression shape what is sent", () => {
  const sent = (options) =>
    toHex(new Scripted().open(LCP, options).open(IPCP).link.send(fromHex("45 11 12 7e"), 0).line[0]);
  assert.match(sent(""), /^7eff7d237d2021457d317d327d5e/);
  assert.match(sent("020600020000 0702 0802"), /^7e21457d31127d5e/);
  const { link } = new Scripted().open(LCP, "01040200").open(IPCP);
  assert.equal(link.state.mtu, 512);
  assert.throws(() => link.send(udp({ data: Buffer.alloc(485) }), 0), { reason: "too-long" });
});

test("bad frames and packets are refused by name", () => {
  const { link } = new Scripted();
  const cases = [
    [fromHex("7e 41 42 43 44 7e"), "bad-frame-check"],
    [fromHex("7e 41 7d 7e"), "frame-aborted"],
    [fromHex("7e 41 7e"), "truncated"],
    [frame(Buffer.alloc(2000, 0x41)), "too-long"],
    [frame("c021 01 01 0009"), "truncated"],
    [frame(control(LCP, REQUEST, 1, "0100")), "malformed"],
    [frame(control(LCP, ACK, 1, "0702")), "unexpected-reply"],
    [frame([0, 0x21, ...tcp()]), "not-negotiated"],
  ];
  for (const [bytes, reason] of cases) assert.deepEqual(link.receive(bytes, 0).refusals, [reason]);
});

test("every LCP, IPCP and IPV6CP packet of two routers' negotiations parses", { skip: needsShared() }, async () => {
  const answers = new Set();
  for (const file of ["PPP_negotiation.cap", "PPPoE_Dual-Stack_IPv4_IPv6-with_DHCPv6.cap"]) {
    for await (const { bytes, problem } of readPackets(sharedPath("vectors", "ppp", file), { content: "ppp" })) {
      const hex = toHex(bytes);
      const protocol = hex.slice(0, 4);
      if (problem || ![LCP, IPCP, IPV6CP].includes(protocol)) continue;
      const peer = new Scripted({ remoteAddress: undefined }).open(LCP);
      const reply = peer.tell(hex).findLast((sent) => sent.startsWith(protocol));
      // Replies to the other router's requests are well formed, but not meant for us.
      assert.deepEqual(
        peer.refusals.filter((reason) => reason !== "unexpected-reply"),
        [],
        hex,
      );
      if (bytes[2] !== REQUEST) continue;
      answers.add(reply.slice(0, 6));
      if (reply.startsWith(`${protocol}02`)) assert.ok(hex.slice(6).startsWith(reply.slice(6)));
    }
  }
  assert.deepEqual([...answers].sort(), ["802102", "802104", "805702", "c02102", "c02104"]);
});
