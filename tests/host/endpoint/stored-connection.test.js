import assert from "node:assert/strict";
import { test } from "node:test";
import { encodeConnection } from "../../../dist/host/core/connection.js";
import { Endpoint } from "../../../dist/host/core/endpoint.js";
import { CoreInstance } from "../../../dist/host/core/instance.js";
import { encodeRadioSettings } from "../../../dist/host/core/radio.js";
import { fromHex, toHex } from "../../support/environment.js";
import { BEST, connectionOf, udp } from "../../support/pair.js";

const [DEVICE, GATEWAY] = ["0102", "0002"].map((end) => `cafe${"0".repeat(24)}${end}`);

/** Laid out from docs/wire-format.md. Boards hold these bytes, so every release must open them. */
const VERSION_1 = fromHex(`
  01 0001 01 00 05
  02 ff ff 00 00 ff 00000000
  00093a80 00015180 ffffffff 00000000
  ${DEVICE} 000c 0b000000 6e6f64652d303031 0028 08 11 0028 3039 3039 ${DEVICE} ${DEVICE}
  ${GATEWAY} 0014 05000000 ${GATEWAY} 0028 08 11 0028 3039 3039 ${GATEWAY} ${GATEWAY}
  0006 0e1000051f00
  000c 1d1000000000 0e1000000000
  0003 6b6579
  0000
  0000`);

const connection = connectionOf(
  { ...BEST, "x-radio-region": "none" },
  { keying: { method: "psk", secret: Buffer.from("key") } },
);

test("a connection is encoded as its page says", () => {
  assert.equal(toHex(encodeConnection(connection, "device")), toHex(VERSION_1));
});

test("a device with a stored connection of version 1 reaches today's gateway", () => {
  const gateway = new Endpoint({ role: "gateway", radio: connection.radio });
  gateway.addPeer(connection);
  const core = new CoreInstance("endpoint", 1 << 16, { host: { trace() {} } });
  const device = core.exports;
  core.lend(encodeRadioSettings(connection.radio), (start, length) => device.open(0, start, length, false, false));
  core.lend(Buffer.alloc(32), device.seed);
  assert.equal(core.lend(VERSION_1, device.addPeer), 0);
  core.lend(udp(), device.send);
  const passUp = () => {
    const length = device.nextFrame();
    return gateway.receive(core.read(device.outputStart(), length));
  };
  for (let exchange = 0; exchange < 2; exchange++) {
    passUp();
    core.lend(gateway.nextFrame(), device.receive);
  }
  assert.deepEqual(passUp(), { packet: udp() });
});
