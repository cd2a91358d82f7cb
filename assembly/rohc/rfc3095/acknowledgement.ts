/** FEEDBACK-1 and FEEDBACK-2 with their options (RFC 3095 section 5.7.6). */
import { placeStatic } from "../../base/arena";
import { drop, getU8, lengthOf, slice, take } from "../../base/slice";
import { Writer } from "../../base/writer";
import { Crc, crc8OverZero, crcOf, crcUpdate } from "../../crc/rohc";
import { AckType, Feedback, FeedbackChannel } from "../feedback";

/** Each option's type and length. CLOCK, JITTER and LOSS are hints that our compressor does not need. */
export const enum Option {
  None = 0,
  Crc = 0x11,
  Reject = 0x20,
  SnNotValid = 0x30,
  Sn = 0x41,
  VerificationRequest = 0x80,
  ContextMemory = 0x90,
}

export const FEEDBACK_1_SN_BITS = 8;
const FEEDBACK_2_SN_BITS = 12;
const LONGEST_FEEDBACK = 12;
@lazy
const BUFFER = memory.data(LONGEST_FEEDBACK);

@inline
function openBuffer(): Writer {
  return placeStatic<Writer>().open(slice(BUFFER, LONGEST_FEEDBACK));
}

export function sendFeedback1(channel: FeedbackChannel, cid: i32, sn: u32): void {
  const writer = openBuffer();
  writer.u8(sn);
  channel.sendFeedback(cid, writer.written);
}

/** FEEDBACK-2 with a CRC and at least `snBits` bits of `sn`, or with SN-NOT-VALID for none. */
export function sendFeedback2(
  channel: FeedbackChannel,
  cid: i32,
  type: AckType,
  mode: u32,
  sn: u32,
  snBits: i32,
  option: Option = Option.None,
): void {
  const writer = openBuffer();
  let optionBits = (max(snBits - FEEDBACK_2_SN_BITS, 0) + 7) & ~7;
  writer.u16((type << 14) | (mode << FEEDBACK_2_SN_BITS) | ((sn >> optionBits) & 0xfff));
  while (optionBits > 0) {
    optionBits -= 8;
    writer.u8(Option.Sn);
    writer.u8(sn >> optionBits);
  }
  if (snBits == 0) writer.u8(Option.SnNotValid);
  if (option != Option.None) writer.u8(option);
  writer.u16(Option.Crc << 8);
  channel.sendFeedback(cid, writer.written, writer.length - 1);
}

/** What a feedback element says. */
@unmanaged
export class Acknowledgement {
  type: AckType;
  /** 0 if none is stated. */
  mode: u32;
  sn: u32;
  /** 0 if the SN is not valid. */
  snBits: i32;
  hasCrc: bool;
  /** The decompressor has no room for this flow. */
  rejects: bool;
  asksVerification: bool;

  /** Says whether the element is whole and its CRC, if any, right. */
  parse(feedback: Feedback): bool {
    this.hasCrc = this.rejects = this.asksVerification = false;
    const isFeedback1 = feedback.remaining == 1;
    const head = feedback.number(isFeedback1 ? 1 : 2);
    this.type = head >> 14;
    this.mode = (head >> FEEDBACK_2_SN_BITS) & 3;
    this.sn = head & 0xfff;
    this.snBits = isFeedback1 ? FEEDBACK_1_SN_BITS : FEEDBACK_2_SN_BITS;
    return this.type <= AckType.StaticNack && this.parseOptions(feedback);
  }

  private parseOptions(feedback: Feedback): bool {
    let crc = crcOf(Crc.Eight, take(feedback.covered, lengthOf(feedback.covered) - feedback.remaining));
    let statedCrc: u32 = 0;
    let snValid = true;
    while (feedback.remaining > 0) {
      const kind = getU8(feedback.rest, 0);
      const option = feedback.bytes(1 + (kind & 0xf));
      if (feedback.overrun) return false;
      crc = crcUpdate(Crc.Eight, crc, take(option, 1));
      crc = kind == Option.Crc ? crc8OverZero(crc) : crcUpdate(Crc.Eight, crc, drop(option, 1));
      if (kind == Option.Crc) {
        if (this.hasCrc && getU8(option, 1) != statedCrc) return false;
        statedCrc = getU8(option, 1);
        this.hasCrc = true;
      } else if (kind == Option.Sn) {
        this.sn = (this.sn << 8) | getU8(option, 1);
        this.snBits += 8;
      } else if (kind == Option.SnNotValid) snValid = false;
      else if (kind == Option.Reject || kind == Option.ContextMemory) this.rejects = true;
      else if (kind == Option.VerificationRequest) this.asksVerification = true;
    }
    if (!snValid) this.snBits = 0;
    return !this.hasCrc || crc == statedCrc;
  }
}
