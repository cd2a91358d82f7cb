/** Network namespaces, so that a test touches no real interface or route. */
import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { needsProgram, needsRoot } from "./environment.js";
import { Program } from "./processes.js";

const open = new Set();
let serial = 0;

process.once("exit", () => open.forEach((namespace) => namespace.remove()));

/** Run in a namespace, this binds a socket there and hands it to its parent. */
const BINDER = `
  const socket = require("node:dgram").createSocket("udp6");
  socket.bind(Number(process.argv[2]), process.argv[1], () => process.send("bound", socket, () => process.exit()));`;

export function needsNamespaces() {
  return needsRoot() || needsProgram("ip", "iproute2");
}

export class Namespace {
  name = `thinwire-${process.pid}-${++serial}`;
  #programs = [];
  #sockets = [];

  /** With a test's context, it is closed when that test ends. */
  constructor(context) {
    execFileSync("ip", ["netns", "add", this.name]);
    open.add(this);
    context?.after(() => this.close());
    this.ip("link set lo up");
    this.sysctl("default/accept_dad", 0);
  }

  /** Each command is written as after `ip`. */
  ip(...commands) {
    return execFileSync("ip", ["-n", this.name, "-6", "-batch", "-"], { input: commands.join("\n"), encoding: "utf8" });
  }

  /** Sets a value under net.ipv6.conf, such as "all/forwarding". */
  sysctl(path, value) {
    execFileSync("ip", ["netns", "exec", this.name, "sh", "-c", `echo ${value} > /proc/sys/net/ipv6/conf/${path}`]);
  }

  /** Joins two namespaces with a cable, and gives the name that it has in both. Addresses come with their prefix length. */
  connect(address, other, otherAddress) {
    const cable = `cable${++serial}`;
    this.ip(`link add ${cable} type veth peer name ${cable} netns ${other.name}`);
    this.ip(`address add ${address} dev ${cable} nodad`, `link set ${cable} up`);
    other.ip(`address add ${otherAddress} dev ${cable} nodad`, `link set ${cable} up`);
    return cable;
  }

  /** Starts a `Program` here. It is stopped with the namespace. */
  start(commandLine, options) {
    const program = new Program(["ip", "netns", "exec", this.name, ...commandLine], options);
    this.#programs.push(program);
    return program;
  }

  /** Runs a command to its end; gives `status`, `stdout` and `stderr`. */
  run(commandLine, { input = "", ...options } = {}) {
    const program = this.start(commandLine, options);
    program.child.stdin.on("error", () => {}).end(input);
    return program.ended;
  }

  /** A `dgram` socket of this process that is bound inside the namespace. */
  async udpSocket(address, port = 0) {
    const binder = this.start([process.execPath, "-e", BINDER, address, port], {
      stdio: ["ignore", "pipe", "pipe", "ipc"],
    });
    const failed = binder.ended.then(({ stderr }) => [stderr]);
    const [problem, socket] = await Promise.race([once(binder.child, "message"), failed]);
    if (!socket) throw new Error(problem);
    this.#sockets.push(socket);
    return socket;
  }

  async close() {
    for (const socket of this.#sockets.splice(0)) socket.close();
    await Promise.all(this.#programs.splice(0).map((program) => program.stop()));
    this.remove();
  }

  remove() {
    if (open.delete(this)) execFileSync("ip", ["netns", "delete", this.name]);
  }
}
