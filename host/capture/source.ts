import { ThinwireError } from "../errors.js";

/** A stream of bytes that can be taken in pieces of any size. */
export class ByteSource {
  private pending: Buffer = Buffer.alloc(0);
  private offset = 0;

  constructor(
    readonly name: string,
    private readonly chunks: AsyncIterator<Uint8Array>,
  ) {}

  /** The next `length` bytes, or fewer at the end, left in place. */
  async peek(length: number): Promise<Buffer> {
    if (this.pending.length < length) await this.fill(length);
    return this.pending.subarray(0, length);
  }

  /** The next `length` bytes, or fewer at the end. */
  async take(length: number): Promise<Buffer> {
    if (this.pending.length < length) await this.fill(length);
    const bytes = this.pending.subarray(0, length);
    this.pending = this.pending.subarray(bytes.length);
    this.offset += bytes.length;
    return bytes;
  }

  /** All that is left, as it arrives. */
  async *rest(): AsyncGenerator<Uint8Array> {
    while ((await this.peek(1)).length > 0) yield this.take(this.pending.length);
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  damaged(cause: string): ThinwireError {
    return new ThinwireError("bad-capture", `${this.name} is damaged near byte ${this.offset}: ${cause}`);
  }

  private async fill(length: number): Promise<void> {
    const parts: Uint8Array[] = [this.pending];
    for (let total = this.pending.length; total < length;) {
      const chunk = await this.chunks.next();
      if (chunk.done) break;
      parts.push(chunk.value);
      total += chunk.value.length;
    }
    this.pending = Buffer.concat(parts);
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
