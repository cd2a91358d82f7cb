/** The block-structured capture format (draft-ietf-opsawg-pcapng). */
import { CUT_SHORT, type Frame, MAX_FRAME_BYTES } from "./packet.js";
import { type ByteSource, viewOf } from "./source.js";

const MAX_BLOCK_BYTES = 16 << 20;
const MAX_INTERFACES = 4096;

enum Block {
  Interface = 1,
  ObsoletePacket = 2,
  SimplePacket = 3,
  EnhancedPacket = 6,
  Section = 0x0a0d0d0a,
}

const BYTE_ORDER_MAGIC = 0x1a2b3c4d;
const MAJOR_VERSION = 1;
/** The type and the length come before a block's body, and the length again after it. */
const FRAMING = { type: 0, length: 4, body: 8, trailer: 4, bytes: 12 };
const SECTION = { major: 4, bytes: 16 };
const INTERFACE = { linkType: 0, snapLength: 4, bytes: 8 };
const PACKET = { interface: 0, timeHigh: 4, timeLow: 8, captured: 12, original: 16, bytes: 20 };
const SIMPLE_PACKET = { original: 0, bytes: 4 };
const OPTION = { code: 0, length: 2, value: 4 };
const OPTION_CODE = { end: 0, timeResolution: 9, timeOffset: 14 };
const BINARY_RESOLUTION = 0x80;
const MICROSECONDS = 1_000_000n;

const FIXED_BYTES: Readonly<Record<number, number>> = {
  [Block.Section]: SECTION.bytes,
  [Block.Interface]: INTERFACE.bytes,
  [Block.ObsoletePacket]: PACKET.bytes,
  [Block.SimplePacket]: SIMPLE_PACKET.bytes,
  [Block.EnhancedPacket]: PACKET.bytes,
};

interface Interface {
  readonly linkType: number;
  readonly snapLength: number;
  ticksPerSecond: bigint;
  offsetSeconds: bigint;
}

/** Byte order and interface numbers hold for one section. */
class Section {
  private readonly interfaces: Interface[] = [];

  constructor(
    private readonly source: ByteSource,
    readonly little: boolean,
  ) {}

  read(type: number, body: Uint8Array): Frame | undefined {
    if (body.length < (FIXED_BYTES[type] ?? 0)) throw this.source.damaged("a block is too short for its type");
    const view = viewOf(body);
    if (type === Block.EnhancedPacket) return this.packet(body, view.getUint32(PACKET.interface, this.little));
    if (type === Block.ObsoletePacket) return this.packet(body, view.getUint16(PACKET.interface, this.little));
    if (type === Block.SimplePacket) return this.simplePacket(body);
    if (type === Block.Interface) this.addInterface(view);
    if (type === Block.Section && view.getUint16(SECTION.major, this.little) !== MAJOR_VERSION) {
      throw this.source.damaged("its version is not pcapng 1");
    }
    return undefined;
  }

  private addInterface(body: DataView): void {
    const added: Interface = {
      linkType: body.getUint16(INTERFACE.linkType, this.little),
      snapLength: body.getUint32(INTERFACE.snapLength, this.little) || Infinity,
      ticksPerSecond: MICROSECONDS,
      offsetSeconds: 0n,
    };
    for (let at = INTERFACE.bytes; at + OPTION.value <= body.byteLength;) {
      const code = body.getUint16(at + OPTION.code, this.little);
      const length = body.getUint16(at + OPTION.length, this.little);
      at += OPTION.value;
      if (code === OPTION_CODE.end || at + length > body.byteLength) break;
      if (code === OPTION_CODE.timeOffset && length === 8) added.offsetSeconds = body.getBigInt64(at, this.little);
      if (code === OPTION_CODE.timeResolution && length === 1) {
        const resolution = body.getUint8(at);
        added.ticksPerSecond = (resolution & BINARY_RESOLUTION ? 2n : 10n) ** BigInt(resolution & ~BINARY_RESOLUTION);
      }
      at += (length + 3) & ~3;
    }
    if (this.interfaces.push(added) > MAX_INTERFACES) {
      throw this.source.damaged(`a section is over the limit of ${MAX_INTERFACES} interfaces`);
    }
  }

  private interface(index: number): Interface {
    const found = this.interfaces[index];
    if (!found) throw this.source.damaged(`a packet is from interface ${index}, which is not described`);
    return found;
  }

  private data(body: Uint8Array, start: number, captured: number, original: number): Pick<Frame, "bytes" | "missing"> {
    if (captured > Math.min(body.length - start, MAX_FRAME_BYTES)) {
      throw this.source.damaged(`a packet claims ${captured} bytes, more than its block or ${MAX_FRAME_BYTES}`);
    }
    return { bytes: body.subarray(start, start + captured), missing: Math.max(0, original - captured) };
  }

  private packet(body: Uint8Array, interfaceIndex: number): Frame {
    const view = viewOf(body);
    const field = (offset: number): number => view.getUint32(offset, this.little);
    const { linkType, ticksPerSecond, offsetSeconds } = this.interface(interfaceIndex);
    const ticks = (BigInt(field(PACKET.timeHigh)) << 32n) | BigInt(field(PACKET.timeLow));
    const timeMicroseconds = Number((ticks * MICROSECONDS) / ticksPerSecond + offsetSeconds * MICROSECONDS);
    const { bytes, missing } = this.data(body, PACKET.bytes, field(PACKET.captured), field(PACKET.original));
    return { timeMicroseconds, linkType, bytes, missing };
  }

  private simplePacket(body: Uint8Array): Frame {
    const { linkType, snapLength } = this.interface(0);
    const original = viewOf(body).getUint32(SIMPLE_PACKET.original, this.little);
    const data = this.data(body, SIMPLE_PACKET.bytes, Math.min(original, snapLength), original);
    return { timeMicroseconds: 0, linkType, ...data };
  }
}

export function isPcapng(start: Buffer): boolean {
  return start.readUInt32BE() === Block.Section;
}

export async function* readPcapng(source: ByteSource): AsyncGenerator<Frame> {
  let section = new Section(source, true);
  for (;;) {
    const start = viewOf(await source.peek(FRAMING.bytes));
    if (start.byteLength === 0) return;
    if (start.byteLength < FRAMING.bytes) return yield CUT_SHORT;
    const type = start.getUint32(FRAMING.type, section.little);
    if (type === Block.Section) {
      const little = [true, false].find((order) => start.getUint32(FRAMING.body, order) === BYTE_ORDER_MAGIC);
      if (little === undefined) throw source.damaged("a section does not say its byte order");
      section = new Section(source, little);
    }
    const length = start.getUint32(FRAMING.length, section.little);
    if (length < FRAMING.bytes || length % 4 !== 0 || length > MAX_BLOCK_BYTES) {
      throw source.damaged(`a block claims ${length} bytes; blocks are whole words, up to ${MAX_BLOCK_BYTES} bytes`);
    }
    const block = await source.take(length);
    if (block.length < length) return yield CUT_SHORT;
    if (viewOf(block).getUint32(length - FRAMING.trailer, section.little) !== length) {
      throw source.damaged("a block's two lengths differ");
    }
    const frame = section.read(type, block.subarray(FRAMING.body, -FRAMING.trailer));
    if (frame) yield frame;
  }
}
