/** Programs that run beside a test. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";

const PATIENCE_MS = 60_000;
const running = new Set();

process.once("exit", () => running.forEach((child) => child.kill("SIGKILL")));

/** Gives the first truthy result of `probe`. `describe` words the failure if none comes. */
export async function until(probe, describe = () => String(probe)) {
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await sleep(20)) {
    const result = await probe();
    if (result) return result;
  }
  throw new Error(`waited in vain for ${describe()}`);
}

export class Program {
  stdout = "";
  stderr = "";

  constructor([command, ...args], options = {}) {
    this.child = spawn(command, args, options);
    running.add(this.child);
    for (const stream of ["stdout", "stderr"]) this.child[stream]?.on("data", (chunk) => (this[stream] += chunk));
    /** Resolves with `status`, `stdout` and `stderr`. */
    this.ended = once(this.child, "close").then(([status]) => {
      running.delete(this.child);
      return { status, stdout: this.stdout, stderr: this.stderr };
    });
  }

  /** Waits for a match in either stream, and gives it. */
  prints(pattern) {
    const failure = () => `${pattern} from ${this.child.spawnargs.join(" ")}:\n${this.stdout}${this.stderr}`;
    return until(() => {
      const match = pattern.exec(this.stdout) ?? pattern.exec(this.stderr);
      if (!match && !running.has(this.child)) throw new Error(`it ended without ${failure()}`);
      return match;
    }, failure);
  }

  stop(signal = "SIGTERM") {
    this.child.kill(signal);
    return this.ended;
  }
}
