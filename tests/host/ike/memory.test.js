import assert from "node:assert/strict";
import { test } from "node:test";
import { useCheckedCore } from "../../support/fuzz.js";
import { connectionOf, Pair, SITES, udp } from "../../support/pair.js";

useCheckedCore("endpoint");

const LINK_ADDRESS = 1;
const [SECOND, HOUR] = [1000, 3_600_000];
/** Blocks are multiples of eight bytes, so ARENA_STEP=8 fails every allocation in turn. */
const STEP = Number(process.env.ARENA_STEP ?? 96);
const CONNECTION = connectionOf({ ...SITES, pfs: "yes", "x-radio-region": "none" });
const UP = udp({ from: "2001:db8:1::1", to: "2001:db8:2::1" });
const DOWN = udp({ from: "2001:db8:2::1", to: "2001:db8:1::1" });

/** Takes all of the arena but `spare` bytes. Returns the function that gives it back. */
function starve({ core: { exports } }, spare) {
  const left = exports.allocateBuffer(spare);
  const taken = [];
  for (let size = 1 << 18; size >= 1; size >>= 1) {
    for (let block; (block = exports.allocateBuffer(size));) taken.push(block);
  }
  exports.releaseBuffer(left);
  return () => taken.forEach((block) => exports.releaseBuffer(block));
}

/** What to rekey, if anything, and the event that shows success. */
const EXCHANGES = {
  "a handshake": { event: "child-created" },
  "a child rekey": { rekey: "child", event: "child-closed" },
  "an IKE rekey": { rekey: "ike", event: "ike-rekeyed" },
};

/** Runs an exchange while one end is short of memory, and says whether it went through at once. */
function runStarved({ rekey, event }, role, spare) {
  const pair = rekey ? Pair.connected(CONNECTION) : new Pair(CONNECTION);
  const relieve = starve(pair[role].endpoint, spare);
  if (rekey) pair.device.endpoint.rekey(LINK_ADDRESS, rekey);
  pair.run(2 * SECOND);
  const done = [pair.device, pair.gateway].every(
    (end) =>
      end.status.child &&
      !end.status.busy &&
      end.reported(event).length > 0 &&
      end.reported("negotiation-failed").length === 0,
  );
  pair.run(15 * SECOND);
  relieve();
  return { pair, done };
}

for (const [name, exchange] of Object.entries(EXCHANGES)) {
  for (const role of ["device", "gateway"]) {
    test(`a ${role} that runs out of memory anywhere in ${name} recovers and leaks nothing`, () => {
      const unused = new Pair(CONNECTION)[role].endpoint;
      unused.removePeer(LINK_ADDRESS);
      for (let spare = 0; ; spare += STEP) {
        const { pair, done } = runStarved(exchange, role, spare);
        pair.run(HOUR).up(UP);
        pair.down(DOWN);
        assert.deepEqual([pair.gateway.packets.length, pair.device.packets.length], [1, 1], `with ${spare} bytes`);
        pair[role].endpoint.removePeer(LINK_ADDRESS);
        assert.equal(pair[role].endpoint.memoryInUse, unused.memoryInUse, `with ${spare} bytes`);
        if (done) return assert.ok(spare > 0, "memory never ran out");
      }
    });
  }
}
