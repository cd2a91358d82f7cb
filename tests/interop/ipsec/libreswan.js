/** A stock Libreswan in a namespace. Its package conflicts with strongSwan's, so it is unpacked, not installed. */
import { execFileSync } from "node:child_process";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached, keyOf } from "../../../dist/host/firmware/cache.js";
import { needsProgram, scratchFolder } from "../../support/environment.js";
import { needsNamespaces } from "../../support/namespace.js";
import { confText } from "../../support/pair.js";
import { until } from "../../support/processes.js";

const PACKAGES = ["libreswan", "libldns3", "libevent-pthreads-2.1-7", "libnss3-tools"];
const LIBRARIES = "libnss3 libunbound8 libcurl3-nss libevent-core-2.1-7";

export function needsLibreswan() {
  return needsNamespaces() || needsProgram("apt-get", "apt");
}

function unpack() {
  return cached("libreswan", keyOf(PACKAGES, process.arch), async (folder) => {
    execFileSync("apt-get", ["download", ...PACKAGES], { cwd: folder, stdio: "pipe" });
    for (const name of readdirSync(folder)) execFileSync("dpkg", ["-x", name, "."], { cwd: folder });
  });
}

/** Its connection is called "test". It ends with its namespace. */
export class Libreswan {
  /** `settings` are those of an ipsec.conf. */
  static async start(namespace, settings, secret) {
    const [root, folder] = [await unpack(), scratchFolder()];
    const file = (name) => join(folder, name);
    const libraries = readdirSync(join(root, "usr", "lib")).map((name) => join(root, "usr", "lib", name));
    const env = { ...process.env, LD_LIBRARY_PATH: libraries.join(":") };
    const swan = Object.assign(new Libreswan(), { namespace, env, root, socket: file("pluto.ctl") });
    writeFileSync(file("ipsec.conf"), confText({ leftupdown: "%disabled", rightupdown: "%disabled", ...settings }));
    writeFileSync(file("ipsec.secrets"), `: PSK "${secret}"\n`);
    execFileSync(join(root, "usr", "bin", "certutil"), ["-N", "-d", `sql:${folder}`, "--empty-password"], { env });

    // pluto looks for its helpers in /usr/libexec. `ip netns exec` makes this mount private to the process.
    const script = 'mount --bind "$0/usr/libexec" /usr/libexec && exec /usr/libexec/ipsec/pluto "$@"';
    const options = [
      ...[
        "--nofork",
        "--stderrlog",
        "--no-dnssec",
        "--config",
        file("ipsec.conf"),
        "--secretsfile",
        file("ipsec.secrets"),
      ],
      ...["--rundir", folder, "--nssdir", folder, "--ipsecdir", folder],
    ];
    swan.program = namespace.start(["sh", "-c", script, root, ...options], { env });
    await until(
      () => existsSync(swan.socket),
      () => `pluto to start; it needs ${LIBRARIES}:\n${swan.log}`,
    );
    await swan.run("addconn", "--config", file("ipsec.conf"), "test");
    await swan.run("whack", "--listen");
    return swan;
  }

  get log() {
    return this.program.stderr;
  }

  async run(helper, ...args) {
    const commandLine = [join(this.root, "usr", "libexec", "ipsec", helper), "--ctlsocket", this.socket, ...args];
    const { status, stdout, stderr } = await this.namespace.run(commandLine, { env: this.env });
    if (status !== 0) throw new Error(`${commandLine.join(" ")} failed:\n${stdout}${stderr}`);
  }
}
