/** Linux's TCP at both ends, with the gateway daemon and a device between them. */
import assert from "node:assert/strict";
import { test } from "node:test";
import { fileURLToPath } from "node:url";
import { SeededRandom } from "../../../dist/host/sim/random.js";
import { writeFiles } from "../../host/config/support.js";
import { startGateway } from "../../support/devices.js";
import { needsProgram, toHex } from "../../support/environment.js";
import { Namespace, needsNamespaces } from "../../support/namespace.js";
import { confText } from "../../support/pair.js";

const skip = needsNamespaces() || needsProgram("socat");
const DEVICE = fileURLToPath(new URL("device.js", import.meta.url));
const TEXT = toHex(new SeededRandom(1).bytes(32 * 1024));
/** So that a segment fits one frame at SF7, with ROHC or without. */
const MSS = "mss=200";
/** One address at each end, which is the best case for the SCHC rule. */
const SETTINGS = {
  left: "cafe::102",
  right: "cafe::2",
  leftsubnet: "2001:db8:1::1/128",
  rightsubnet: "2001:db8:2::1/128",
  leftprotoport: "tcp",
  rightprotoport: "tcp",
  "x-radio-region": "none",
};

async function upload(context, settings) {
  const conf = writeFiles({
    "ipsec.conf": confText({ ...SETTINGS, ...settings }),
    "ipsec.secrets": ': PSK "a test key, public by design"',
  });
  const [field, office] = [new Namespace(context), new Namespace(context)];
  field.connect("fd00::2/64", office, "fd00::1/64");
  office.ip("address add 2001:db8:2::1 dev lo");
  await startGateway(context, [conf, "--tun", "--radio", "local:[fd00::1]", "--no-monitor"], office);
  const server = office.start(["socat", "-d", "-d", "-u", `TCP6-LISTEN:8000,${MSS}`, "-"]);
  const device = field.start([process.execPath, DEVICE, conf, "fd00::1"]);
  await Promise.all([server.prints(/listening on/), device.prints(/child-created/)]);

  await field.run(["socat", "-u", "-", `TCP6:[2001:db8:2::1]:8000,${MSS}`], { input: TEXT });
  assert.equal((await server.ended).stdout, TEXT);
  const totals = JSON.parse((await device.stop()).stdout);
  const overhead = (totals.frameBytes - totals.payloadBytes) / totals.packets;
  context.diagnostic(`${JSON.stringify(settings)}: ${overhead.toFixed(1)} bytes a packet, ${JSON.stringify(totals)}`);
  return { ...totals, overhead };
}

test(
  "a TCP transfer through the gateway arrives whole, in fewer bytes with ROHC",
  { skip, timeout: 120_000 },
  async (context) => {
    const schc = await upload(context, { "x-rohc": "no" });
    const rohc = await upload(context, { "x-rohc": "yes" });
    assert.deepEqual([schc.rohc, rohc.rohc], [false, true]);
    assert.equal(rohc.counters["rohc-failed"], undefined);
    assert.ok(rohc.overhead < 0.75 * schc.overhead);
  },
);
