/**
 * A stock strongSwan in a namespace. It does ESP in user space, so it needs no kernel support, but it
 * has tunnel mode only, always puts ESP in UDP, and knows neither ESN nor implicit IV.
 */
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { needsProgram, scratchFolder } from "./environment.js";
import { needsNamespaces } from "./namespace.js";
import { until } from "./processes.js";

const CHARON = "/usr/lib/ipsec/charon";
const PACKAGES =
  "strongswan-charon strongswan-swanctl libcharon-extra-plugins libstrongswan-standard-plugins libstrongswan-extra-plugins";
const PLUGINS =
  "random nonce aes sha1 sha2 hmac kdf ctr ccm gcm chapoly curve25519 openssl kernel-libipsec kernel-netlink socket-default vici";
const scratch = scratchFolder();

export function needsStrongSwan() {
  return needsNamespaces() || needsProgram(CHARON, PACKAGES) || needsProgram("swanctl", PACKAGES);
}

/** Nested objects in the syntax of strongswan.conf and swanctl.conf. */
function settings(tree) {
  return Object.entries(tree)
    .map(([key, value]) => (typeof value === "object" ? `${key} {\n${settings(value)}}\n` : `${key} = ${value}\n`))
    .join("");
}

function daemonSettings(folder, charon) {
  const plugins = {
    vici: { socket: `unix://${folder}/charon.vici` },
    // These three let the selectors be the outer addresses.
    "kernel-libipsec": { allow_peer_ts: "yes" },
    "kernel-netlink": { fwmark: "!0x42" },
    "socket-default": { fwmark: "0x42" },
  };
  const filelog = { log: { path: join(folder, "log"), flush_line: "yes", default: 1 } };
  return { charon: { load: PLUGINS, retransmit_timeout: 1, plugins, filelog, ...charon }, swanctl: { load: "random" } };
}

function connectionSettings({ local, remote, ike, esp, secret, connection, child }) {
  const authentication = ({ address, id = address }) => ({ auth: "psk", id: `"${id}"` });
  const selectors = { local_ts: local.selector ?? "dynamic", remote_ts: remote.selector ?? "dynamic" };
  const peer = {
    ...{ version: 2, local_addrs: local.address, remote_addrs: remote.address, proposals: ike, ...connection },
    local: authentication(local),
    remote: authentication(remote),
    children: { data: { mode: "tunnel", ...selectors, esp_proposals: esp, ...child } },
  };
  return { connections: { peer }, secrets: { "ike-peer": { secret: `"${secret}"` } } };
}

/** Its connection is called "peer" and its child SA "data". It ends with its namespace. */
export class StrongSwan {
  /**
   * `local` and `remote` are `{ address, id?, selector? }`; the local address and one inside the local
   * selector must exist in the namespace. `ike`, `esp` and `secret` are as in swanctl.conf. `charon`,
   * `connection` and `child` add settings to those sections.
   */
  static async start(namespace, options) {
    const swan = Object.assign(new StrongSwan(), { namespace, folder: join(scratch, namespace.name) });
    const file = (name) => join(swan.folder, name);
    mkdirSync(swan.folder, { recursive: true });
    writeFileSync(file("strongswan.conf"), settings(daemonSettings(swan.folder, options.charon)));
    writeFileSync(file("swanctl.conf"), settings(connectionSettings(options)));
    swan.env = { ...process.env, STRONGSWAN_CONF: file("strongswan.conf"), SWANCTL_DIR: swan.folder };
    // charon's pid file is always in /run. `ip netns exec` makes this mount private to the process.
    const script = `mount --bind "$0" /run && exec ${CHARON}`;
    swan.program = namespace.start(["sh", "-c", script, swan.folder], { env: swan.env });
    await until(
      () => existsSync(file("charon.vici")),
      () => `charon to start:\n${swan.program.stderr}`,
    );
    await swan.swanctl("--load-all", "--file", file("swanctl.conf"));
    return swan;
  }

  get log() {
    return readFileSync(join(this.folder, "log"), "utf8");
  }

  /** Such as ("--initiate", "--child", "data"), ("--rekey", "--ike", "peer") or ("--list-sas"). Gives the output. */
  async swanctl(...args) {
    const commandLine = ["swanctl", ...args, "--uri", `unix://${this.folder}/charon.vici`];
    const { status, stdout, stderr } = await this.namespace.run(commandLine, { env: this.env });
    if (status !== 0) throw new Error(`${commandLine.join(" ")} failed:\n${stdout}${stderr}`);
    return stdout;
  }

  /** Waits for a match in the log. */
  logs(pattern) {
    return until(
      () => pattern.exec(this.log),
      () => `${pattern} in strongSwan's log:\n${this.log}`,
    );
  }
}
