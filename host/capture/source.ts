import { ThinwireError } from "../errors.js";

/** Small, so that what is made of one piece is used up before the garbage collector takes it for long-lived. */
export const PIECE_BYTES = 1 << 12;

/**
 * A stream of bytes that can be taken in pieces of any size. A piece is valid until the next is asked
 * for: buffers that outlive many packets are collected late, so one is used over and over.
 */
export class ByteSource {
  private store = Buffer.alloc(0);
  private pending = this.store;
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
    while ((await this.peek(1)).length > 0)
      yield Buffer.from(await this.take(Math.min(this.pending.length, PIECE_BYTES)));
  }

  async close(): Promise<void> {
    await this.chunks.return?.();
  }

  damaged(cause: string): ThinwireError {
    return new ThinwireError("bad-capture", `${this.name} is damaged near byte ${this.offset}: ${cause}`);
  }

  private async fill(length: number): Promise<void> {
    while (this.pending.length < length) {
      const chunk = await this.chunks.next();
      if (chunk.done) return;
      const total = this.pending.length + chunk.value.length;
      if (total > this.store.length) this.store = Buffer.allocUnsafe(2 * total);
      if (this.pending.buffer !== this.store.buffer || this.pending.byteOffset !== this.store.byteOffset)
        this.store.set(this.pending);
      this.store.set(chunk.value, this.pending.length);
      this.pending = this.store.subarray(0, total);
    }
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
