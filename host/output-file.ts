import { randomUUID } from "node:crypto";
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { ThinwireError } from "./errors.js";
import { fileError } from "./text.js";

const BUFFER_BYTES = 1 << 16;
const PERMISSION_BITS = 0o777;

export interface OutputOptions {
  /** Files that the job reads, by path or descriptor, and that the output must not replace. */
  readonly inputs?: readonly (string | number | undefined)[];
  /** Permissions, such as 0o600 for keys. By default those of the file that is replaced. */
  readonly mode?: number;
}

function isSameFile(output: fs.Stats, input: string | number | undefined): boolean {
  if (input === undefined) return false;
  const other = typeof input === "number" ? fs.fstatSync(input) : fs.statSync(input, { throwIfNoEntry: false });
  return other?.dev === output.dev && other.ino === output.ino;
}

/**
 * A file that appears whole, at `commit`, or not at all. Until then its bytes are in a file with no
 * name, so even a killed process leaves nothing behind. Pipes and devices are written directly.
 */
export class OutputFile {
  private readonly buffer = Buffer.allocUnsafe(BUFFER_BYTES);
  private buffered = 0;
  private descriptor: number | undefined;
  private readonly replacement?: { path: string; temporary: string; mode: number | undefined };

  constructor(
    private readonly path: string,
    { inputs = [], mode }: OutputOptions = {},
  ) {
    try {
      const existing = fs.statSync(path, { throwIfNoEntry: false });
      if (existing && !existing.isFile()) {
        this.descriptor = fs.openSync(path, "w");
        return;
      }
      if (existing && inputs.some((input) => isSameFile(existing, input))) {
        throw new ThinwireError("output-is-input", `${path} is also the input; name another file for the output`);
      }
      const target = existing ? fs.realpathSync(path) : path;
      const temporary = join(dirname(target), `.${basename(target).slice(0, 64)}.${randomUUID()}`);
      this.replacement = { path: target, temporary, mode: mode ?? (existing && existing.mode & PERMISSION_BITS) };
      this.descriptor = fs.openSync(temporary, "wx+", 0o600);
      fs.unlinkSync(temporary);
    } catch (error) {
      throw fileError("write", path, error);
    }
  }

  write(data: Uint8Array | string): void {
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    for (let done = 0; done < bytes.length;) {
      if (this.buffered === BUFFER_BYTES) this.flush();
      const part = bytes.subarray(done, done + BUFFER_BYTES - this.buffered);
      this.buffer.set(part, this.buffered);
      this.buffered += part.length;
      done += part.length;
    }
  }

  commit(): void {
    try {
      this.flush();
      if (this.replacement) this.publish(this.replacement);
    } catch (error) {
      if (this.replacement) fs.rmSync(this.replacement.temporary, { force: true });
      throw fileError("write", this.path, error);
    } finally {
      this.discard();
    }
  }

  /** Does nothing after `commit`, so it can stand in a `finally`. */
  discard(): void {
    if (this.descriptor !== undefined) fs.closeSync(this.descriptor);
    this.descriptor = undefined;
  }

  private flush(): void {
    try {
      fs.writeFileSync(this.descriptor!, this.buffer.subarray(0, this.buffered));
    } catch (error) {
      throw fileError("write", this.path, error);
    }
    this.buffered = 0;
  }

  private publish({ path, temporary, mode }: NonNullable<OutputFile["replacement"]>): void {
    const copy = fs.openSync(temporary, "wx", mode);
    try {
      for (let at = 0, length; (length = fs.readSync(this.descriptor!, this.buffer, { position: at })); at += length) {
        fs.writeFileSync(copy, this.buffer.subarray(0, length));
      }
    } finally {
      fs.closeSync(copy);
    }
    fs.renameSync(temporary, path);
  }
}
