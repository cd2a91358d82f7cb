/** Feedback elements (RFC 5795 section 5.2.4). Profiles give meaning to their data. */
import { bytesAfter, placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { drop, getU8, lengthOf, setU8, Slice, take } from "../base/slice";
import { Writer } from "../base/writer";
import { crc8Around } from "../crc/rohc";
import { Channel } from "./channel";
import { writeSdvl } from "./encoding";
import { isAddCid, PacketType, readLargeCid } from "./header";

export const enum AckType {
  Ack = 0,
  Nack = 1,
  StaticNack = 2,
}

export const NO_CRC = -1;
/** Of packets refused in a row for the same reason, one in this many is answered (RFC 3095 section 5.7.6). */
export const NACK_PERIOD = 4;
export const FEEDBACK_QUEUE_BYTES = 128;
const CODE_MASK = 7;

export function startsWithFeedback(bytes: Slice): bool {
  return lengthOf(bytes) > 0 && (getU8(bytes, 0) & ~CODE_MASK) == PacketType.Feedback;
}

/** Reads one element, and gives its CID and data. */
export function readFeedbackElement(reader: Reader): Slice {
  const code = reader.u8() & CODE_MASK;
  return reader.bytes(code != 0 ? code : reader.u8());
}

/** A received element. As a reader, it stands at the FEEDBACK-1 or FEEDBACK-2 data. */
@unmanaged
export class Feedback extends Reader {
  /** The CID and the data, which a CRC covers (RFC 4815 section 2.3). */
  covered: Slice;
  cid: i32;

  parse(channel: Channel, element: Slice): Feedback {
    this.open(element);
    this.covered = element;
    this.cid = 0;
    if (channel.largeCids) this.cid = readLargeCid(this);
    else if (this.remaining > 1 && isAddCid(getU8(element, 0))) this.cid = this.u8() - PacketType.Padding;
    return this;
  }

  /** Reads the next octet as the element's CRC, and checks it. */
  readCrc(): bool {
    const offset = lengthOf(this.covered) - this.remaining;
    const crc = this.u8();
    return !this.overrun && crc == crc8Around(this.covered, offset);
  }
}

/** A decompressor's channel, followed in memory by the feedback that waits to be sent. */
@unmanaged
export class FeedbackChannel extends Channel {
  private queuedLength: i32;

  /** Whole elements. They stay valid until the next packet is decompressed. */
  drainFeedback(): Slice {
    const length = this.queuedLength;
    this.queuedLength = 0;
    return bytesAfter<FeedbackChannel>(this, 0, length);
  }

  /**
   * Queues FEEDBACK-1 or FEEDBACK-2 `data`, and fills in the CRC at `crcOffset` of it. When nobody
   * drains the queue, the old feedback gives way.
   */
  sendFeedback(cid: i32, data: Slice, crcOffset: i32 = NO_CRC): void {
    const size = lengthOf(data) + (this.largeCids ? 1 + i32(cid > 127) : i32(cid != 0));
    if (this.queuedLength + 2 + size > FEEDBACK_QUEUE_BYTES) this.queuedLength = 0;
    const queue = bytesAfter<FeedbackChannel>(this, 0, FEEDBACK_QUEUE_BYTES);
    const writer = placeStatic<Writer>().open(drop(queue, this.queuedLength));
    if (size > CODE_MASK) writer.u16((PacketType.Feedback << 8) | size);
    else writer.u8(PacketType.Feedback | size);
    const covered = take(drop(writer.buffer, writer.length), size);
    if (this.largeCids) writeSdvl(writer, cid);
    else if (cid != 0) writer.u8(PacketType.Padding | cid);
    writer.bytes(data);
    if (crcOffset != NO_CRC) {
      const offset = size - lengthOf(data) + crcOffset;
      setU8(covered, offset, crc8Around(covered, offset));
    }
    this.queuedLength += writer.length;
  }
}
