/** The feedback formats of RFC 6846 section 8.3. */
import { placeStatic } from "../../base/arena";
import { lowBits } from "../../base/bits";
import { setU16, setU8, slice, take } from "../../base/slice";
import { AckType, Feedback, FeedbackChannel } from "../feedback";

const enum Option {
  Reject = 2,
  MsnNotValid = 3,
  Msn = 4,
  ContextMemory = 9,
}

const KNOWN_OPTIONS =
  (1 << Option.Reject) | (1 << Option.MsnNotValid) | (1 << Option.Msn) | (1 << Option.ContextMemory);
const FEEDBACK_2_MSN_BITS = 14;
const CRC_OFFSET = 2;
const OPTIONS_OFFSET = 3;
export const NO_MSN = -1;

@lazy
const OUTGOING = memory.data(OPTIONS_OFFSET + 1);

export function sendFeedback1(channel: FeedbackChannel, cid: i32, msn: u32): void {
  const data = slice(OUTGOING, 1);
  setU8(data, 0, msn);
  channel.sendFeedback(cid, data);
}

export function sendFeedback2(channel: FeedbackChannel, cid: i32, type: AckType, msn: i32): void {
  const data = slice(OUTGOING, OPTIONS_OFFSET + 1);
  setU16(data, 0, (type << FEEDBACK_2_MSN_BITS) | (max(msn, 0) & lowBits(FEEDBACK_2_MSN_BITS)));
  setU8(data, OPTIONS_OFFSET, Option.MsnNotValid << 4);
  channel.sendFeedback(cid, msn == NO_MSN ? data : take(data, OPTIONS_OFFSET), CRC_OFFSET);
}

/** What a feedback element says. */
@unmanaged
export class Report {
  type: AckType;
  msn: u32;
  /** 0 if the MSN is not valid. */
  msnBits: i32;
  /** The decompressor has no room for the flow. */
  rejects: bool;

  /** Null for an element that must be discarded. */
  static parse(feedback: Feedback): Report | null {
    const report = placeStatic<Report>();
    report.rejects = false;
    if (feedback.remaining == 1) {
      report.type = AckType.Ack;
      report.msn = feedback.u8();
      report.msnBits = 8;
      return report;
    }
    const word = feedback.u16();
    report.type = word >> FEEDBACK_2_MSN_BITS;
    report.msn = word & lowBits(FEEDBACK_2_MSN_BITS);
    report.msnBits = FEEDBACK_2_MSN_BITS;
    return report.type <= AckType.StaticNack && feedback.readCrc() && report.readOptions(feedback) ? report : null;
  }

  private readOptions(feedback: Feedback): bool {
    let seen = 0;
    while (feedback.remaining > 0) {
      const first = feedback.u8();
      const option = i32(first >> 4);
      const length = i32(first & 0xf);
      const data = feedback.number(length);
      if (!(KNOWN_OPTIONS & (1 << option))) continue;
      if (seen & (1 << option) || length != i32(option == Option.Msn)) return false;
      seen |= 1 << option;
      if (option == Option.Msn) {
        this.msn = (this.msn << 2) | (data >> 6);
        this.msnBits += 2;
      }
    }
    this.rejects = (seen & ((1 << Option.Reject) | (1 << Option.ContextMemory))) != 0;
    if (seen & (1 << Option.MsnNotValid)) {
      if (seen & (1 << Option.Msn)) return false;
      this.msnBits = 0;
    }
    return !feedback.overrun;
  }
}
