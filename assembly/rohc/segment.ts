/** Segmentation, for links that keep order and cannot fragment (RFC 5795 section 5.2.5). */
import { placeStatic } from "../base/arena";
import { failure, Result } from "../base/result";
import { drop, EMPTY, getU32, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { crc32 } from "../crc/crc32";
import { PacketType } from "./header";

const CRC_LENGTH = 4;
const FINAL = 1;

/** Writes segment `index` of `packet`, as long as `out` allows. Gives 0 once past the final one. */
export function writeSegment(packet: Slice, mrru: i32, index: i32, out: Slice): Result {
  const length = lengthOf(packet);
  const unitLength = length + CRC_LENGTH;
  const room = lengthOf(out) - 1;
  if (unitLength > mrru) return failure(Status.TooLong);
  if (room < 1) return failure(Status.MtuTooSmall);
  if (index > (unitLength - 1) / room) return 0;
  const start = index * room;
  const end = min(start + room, unitLength);
  const writer = placeStatic<Writer>().open(out);
  writer.u8(PacketType.Segment | (end == unitLength ? FINAL : 0));
  writer.bytes(drop(take(packet, min(end, length)), min(start, length)));
  // The CRC is HDLC's FCS-32, whose low octet goes first.
  const crc = end > length ? crc32(packet) : 0;
  for (let at = max(start, length); at < end; at++) writer.u8(crc >> (8 * (at - length)));
  return writer.length;
}

export function isSegment(bytes: Slice): bool {
  return lengthOf(bytes) > 0 && getU8(bytes, 0) >= u32(PacketType.Segment);
}

export function isFinalSegment(segment: Slice): bool {
  return (getU8(segment, 0) & FINAL) != 0;
}

/** The header and payload of the segments gathered in `unit`, or `EMPTY` if they do not check. */
export function reconstructedUnit(unit: Writer): Slice {
  const length = unit.length - CRC_LENGTH;
  if (unit.overrun || length <= 0) return EMPTY;
  const packet = take(unit.written, length);
  return bswap(getU32(unit.written, length)) == crc32(packet) ? packet : EMPTY;
}
