/** What fragments, ACKs and aborts have in common (RFC 8724 section 8.3). */
import { placeStatic } from "../../base/arena";
import { copyBits, getBits } from "../../base/bit-string";
import { BitReader, BitWriter, bytesFor } from "../../base/bits";
import { failure, Result } from "../../base/result";
import { getU8, setU8, Slice, slice, take } from "../../base/slice";
import { Status } from "../../base/status";
import { crc32 } from "../../crc/crc32";
import { FragmentationRule } from "./rule";

/** The message being written, and the one being read. */
export const writer = placeStatic<BitWriter>();
export const reader = placeStatic<BitReader>();

const lastBytes = memory.data(2);

/** Starts a message with its RuleID, DTag and W. */
export function beginMessage(rule: FragmentationRule, out: Slice, tag: u32, window: i32): void {
  writer.open(out).write(rule.id, rule.idBits);
  writer.write(tag, rule.tagBits);
  writer.write(window, rule.windowBits);
}

export function appendBits(source: Slice, start: i32, count: i32): void {
  const position = writer.position;
  // Zeros first, which checks the room and clears the padding.
  for (let left = count; left > 0; left -= 32) writer.write(0, min(left, 32));
  if (!writer.overrun) copyBits(writer.buffer, position, source, start, count);
}

/** The length of the message in bytes. */
export function endMessage(): Result {
  return writer.overrun ? failure(Status.MtuTooSmall) : bytesFor(writer.position);
}

/** Opens `reader` on a message and passes its RuleID. Says whether that is the rule's. */
export function openMessage(rule: FragmentationRule, message: Slice): bool {
  return reader.open(message).read(rule.idBits) == rule.id && !reader.overrun;
}

/** The Reassembly Check Sequence of `bits` bits followed by up to seven of padding (section 8.2.3). */
export function checkSequence(packet: Slice, bits: i32, padding: i32): u32 {
  const whole = bits >> 3;
  const tail = slice(lastBytes, 2);
  setU8(tail, 0, bits & 7 ? getU8(packet, whole) & (0xff00 >> (bits & 7)) : 0);
  return crc32(take(tail, bytesFor(bits + padding) - whole), crc32(take(packet, whole)));
}

@inline
export function hasBit(bitmap: Slice, index: i32): bool {
  return getBits(bitmap, index, 1) != 0;
}
