import assert from "node:assert/strict";
import { it } from "node:test";
import { benchConnection, datagram, pattern } from "../../dist/host/bench/workload.js";
import { buildFirmware } from "../../dist/host/firmware/build.js";
import { boardStation } from "../../dist/host/sim/board-station.js";
import { Simulation } from "../../dist/host/sim/simulation.js";
import { run } from "../../dist/host/firmware/tools.js";
import { needsCompilers } from "./probe.js";

// A finding ends the process, and with it the simulation.
it("the native firmware carries datagrams both ways under ASan and UBSan", { skip: needsCompilers() }, async () => {
  const { file } = await buildFirmware({ board: "native", sanitize: true });
  assert.match(await run("readelf", ["--dynamic", file]), /libasan[^]*libubsan/);

  const sent = [0, 16, 1232].flatMap((length) => ["up", "down"].map((way) => datagram(way, pattern(length))));
  const delivered = [];
  const simulation = await Simulation.start(benchConnection(), {
    device: boardStation("native", { sanitize: true }),
    onPacket: (packet) => delivered.push(Buffer.from(packet)),
  });
  try {
    for (const packet of sent) await simulation.send(packet);
    await simulation.finish();
  } finally {
    await simulation.close();
  }
  assert.deepEqual(delivered, sent);
});
