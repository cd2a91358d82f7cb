/** Fuzzes IKE behind its encryption: the peer holds the keys, so every mutation passes the ICV. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { fuzz, useCheckedCore } from "../../support/fuzz.js";
import { udp } from "../../support/pair.js";
import { chain, Exchange, join } from "./messages.js";
import { allScenes } from "./scenes.js";

useCheckedCore("endpoint");

const LINK_ADDRESS = 1;
const MOST_FRAMES = 64;
const PACKETS = [
  udp({ from: "2001:db8:1::1", to: "2001:db8:2::1" }),
  udp({ from: "2001:db8:2::1", to: "2001:db8:1::1" }),
];

/** Putting the module's memory back is far quicker than another handshake. */
function freeze(scene) {
  const { endpoint } = scene.peer.end;
  const saved = endpoint.core.memory.slice();
  const restore = () => endpoint.core.memory.set(saved);
  const inUse = endpoint.memoryInUse;
  endpoint.removePeer(LINK_ADDRESS);
  return { ...scene, endpoint, restore, heldByPeer: inUse - endpoint.memoryInUse };
}

/** A message is mutated whole, or in one payload's body so that its chain stays sound. */
function targetsOf(scene) {
  return scene.messages.flatMap((message) => {
    const { first, bytes } = chain(message.payloads);
    const whole = {
      sample: join([first], bytes),
      rebuild: (input) => ({ first: input[0] ?? 0, bytes: input.subarray(1) }),
    };
    const bodies = (Array.isArray(message.payloads) ? message.payloads : []).map((payload, index) => ({
      sample: payload.body,
      rebuild: (body) => message.payloads.with(index, { ...payload, body }),
    }));
    return [whole, ...bodies].map((target) => ({ ...target, scene, message }));
  });
}

function deliver({ peer }, { exchange, request, sa = peer.sa }, payloads, later = 0) {
  if (exchange === Exchange.Init) return peer.wire.deliver(peer.initMessage(payloads, request));
  return peer.wire.deliver(
    sa.encrypt({ exchange, response: !!request, id: request?.id ?? sa.nextId + later }, payloads),
  );
}

/** Takes what the endpoint sends, now and at its next few deadlines. */
function drain(endpoint, now, deadlines) {
  for (let left = deadlines; ; left--) {
    for (let frames = 0; endpoint.nextFrame(); frames++) assert.ok(frames < MOST_FRAMES, "it never stops sending");
    assert.ok(endpoint.deadline > now, "its timer spins");
    if (left === 0 || endpoint.deadline === Infinity) return;
    endpoint.advance((now = endpoint.deadline));
  }
}

test("no authentic message, in any state, traps, spins or leaks", async (context) => {
  const targets = allScenes().map(freeze).flatMap(targetsOf);
  const outcomes = {};
  const run = (input, index, random) => {
    const { scene, message, rebuild } = targets[index];
    const { endpoint, peer } = scene;
    scene.restore();
    const before = endpoint.memoryInUse;
    const outcome = deliver(scene, message, rebuild(input)) ?? "accepted";
    outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    drain(endpoint, peer.wire.pair.now, 0);
    if (random.chance(1 / 4)) {
      const next = scene.messages[random.below(scene.messages.length)];
      deliver(scene, next, next.payloads, message.request ? 0 : 1);
    }
    for (const packet of PACKETS) endpoint.send(packet);
    drain(endpoint, peer.wire.pair.now, random.chance(1 / 16) ? 12 : 0);
    endpoint.removePeer(LINK_ADDRESS);
    // The count of bytes is not restored with the memory, so it drifts and wraps.
    assert.equal((before - endpoint.memoryInUse) | 0, scene.heldByPeer, `memory leaks when ${scene.name}`);
    peer.end.traces.length = peer.end.refusals.length = 0;
  };
  await fuzz(
    targets.map(({ sample }) => sample),
    run,
    4000,
  );
  context.diagnostic(JSON.stringify(outcomes));
  for (const deep of [
    "accepted",
    "malformed",
    "no-proposal-chosen",
    "selectors-unacceptable",
    "authentication-failed",
  ]) {
    assert.ok(outcomes[deep] > 0, `no input got as far as ${deep}`);
  }
});
