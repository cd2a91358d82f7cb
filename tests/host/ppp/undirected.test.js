import assert from "node:assert/strict";
import { test } from "node:test";
import { createCompressor } from "../../../dist/host/core/schemes.js";
import { createUndirectedDecoder } from "../../../dist/host/ppp/undirected.js";
import { toHex } from "../../support/environment.js";
import { tcp, times, udp } from "../../support/serial-flows.js";
import { ipv4, segment } from "../../support/tcp-packets.js";

/** Swaps the addresses and the ports, which changes no checksum. */
function reversed(packet) {
  const parts = [0, 12, 16, 20, 22, 24].map((start, index, starts) => packet.subarray(start, starts[index + 1]));
  return Object.assign(Buffer.concat([0, 2, 1, 4, 3, 5].map((index) => parts[index])), { goesBack: true });
}

/** For each packet that is not lost, "ok" or the reason for its refusal. */
function outcomes(scheme, packets, lost) {
  const [forth, back] = times(2, () => createCompressor(scheme));
  const decoder = createUndirectedDecoder(scheme);
  return packets.flatMap((packet, index) => {
    const frame = (packet.goesBack ? back : forth).compress(packet);
    try {
      return index === lost ? [] : toHex(decoder.decompress(frame)) === toHex(packet) ? "ok" : "wrong";
    } catch (error) {
      return error.reason;
    }
  });
}

const exchange = (port, i) => [
  tcp({ port, id: i, seq: 10 * i, payload: 10 }),
  reversed(tcp({ port, id: i, seq: 5000, ack: 10 * i + 10, window: 100 })),
];

test("VJ: connections in both directions are told apart by the TCP checksum", () => {
  const packets = times(6, (i) => [1, 2].flatMap((port) => exchange(port, i))).flat();
  assert.deepEqual(new Set(outcomes("vj", packets)), new Set(["ok"]));
});

test("VJ: frames after a missing one are refused, and the other direction goes on", () => {
  const packets = times(3, (i) => exchange(1, i)).flat();
  assert.deepEqual(outcomes("vj", packets, 2), ["ok", "ok", "ok", "checksum-mismatch", "ok"]);
});

test("VJ: a frame that fits both directions is refused", () => {
  const idle = [tcp({ seq: 1, ack: 2 }), reversed(tcp({ seq: 2, ack: 1 }))];
  const packets = [...idle, tcp({ id: 1, seq: 1, ack: 2, payload: 1 })];
  assert.deepEqual(outcomes("vj", packets), ["ok", "ok", "ambiguous-direction"]);
});

test("VJ: one direction whose checksums were never right is still restored", () => {
  const packets = times(3, (id) => segment({ layers: [ipv4({ id })], ack: id }));
  assert.deepEqual(outcomes("vj", packets), ["ok", "ok", "ok"]);
});

test("IPHC and CRTP: no frame is guessed at once both directions share a CID", () => {
  for (const scheme of ["iphc", "crtp"]) {
    const packets = [udp({ id: 0 }), udp({ id: 1 }), reversed(udp()), udp({ id: 2 }), udp({ id: 3 })];
    const results = outcomes(scheme, packets);
    assert.deepEqual(results.slice(0, 3), ["ok", "ok", "ok"]);
    assert.equal(results.at(-1), "ambiguous-direction");
  }
});
