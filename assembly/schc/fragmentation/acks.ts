/** What a receiver sends: ACKs (RFC 8724 section 8.3.2), Compound ACKs (RFC 9441) and aborts. */
import { failed } from "../../base/result";
import { EMPTY, lengthOf, Slice } from "../../base/slice";
import { beginMessage, endMessage, writer } from "./messages";
import { Reassembly } from "./reassembly";
import { FragmentationRule, L2_WORD_BITS } from "./rule";

/** Nothing, if the message did not fit. */
function written(): Slice {
  return failed(endMessage()) ? EMPTY : writer.written;
}

export function writeSuccessAck(rule: FragmentationRule, out: Slice, tag: u32, window: i32): Slice {
  beginMessage(rule, out, tag, window);
  writer.write(1, 1);
  return written();
}

export function writeReceiverAbort(rule: FragmentationRule, out: Slice, tag: u32): Slice {
  beginMessage(rule, out, tag, rule.allOnesWindow);
  writer.write(u32.MAX_VALUE, 1 + (-rule.ackHeaderBits & 7) + L2_WORD_BITS);
  return written();
}

/** A compressed bitmap leaves out its last ones, as far as the message then ends on a byte. */
function writeBitmap(reassembly: Reassembly, window: i32, compressed: bool): void {
  const size = reassembly.rule.windowSize;
  let count = size;
  while (compressed && count > 0 && reassembly.hasTile(window, count - 1)) count--;
  count = min(count + (-(writer.position + count) & 7), size);
  for (let index = 0; index < count; index++) writer.write(u32(reassembly.hasTile(window, index)), 1);
}

/** The lowest window from `window` on that lacks a tile, or one past the highest. */
function nextIncomplete(reassembly: Reassembly, window: i32): i32 {
  while (window <= reassembly.window && reassembly.isFull(window)) window++;
  return window;
}

/** Reports the lowest window that lacks a tile, or else `highest`. A Compound ACK adds as many more as fit. */
export function writeBitmapAck(reassembly: Reassembly, highest: i32, out: Slice): Slice {
  const rule = reassembly.rule;
  let window = rule.isAckAlways ? reassembly.window : min(nextIncomplete(reassembly, 0), highest);
  beginMessage(rule, out, reassembly.tag, window);
  writer.write(0, 1);
  while (rule.hasCompoundAck) {
    const next = nextIncomplete(reassembly, window + 1);
    if (next > highest || writer.position + rule.windowBits + 2 * rule.windowSize > lengthOf(out) << 3) break;
    writeBitmap(reassembly, window, false);
    writer.write(next, rule.windowBits);
    window = next;
  }
  writeBitmap(reassembly, window, rule.compressLastBitmap);
  return written();
}
