/** Profile 0x0000, for whatever no other profile takes (RFC 5795 section 5.4). */
import { allocate } from "../base/arena";
import { drop, getU8, lengthOf, setU8, Slice, slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { Crc, crcOf } from "../crc/rohc";
import { Context } from "./channel";
import { Mode, Profile, RohcReason } from "./constants";
import { Feedback, FeedbackChannel } from "./feedback";
import { beginIr, Header, PacketType, writeType } from "./header";

/** Packets between IR refreshes while there is no feedback. */
const REFRESH_PERIOD = 256;
@lazy
const ACK = memory.data(1);

@unmanaged
export class UncompressedContext extends Context {
  private sent: i32;
  private acknowledged: bool;

  compress(packet: Slice, out: Writer): i32 {
    const refreshing = !this.acknowledged && this.sent < this.channel.window;
    this.sent = (this.sent + 1) % REFRESH_PERIOD;
    // In a Normal packet, such a first octet would be taken for one of the framework's types.
    if (refreshing || getU8(packet, 0) >= u32(PacketType.Padding)) {
      const crcOffset = beginIr(out, this, PacketType.Ir);
      if (!out.overrun) setU8(out.buffer, crcOffset, crcOf(Crc.Eight, take(out.buffer, crcOffset)));
      out.bytes(packet);
    } else {
      writeType(out, this, getU8(packet, 0));
      out.bytes(drop(packet, 1));
    }
    return Status.Ok;
  }

  /** RFC 3095 section 5.10.4 also let FEEDBACK-2 carry the ACK. */
  takeFeedback(feedback: Feedback): void {
    this.acknowledged = feedback.u8() >> 6 == 0;
    if (!this.acknowledged) this.sent = 0;
  }
}

export function decompressUncompressed(channel: FeedbackChannel, header: Header, out: Writer): i32 {
  if (header.isIr) {
    const crcOffset = lengthOf(header.consumed) - 1;
    if (header.type != PacketType.Ir) return Status.Malformed;
    if (crcOf(Crc.Eight, take(header.whole, crcOffset)) != getU8(header.whole, crcOffset)) {
      return RohcReason.CrcMismatch;
    }
    const context = allocate<Context>();
    if (!context) return Status.OutOfMemory;
    channel.install(context, header.cid, Profile.Uncompressed);
    if (channel.mode != Mode.Unidirectional) channel.sendFeedback(header.cid, slice(ACK, 1));
  } else {
    if (header.type >= u32(PacketType.Padding)) return Status.Malformed;
    out.u8(header.type);
  }
  out.bytes(header.rest);
  return Status.Ok;
}
