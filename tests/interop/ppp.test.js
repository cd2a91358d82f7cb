/** `thinwire ppp` over a pty, with the kernel's TCP on top: against itself, and against slirp. */
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { SCHEMES } from "../../dist/host/core/schemes.js";
import { SeededRandom } from "../../dist/host/sim/random.js";
import { unframe } from "../host/ppp/support.js";
import { cliPath, needsProgram, scratchFolder } from "../support/environment.js";
import { Namespace, needsNamespaces } from "../support/namespace.js";
import { until } from "../support/processes.js";

const skip = needsNamespaces() || needsProgram("socat");
const TEXT = Buffer.from(new SeededRandom(1).bytes(60_000))
  .toString("latin1")
  .replace(/[\x80-\xff]/g, "~");
const digest = (text) => createHash("sha256").update(text).digest("hex");

/** A pty whose other end is `far`, in socat's terms. What passes is recorded in each direction. */
async function cable(namespace, far) {
  const folder = scratchFolder();
  const [port, farPort, sent, received] = ["near", "far", "sent", "received"].map((name) => join(folder, name));
  const pty = (link) => `pty,rawer,link=${link}`;
  namespace.start(["socat", "-r", sent, "-R", received, pty(port), far ?? pty(farPort)], {
    env: { ...process.env, HOME: folder },
  });
  await until(() => existsSync(port) && (far || existsSync(farPort)));
  return { port, farPort, sent, received };
}

function countFrames(file, ...protocols) {
  const line = readFileSync(file);
  const frames = unframe(line.subarray(line.indexOf(0x7e), line.lastIndexOf(0x7e)));
  return frames.filter((hex) => protocols.includes(hex.slice(0, 4))).length;
}

async function echoes(client, address) {
  const { stdout, stderr } = await client.run(["socat", "-t", "30", "-", `TCP:${address}:7,retry=50,interval=0.1`], {
    input: TEXT,
  });
  assert.equal(digest(stdout), digest(TEXT), stderr);
}

/** With timestamps, every segment's options differ, and VJ can compress none. */
function withoutTimestamps(context) {
  const namespace = new Namespace(context);
  return namespace.run(["sh", "-c", "echo 0 > /proc/sys/net/ipv4/tcp_timestamps"]).then(() => namespace);
}

const ppp = (namespace, ...args) => namespace.start([process.execPath, cliPath, "ppp", "--tun", "ppp0", ...args]);

for (const scheme of SCHEMES) {
  test(`two ends negotiate ${scheme} over a pty and carry TCP`, { skip }, async (context) => {
    const [left, right] = [await withoutTimestamps(context), new Namespace(context)];
    const { port, farPort, sent } = await cable(left);
    const ends = [
      ppp(left, port, "--scheme", scheme, "--local", "10.0.0.1", "--remote", "10.0.0.2"),
      ppp(right, farPort),
    ];
    right.start(["socat", "-t", "30", "TCP6-LISTEN:7,fork,ipv6only=0", "EXEC:cat"]);
    for (const end of ends) await end.prints(new RegExp(`IPv4 is up.*sending ${scheme}; receiving ${scheme}\n`));
    await echoes(left, "10.0.0.2");
    const [, linkLocal] = await ends[1].prints(/IPv6 is up on ppp0: (\S+),/);
    await echoes(left, `[${linkLocal}%ppp0]`);

    assert.equal((await ends[0].stop()).status, 0);
    assert.equal((await ends[1].ended).status, 0);
    assert.doesNotMatch(ends[1].stderr, /checksum|context|crc/);
    assert.ok(countFrames(sent, "0003", "002d", "0063") > 30);
  });
}

test(
  "slirp negotiates VJ, and each end reads the other's compressed TCP",
  { skip: skip || needsProgram("slirp-fullbolt", "slirp") },
  async (context) => {
    const [near, far] = [await withoutTimestamps(context), new Namespace(context)];
    const { port, sent, received } = await cable(far, "EXEC:slirp-fullbolt -P,pty,rawer");
    far.start(["socat", "-t", "30", "TCP4-LISTEN:7,fork,bind=127.0.0.1", "EXEC:cat"]);
    const end = ppp(near, port, "--remote", "10.0.2.2");
    await end.prints(/IPv4 is up.*10\.0\.2\.15.*sending vj; receiving vj\n/);
    // To slirp, 10.0.2.2 is its own host's loopback: that of a namespace with no other interface.
    await echoes(near, "10.0.2.2");
    for (const file of [sent, received]) assert.ok(countFrames(file, "002d") > 30);
  },
);
