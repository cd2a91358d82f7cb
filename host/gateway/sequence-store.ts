/** The sequence numbers of manual SAs, kept on disk so that no restart repeats a nonce or accepts a replay. */
import { createHash } from "node:crypto";
import { closeSync, existsSync, fsyncSync, mkdirSync, openSync, renameSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import type { ManualSa } from "../config/connection.js";
import type { Endpoint } from "../core/endpoint.js";
import { ThinwireError } from "../errors.js";
import { fileError, readTextFile } from "../text.js";

const FORMAT = "thinwire sequence 1";
const MAX_FILE_BYTES = 256;
const LAST_SEQUENCE = 2 ** 32 - 1;
/** Numbers set aside at a time. A restart skips what is left of them. */
const RESERVATION = 1024;

function sync(path: string): void {
  const descriptor = openSync(path, "r");
  fsyncSync(descriptor);
  closeSync(descriptor);
}

/** One number in a file that is named after the key, so it follows the key through any change of the configuration. */
class StoredNumber {
  private readonly path: string;
  value = 0;

  constructor(folder: string, { encryptionKey, integrityKey }: ManualSa) {
    const key = encryptionKey.length > 0 ? encryptionKey : integrityKey;
    this.path = join(folder, createHash("sha256").update(FORMAT).update(key).digest("hex"));
    if (!existsSync(this.path)) return;
    const digits = new RegExp(`^${FORMAT}\n(\\d+)\n$`).exec(readTextFile(this.path, MAX_FILE_BYTES))?.[1];
    this.value = Number(digits);
    if (this.value <= LAST_SEQUENCE) return;
    throw new ThinwireError("storage-failed", `${this.path} is damaged, so its key is not safe to use; make a new key`);
  }

  store(value: number): void {
    const temporary = `${this.path}.new`;
    try {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      writeFileSync(temporary, `${FORMAT}\n${value}\n`);
      sync(temporary);
      renameSync(temporary, this.path);
      sync(dirname(this.path));
    } catch (error) {
      throw fileError("write", this.path, error);
    }
    this.value = value;
  }
}

export class SequenceStore {
  private readonly limit: StoredNumber;
  private readonly received: StoredNumber;
  private first?: number;

  constructor(folder: string, { up, down }: { readonly up: ManualSa; readonly down: ManualSa }) {
    this.limit = new StoredNumber(folder, down);
    this.received = new StoredNumber(folder, up);
  }

  /** Call it when the peer is new, before its packet is passed on, and after each frame to it. */
  update(endpoint: Endpoint, linkAddress: number): void {
    const { inboundSequence, outboundSequence } = endpoint.status(linkAddress)!.child!;
    if (inboundSequence > this.received.value) this.received.store(inboundSequence);
    const spent = this.limit.value;
    if (this.first !== undefined && (outboundSequence < spent - RESERVATION / 2 || spent === LAST_SEQUENCE)) return;
    this.limit.store(Math.min(spent + RESERVATION, LAST_SEQUENCE));
    this.first ??= Math.min(spent + 1, LAST_SEQUENCE);
    const limit = spent === LAST_SEQUENCE ? 0 : this.limit.value;
    endpoint.reserveSequenceNumbers(linkAddress, { first: this.first, limit, received: this.received.value });
  }
}
