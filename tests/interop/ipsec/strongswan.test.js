import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { BEST, connectionOf, SITES, udp } from "../../support/pair.js";
import { until } from "../../support/processes.js";
import { needsStrongSwan, StrongSwan } from "../../support/strongswan.js";
import { DAEMON, DEVICE, PORT, Site } from "./site.js";

const SECRET = connectionOf(SITES).keying.secret.toString();
const DEFAULTS = { ike: "aes128ccm8-prfsha256-x25519", esp: "aes128ccm8" };
/** With its headers, the largest packet that a board takes. */
const LONGEST_PAYLOAD = 1232;

/** Between them, every transform that both we and this strongSwan have, with both AES key lengths. */
const SUITES = [
  DEFAULTS,
  { ike: "aes256ccm8-prfsha1-ecp256", esp: "aes256ccm8" },
  { ike: "aes128gcm16-prfsha256-x25519", esp: "aes128gcm16" },
  { ike: "aes256gcm16-prfsha256-modp2048", esp: "aes256gcm16" },
  { ike: "chacha20poly1305-prfsha256-x25519", esp: "chacha20poly1305" },
  { ike: "aes128-sha1-modp2048", esp: "aes128-sha1" },
  { ike: "aes256-sha256-ecp256", esp: "aes256-sha256" },
  { ike: "aes128-sha256-ecp256", esp: "aes128-sha256" },
  { ike: "aes128ctr-sha256-x25519", esp: "aes128ctr-sha256" },
  { ike: "aes256ctr-sha1-x25519", esp: "aes256ctr-sha1" },
  { ike: "aes256-sha1-x25519", esp: "null-sha256" },
];

async function start(context, options) {
  const site = await Site.open(context);
  const swan = await StrongSwan.start(site.namespace, {
    local: DAEMON,
    remote: DEVICE,
    secret: SECRET,
    ...DEFAULTS,
    ...options,
  });
  site.daemon = swan;
  return { site, swan };
}

const initiate = (swan) => swan.swanctl("--initiate", "--child", "data", "--timeout", "30");

/** strongSwan answers before it has installed an SA, and switches to a new one only when the old is deleted. */
function sendsWithOurSa({ site, swan }) {
  const spi = () => site.device.status.child?.inboundSpi.toString(16).padStart(8, "0");
  const installed = async () => {
    const listing = await swan.swanctl("--list-sas");
    const settled = !/REKEY|DELETING/.test(listing);
    return settled && new RegExp(`INSTALLED.*\n.*\n.*\n +out ${spi()}`).test(listing);
  };
  return until(installed, () => `strongSwan to install ${spi()}:\n${swan.log}`);
}

async function carriesData(rig, children, options) {
  assert.equal((await rig.site.reports("child-created", children)).length, children);
  await sendsWithOurSa(rig);
  await rig.site.echo(options);
}

/** Rekeys from one side, waits for it, and checks the keys with data. */
async function rekey(rig, side, what) {
  const { site, swan } = rig;
  const count = (kind) => site.device.reported(kind).length;
  const [children, ikeSas] = [count("child-created"), count("ike-rekeyed")];
  if (side === "device") site.device.endpoint.rekey(1, what);
  else await swan.swanctl("--rekey", `--${what}`, what === "ike" ? "peer" : "data");
  if (what === "ike") await site.reports("ike-rekeyed", ikeSas + 1);
  else await site.reports("child-closed", children);
  await carriesData(rig, what === "ike" ? children : children + 1);
}

describe("strongSwan", { skip: needsStrongSwan(), concurrency: 4 }, () => {
  for (const suite of SUITES) {
    test(`carries data with either end as initiator: ${suite.ike} and ${suite.esp}`, async (context) => {
      const rig = await start(context, suite);
      const { site, swan } = rig;
      site.boot(suite);
      await carriesData(rig, 1, { length: LONGEST_PAYLOAD });
      assert.equal(site.device.status.child.mode, "off");
      site.device.endpoint.close(1);
      await site.reports("ike-closed");
      await until(async () => (await swan.swanctl("--list-sas")) === "");

      site.boot(suite, { initiate: false, seed: 2 });
      await initiate(swan);
      await carriesData(rig, 1);
      await swan.swanctl("--terminate", "--ike", "peer");
      assert.deepEqual(await site.reports("ike-closed"), ["deleted-by-peer"]);
    });
  }

  for (const group of [undefined, "x25519"]) {
    test(`rekeys from both sides ${group ? "with" : "without"} forward secrecy`, async (context) => {
      const esp = group ? `${DEFAULTS.esp}-${group}` : DEFAULTS.esp;
      const rig = await start(context, { esp });
      rig.site.boot({ pfs: group ? "yes" : "no" });
      await carriesData(rig, 1);
      // A child rekey from each side follows each IKE rekey, which proves the new SK_d and message IDs.
      for (const ikeSide of [undefined, "strongswan", "device"]) {
        if (ikeSide) await rekey(rig, ikeSide, "ike");
        for (const side of ["device", "strongswan"]) {
          await rekey(rig, side, "child");
          assert.equal(rig.site.suite("esp-keys").group, group);
        }
      }
      assert.deepEqual(rig.site.device.reported("negotiation-failed"), []);
    });
  }

  test("a child that it deletes is made again in the same IKE SA", async (context) => {
    const rig = await start(context);
    rig.site.boot({});
    await carriesData(rig, 1);
    await rig.swan.swanctl("--terminate", "--child", "data");
    await carriesData(rig, 2);
    assert.deepEqual(rig.site.device.reported("child-closed"), ["deleted-by-peer"]);
    assert.equal(rig.site.device.reported("ike-established").length, 1);
  });

  test("its COOKIE is returned", async (context) => {
    const rig = await start(context, { charon: { cookie_threshold: 1 } });
    // A first device falls silent after IKE_SA_INIT, which leaves strongSwan the half-open SA that makes it ask.
    rig.site.boot({});
    rig.site.pair.channel = ({ direction, bytes }) => (direction === "up" ? [bytes] : []);
    await rig.swan.logs(/generating IKE_SA_INIT response/);
    rig.site.boot({}, { seed: 2 });
    await carriesData(rig, 1);
    assert.match(rig.swan.log, /parsed IKE_SA_INIT request 0 \[ N\(COOKIE\) SA KE No/);
  });

  const TWO_GROUPS = { ike: "aes128ccm8-prfsha256-x25519-ecp256", esp: "aes128ccm8-x25519-ecp256" };
  const SECOND_GROUP = { ike: "aes128ccm8-prfsha256-ecp256", esp: "aes128ccm8-ecp256" };

  test("its INVALID_KE_PAYLOAD is followed, in the handshake and in a rekey", async (context) => {
    const rig = await start(context, SECOND_GROUP);
    rig.site.boot(TWO_GROUPS);
    await carriesData(rig, 1);
    await rekey(rig, "device", "child");
    await rekey(rig, "device", "ike");
    assert.match(
      rig.swan.log,
      /generating IKE_SA_INIT response 0 \[ N\(INVAL_KE\)[^]*generating CREATE_CHILD_SA response 2 \[ N\(INVAL_KE\)/,
    );
    assert.deepEqual([rig.site.suite("ike-keys").group, rig.site.suite("esp-keys").group], ["p-256", "p-256"]);
  });

  test("it follows our INVALID_KE_PAYLOAD, in the handshake and in a rekey", async (context) => {
    const rig = await start(context, TWO_GROUPS);
    rig.site.boot(SECOND_GROUP, { initiate: false });
    await initiate(rig.swan);
    await carriesData(rig, 1);
    await rekey(rig, "strongswan", "child");
    assert.match(
      rig.swan.log,
      /parsed IKE_SA_INIT response 0 \[ N\(INVAL_KE\)[^]*parsed CREATE_CHILD_SA response 2 \[ N\(INVAL_KE\)/,
    );
  });

  test("it narrows our selectors, and what it left out is refused", async (context) => {
    const rig = await start(context, { local: { ...DAEMON, selector: `${DAEMON.host}/128[udp/${PORT}]` } });
    rig.site.boot({});
    await carriesData(rig, 1);
    await rekey(rig, "device", "child");
    const elsewhere = udp({ from: DEVICE.host, to: DAEMON.host, destinationPort: PORT + 1 });
    assert.equal(rig.site.device.endpoint.send(elsewhere), "outside-selectors");
  });

  test("we narrow its selectors, and pick from its default proposals", async (context) => {
    const rig = await start(context, { ike: "default", esp: "default" });
    const narrow = { leftsubnet: `${DEVICE.host}/128`, leftprotoport: `udp/${PORT}` };
    rig.site.boot({ ...narrow, esp: "aes128gcm16" }, { initiate: false });
    await initiate(rig.swan);
    await carriesData(rig, 1);
    await rekey(rig, "strongswan", "child");
    assert.ok((await rig.swan.swanctl("--list-sas")).includes(`remote ${DEVICE.host}/128[udp/${PORT}]`));
  });

  test("a tunnel between the outer addresses works, with names as identities", async (context) => {
    const end = ({ address }, id) => ({ address, id, selector: `dynamic[udp/${PORT}]` });
    const rig = await start(context, { local: end(DAEMON, "@server.test"), remote: end(DEVICE, "keyid:node-001") });
    rig.site.boot({ ...BEST, type: "tunnel", leftsubnet: undefined, rightsubnet: undefined, rightid: "@server.test" });
    await carriesData(rig, 1, { from: DEVICE.address, to: DAEMON.address });
  });

  test("liveness checks are answered both ways", async (context) => {
    for (const [ours, theirs, seen] of [
      ["1s", "0s", /parsed INFORMATIONAL request 3 \[ \]/],
      ["0", "1s", /parsed INFORMATIONAL response 1 \[ \]/],
    ]) {
      const { site, swan } = await start(context, { connection: { dpd_delay: theirs } });
      site.boot({ dpddelay: ours });
      await swan.logs(seen);
    }
  });

  test("a wrong key fails in either role", async (context) => {
    const { site, swan } = await start(context, { secret: "another key" });
    site.boot({});
    assert.equal((await site.reports("negotiation-failed"))[0], "authentication-failed");
    site.boot({}, { initiate: false, seed: 2 });
    await assert.rejects(initiate(swan), /received AUTHENTICATION_FAILED/);
    assert.deepEqual(site.device.reported("negotiation-failed"), ["authentication-failed"]);
    assert.equal(site.device.status.authenticated, false);
  });
});
