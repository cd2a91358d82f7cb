/** The board's image with ROHC's RTP and UDP profiles, in QEMU, against a gateway that has every profile. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { buildFirmware } from "../../dist/host/firmware/build.js";
import { boardStation } from "../../dist/host/sim/board-station.js";
import { Simulation } from "../../dist/host/sim/simulation.js";
import { DOWN, ROHC, segment, voice } from "../host/rohc-ipsec/support.js";
import { connectionOf } from "../support/pair.js";
import { needsQemu } from "./probe.js";

const skip = needsQemu();
/** The STM32F411RE has 128 KB of RAM. Its linker script refuses an image that overflows the flash. */
const RAM_BYTES = 128 * 1024;
/** This packet limit brings two rekeys during the call. */
const connection = connectionOf(ROHC);
connection.lifetimes = { ...connection.lifetimes, childPackets: 60 };

test("the image with ROHC fits the board", { skip }, async (context) => {
  const { features, flashBytes, ramBytes } = await buildFirmware({ connection });
  assert.deepEqual(features, ["aes-ccm", "x25519", "rohc"]);
  assert.ok(ramBytes <= RAM_BYTES / 2);
  context.diagnostic(`${flashBytes} bytes of flash, ${ramBytes} of RAM`);
});

async function carry(packets, device) {
  const [delivered, frames] = [[], []];
  const simulation = await Simulation.start(connection, {
    seed: 1,
    device,
    onPacket: (packet) => delivered.push(packet),
    onFrame: (frame) => frames.push(frame),
  });
  try {
    for (const packet of packets) assert.equal(await simulation.send(packet), undefined);
    const { refusals } = await simulation.finish();
    assert.deepEqual(refusals, {});
    assert.deepEqual(delivered, packets);
    return frames;
  } finally {
    await simulation.close();
  }
}

const bothWays = (count, make) => Array.from({ length: count }, (_, i) => [make(i), make(i, DOWN)]).flat();
const lengths = (frames, kind) => frames.filter((frame) => frame.kind === kind).map(({ bytes }) => bytes.length);

test("in QEMU it carries a call both ways through rekeys, and TCP without ROHC", { skip }, async () => {
  const call = bothWays(110, (i, way) => voice(i, { way }));
  const crowd = bothWays(12, (i, way) => voice(0, { way, port: 6000 + 2 * i }));
  const tcp = bothWays(2, (i, way) => segment(i, { way }));
  const frames = await carry([...call, ...crowd, ...tcp], boardStation("qemu"));

  const data = lengths(frames, "data");
  // Link address, ESP header, UO-0, UDP checksum, speech, ROHC ICV and ICV.
  assert.ok(data.filter((length) => length === 1 + 2 + 1 + 2 + 20 + 4 + 8).length > 0.85 * call.length);
  // The fallback rule sends both interface identifiers and Next Header; TCP's header travels whole.
  assert.deepEqual(
    data.filter((length) => length > 120),
    Array(4).fill(1 + 2 + 17 + 20 + 100 + 8),
  );
  // The two builds differ in their profiles, and their messages are compact all the same.
  assert.ok(lengths(frames, "ike").length >= 4 + 2 * 4);
  assert.ok(Math.max(...lengths(frames, "ike")) < 80);
});
