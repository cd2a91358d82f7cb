import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { createDecipheriv } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readPackets } from "../../../dist/host/capture/read.js";
import {
  cliPath,
  needsProgram,
  needsShared,
  scratchFolder,
  sharedPath,
  thinwire,
  toHex,
} from "../../support/environment.js";
import { BEST, confText, downlink, udp } from "../../support/pair.js";

const folder = scratchFolder();
const path = (name) => join(folder, name);
writeFileSync(path("ipsec.secrets"), ': PSK "a test key, public by design"\n');

function confOf(settings) {
  writeFileSync(path("ipsec.conf"), confText({ ...BEST, ...settings }));
  return path("ipsec.conf");
}

function simulate(conf, options, input) {
  const { status, stdout, stderr } = thinwire(["simulate", conf, "--json", ...options], { input });
  assert.equal(status, 0, stderr);
  return JSON.parse(stdout);
}

async function packetsIn(file) {
  const packets = [];
  for await (const { bytes } of readPackets(file)) packets.push(toHex(bytes));
  return packets;
}

const framesIn = (file) => readFileSync(file, "utf8").trim().split("\n").map(JSON.parse);

test("node:crypto decrypts the frames of --frames from --keys alone", async () => {
  const summary = simulate(confOf({}), [
    "--count",
    "20",
    "--payload",
    "9",
    "--frames",
    path("frames"),
    "--keys",
    path("keys"),
    "--output",
    path("out"),
  ]);
  assert.deepEqual([summary.sent, summary.delivered], [20, 20]);
  const keys = JSON.parse(readFileSync(path("keys"), "utf8"));
  assert.deepEqual(
    keys.map(({ direction }) => direction),
    ["up", "down"],
  );
  const payloads = framesIn(path("frames"))
    .filter(({ kind }) => kind === "data")
    .map(({ hex }, index) => {
      const sequence = (index + 1).toString(16).padStart(8, "0");
      const bytes = (text) => Buffer.from(text, "hex");
      const decipher = createDecipheriv(
        "aes-128-ccm",
        bytes(keys[0].encryption_key),
        bytes(`${keys[0].salt}00000000${sequence}`),
        { authTagLength: 8 },
      );
      decipher.setAuthTag(bytes(hex.slice(-16))).setAAD(bytes(keys[0].spi + sequence), { plaintextLength: 9 });
      return decipher.update(hex.slice(6, -16), "hex", "hex") + decipher.final("hex");
    });
  assert.deepEqual(
    payloads,
    (await packetsIn(path("out"))).map((packet) => packet.slice(96)),
  );
});

test('the SA of the thesis carries "PAYLOAD" both ways', { skip: needsShared() }, async () => {
  const packets = [udp, downlink].map((make) => toHex(make({ payload: "PAYLOAD" })));
  const { data } = simulate(
    sharedPath("scenarios/thesis.conf"),
    ["--input", "-", "--output", path("out")],
    packets.join("\n"),
  );
  assert.deepEqual(await packetsIn(path("out")), packets);
  // Link address, RuleID, SPI and sequence bits, IV, one block, ICV.
  assert.equal(data.bytes, 2 * (1 + 1 + 1 + 16 + 16 + 12));
});

test("the 10,000 packets of the LwM2M capture arrive bit for bit in strict mode", { skip: needsShared() }, async () => {
  const capture = sharedPath("vectors/schc/public/microschc/leshan-thermostat-readings.pcapng");
  assert.equal(
    simulate(sharedPath("scenarios/lwm2m.conf"), ["--mode", "strict", "--input", capture, "--output", path("out")])
      .delivered,
    10_000,
  );
  assert.deepEqual(await packetsIn(path("out")), await packetsIn(capture));
});

test("a terminal gets a progress bar", { skip: needsProgram("script", "bsdutils") }, () => {
  const command = [process.execPath, cliPath, "simulate", confOf({}), "--count", "50"]
    .map((word) => `'${word}'`)
    .join(" ");
  assert.match(
    spawnSync("script", ["-qec", command, "/dev/null"], { encoding: "utf8" }).stdout,
    /█{30} 100 % {2}50\/50 packets/,
  );
});

test("one seed gives one run, and another gives another", () => {
  const run = (seed) => (
    simulate(confOf({}), ["--loss", "0.3", "--seed", seed, "--frames", path("frames")]),
    framesIn(path("frames"))
  );
  const first = run("7");
  assert.ok(first.some(({ lost }) => lost));
  assert.deepEqual(run("7"), first);
  assert.notDeepEqual(run("8"), first);
});

test("a packet that the SA does not cover is named, the rest go on, and the job fails", () => {
  const input = [udp(), udp({ sourcePort: 1 }), udp()].map(toHex).join("\n");
  const { status, stdout, stderr } = thinwire(["simulate", confOf({}), "--input", "-", "--json"], { input });
  assert.deepEqual([status, JSON.parse(stdout).delivered], [1, 2]);
  assert.match(stderr, /packet 2: no-policy/);
});

test("a failed handshake is named and leaves no file, and wrong usage has status 2", () => {
  const { status, stderr } = thinwire(["simulate", confOf({}), "--loss", "1", "--frames", path("never")]);
  assert.deepEqual([status, existsSync(path("never"))], [1, false]);
  assert.match(stderr, /handshake failed: timed-out/);
  assert.equal(thinwire(["simulate", confOf({}), "--drop", "9-3"]).status, 2);
});

for (const [name, settings, espOpens] of [
  ["the default suites", {}, false],
  ["AES-CBC and SHA-1", { type: "tunnel", ike: "aes-sha1", esp: "aes128-sha1" }, true],
  ["AES-GCM with PFS", { ike: "aes256gcm16-prfsha256-ecp256", esp: "aes128gcm16iiv", pfs: "yes" }, true],
]) {
  test(`tshark decodes and decrypts the expanded messages of ${name}`, { skip: needsProgram("tshark") }, () => {
    const conf = confOf({ ...settings, salifetime: "2m", ikelifetime: "4m" });
    const summary = simulate(conf, ["--count", "120", "--payload", "12", "--wireshark", path("wireshark")]);
    const fields = [
      "isakmp.exchangetype",
      "isakmp.typepayload",
      "isakmp.id.data.key_id",
      "esp.icv_good",
      "_ws.expert.severity",
    ];
    const { stdout } = spawnSync(
      "tshark",
      [
        "-r",
        path("wireshark/expanded.pcap"),
        "-d",
        "udp.port==12345,data",
        "-T",
        "fields",
        ...fields.flatMap((field) => ["-e", field]),
      ],
      {
        encoding: "utf8",
        env: { ...process.env, WIRESHARK_CONFIG_DIR: path("wireshark") },
      },
    );
    const rows = stdout
      .split("\n")
      .slice(0, -1)
      .map((line) => line.split("\t"));
    const ike = rows.filter(([exchange]) => exchange !== "");
    assert.deepEqual(
      rows.filter((row) => row[4] !== ""),
      [],
      "tshark has complaints",
    );
    assert.ok(summary.events["ike-rekeyed"] > 0 && summary.events["child-closed"] > 0);
    assert.deepEqual(
      ike.slice(0, 4).map(([exchange]) => exchange),
      ["34", "34", "35", "35"],
    );
    assert.equal(Buffer.from(ike[2][2].replaceAll(":", ""), "hex").toString(), "node-001");
    // A CREATE_CHILD_SA message holds an SA and a nonce, or else is the refusal of a crossing rekey.
    for (const [exchange, payloads] of ike) if (exchange === "36") assert.match(payloads, /^46,(.*33,.*40|41$)/);
    assert.ok(ike.some(([, payloads]) => payloads === "46,42"));
    if (espOpens) assert.equal(rows.filter((row) => row[3] === "1").length, 120);
  });
}
