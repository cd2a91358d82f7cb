import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { needsShared, scratchFolder, sharedPath, thinwire, toHex } from "../../support/environment.js";
import { restlessFlow } from "../../support/tcp-packets.js";
import { flowsOf, packetsOf } from "../../support/rohc-vectors.js";
import { restlessCall, roundTrip, SERIAL_SCHEMES, tcp, times } from "../../support/serial-flows.js";

const lines = (packets) => packets.map((packet) => `${toHex(packet)}\n`).join("");

test("every flow of the ROHC library's captures round-trips under each scheme", { skip: needsShared() }, () => {
  const flows = ["rfc3095", "rfc4019", "rfc6846"].flatMap(flowsOf);
  assert.ok(flows.length > 70);
  flows.forEach((flow, i) => {
    const packets = packetsOf(flow);
    for (const scheme of SERIAL_SCHEMES) roundTrip(scheme, packets, { largeCids: i % 2 === 1 });
  });
});

test("traffic in which everything changes round-trips under each scheme", () => {
  const random = new SeededRandom(3);
  for (let run = 0; run < 20; run++) {
    const packets = [...restlessFlow(random, 150), ...restlessCall(random, 150)];
    for (const scheme of SERIAL_SCHEMES) roundTrip(scheme, packets);
  }
});

test("the commands round-trip hex lines, where frames start with their PPP protocol", () => {
  const input = lines(times(3, (id) => tcp({ id, ack: id })));
  for (const [scheme, start] of [
    ["vj", "002f45"],
    ["iphc", "006145"],
    ["rohc", "fd06"],
  ]) {
    const compressed = thinwire(["compress", "--scheme", scheme], { input }).stdout;
    assert.ok(compressed.startsWith(start));
    assert.equal(thinwire(["decompress", "--scheme", scheme], { input: compressed }).stdout, input);
  }
});

test("the commands round-trip a capture, even of packets that are not IP", { skip: needsShared() }, () => {
  const file = join(scratchFolder(), "compressed.pcap");
  const source = sharedPath("vectors", "rohc", "rfc3095", "unknown", "source.pcap");
  assert.equal(thinwire(["compress", "--scheme", "ecrtp", source, file]).status, 0);
  assert.equal(thinwire(["decompress", "--scheme", "ecrtp", file]).stdout, lines(packetsOf("rfc3095/unknown")));
});

test("decompress names a bad packet, skips PPP's own, and goes on", () => {
  const input = `c02109010008 00000000\n0069 00 01\n0021${toHex(tcp())}\n`;
  const { status, stdout, stderr } = thinwire(["decompress", "--scheme", "crtp"], { input });
  assert.deepEqual([status, stdout], [1, lines([tcp()])]);
  assert.match(stderr, /packet 2: no-context/);
});
