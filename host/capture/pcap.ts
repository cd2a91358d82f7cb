/** The classic capture format (draft-ietf-opsawg-pcap). */
import { CUT_SHORT, type Frame, MAX_FRAME_BYTES } from "./packet.js";
import { type ByteSource, viewOf } from "./source.js";

const MAGIC = 0xa1b2c3d4;
const VERSION = { major: 2, minor: 4 };
const HEADER = { magic: 0, major: 4, minor: 6, snapLength: 16, linkType: 20, bytes: 24 };
const RECORD = { seconds: 0, fraction: 4, captured: 8, original: 12, bytes: 16 };
/** The bits above these describe the frame check sequence. */
const LINK_TYPE_MASK = 0xffff;
const MICROSECONDS = 1e6;

const DIALECTS = new Map([
  [MAGIC, { ticksPerMicrosecond: 1, recordBytes: RECORD.bytes }],
  [0xa1b23c4d, { ticksPerMicrosecond: 1000, recordBytes: RECORD.bytes }],
  // The "modified" format, which some routers still write.
  [0xa1b2cd34, { ticksPerMicrosecond: 1, recordBytes: RECORD.bytes + 8 }],
]);

export function isPcap(start: Buffer): boolean {
  return DIALECTS.has(start.readUInt32LE()) || DIALECTS.has(start.readUInt32BE());
}

export async function* readPcap(source: ByteSource): AsyncGenerator<Frame> {
  const header = viewOf(await source.take(HEADER.bytes));
  if (header.byteLength < HEADER.bytes) throw source.damaged("it ends inside its header");
  const little = DIALECTS.has(header.getUint32(HEADER.magic, true));
  const { ticksPerMicrosecond, recordBytes } = DIALECTS.get(header.getUint32(HEADER.magic, little))!;
  if (header.getUint16(HEADER.major, little) !== VERSION.major) throw source.damaged("its version is not pcap 2");
  const linkType = header.getUint32(HEADER.linkType, little) & LINK_TYPE_MASK;

  for (;;) {
    const record = viewOf(await source.take(recordBytes));
    if (record.byteLength === 0) return;
    if (record.byteLength < recordBytes) return yield CUT_SHORT;
    const captured = record.getUint32(RECORD.captured, little);
    if (captured > MAX_FRAME_BYTES) {
      throw source.damaged(`a record claims ${captured} bytes, and the limit is ${MAX_FRAME_BYTES}`);
    }
    const fraction = Math.floor(record.getUint32(RECORD.fraction, little) / ticksPerMicrosecond);
    const timeMicroseconds = record.getUint32(RECORD.seconds, little) * MICROSECONDS + fraction;
    const missing = Math.max(0, record.getUint32(RECORD.original, little) - captured);
    const bytes = await source.take(captured);
    if (bytes.length < captured) return yield CUT_SHORT;
    yield { timeMicroseconds, linkType, bytes, missing };
  }
}

export function pcapHeader(linkType: number): Uint8Array {
  const header = Buffer.alloc(HEADER.bytes);
  header.writeUInt32LE(MAGIC, HEADER.magic);
  header.writeUInt16LE(VERSION.major, HEADER.major);
  header.writeUInt16LE(VERSION.minor, HEADER.minor);
  header.writeUInt32LE(MAX_FRAME_BYTES, HEADER.snapLength);
  header.writeUInt32LE(linkType, HEADER.linkType);
  return header;
}

export function pcapRecordHeader(length: number, timeMicroseconds: number): Uint8Array {
  const time = Math.max(0, Math.floor(timeMicroseconds));
  const record = Buffer.allocUnsafe(RECORD.bytes);
  record.writeUInt32LE((time / MICROSECONDS) >>> 0, RECORD.seconds);
  record.writeUInt32LE(time % MICROSECONDS, RECORD.fraction);
  record.writeUInt32LE(length, RECORD.captured);
  record.writeUInt32LE(length, RECORD.original);
  return record;
}
