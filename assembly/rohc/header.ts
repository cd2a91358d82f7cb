/** What all ROHC headers begin with: the type octet and the CID (RFC 5795 section 5.2). */
import { Reader } from "../base/reader";
import { getU8, lengthOf, setU8, Slice, take } from "../base/slice";
import { Writer } from "../base/writer";
import { crc8Around } from "../crc/rohc";
import { Channel, Context } from "./channel";
import { readSdvl, writeSdvl } from "./encoding";

/** First octets that the framework reserves. All below `Padding` belong to the profiles. */
export const enum PacketType {
  /** Also the Add-CID octet, with the CID in its low four bits. */
  Padding = 0xe0,
  Feedback = 0xf0,
  IrDyn = 0xf8,
  /** The low bit is the profile's. */
  Ir = 0xfc,
  /** The low bit marks the final segment. */
  Segment = 0xfe,
}

@inline
export function isAddCid(octet: u32): bool {
  return (octet & 0xf0) == PacketType.Padding;
}

/** A CID that takes more than two octets comes back as one beyond any MAX_CID. */
export function readLargeCid(reader: Reader): i32 {
  const before = reader.remaining;
  const cid = readSdvl(reader);
  return before - reader.remaining > 2 ? i32.MAX_VALUE : cid;
}

/** A received header and its payload. As a reader, it stands where the profile's own fields begin. */
@unmanaged
export class Header extends Reader {
  /** From the Add-CID or type octet to the end of the payload. */
  whole: Slice;
  cid: i32;
  /** The first octet, not counting Add-CID. */
  type: u32;
  /** Of IR and IR-DYN only. */
  profile: i32;
  private crcOffset: i32;

  get isIr(): bool {
    return (this.type & ~1) == PacketType.Ir;
  }

  get isIrDyn(): bool {
    return this.type == PacketType.IrDyn;
  }

  /** What has been read so far. */
  get consumed(): Slice {
    return take(this.whole, lengthOf(this.whole) - this.remaining);
  }

  /** Reads up to the CID, and for IR and IR-DYN up to the CRC. */
  parse(channel: Channel, bytes: Slice): Header {
    this.open(bytes);
    this.whole = bytes;
    this.type = this.u8();
    this.cid = 0;
    if (channel.largeCids) this.cid = readLargeCid(this);
    else if (isAddCid(this.type)) {
      this.cid = this.type - PacketType.Padding;
      this.type = this.u8();
    }
    if (this.isIr || this.isIrDyn) {
      this.profile = this.u8();
      this.crcOffset = lengthOf(this.consumed);
      this.u8();
    }
    return this;
  }

  /** Checks the CRC of an IR or IR-DYN header that has been read to its end. */
  irCrcMatches(): bool {
    return !this.overrun && crc8Around(this.consumed, this.crcOffset) == getU8(this.whole, this.crcOffset);
  }
}

/** Starts a header: its first octet, with the context's CID before or after it. */
export function writeType(writer: Writer, context: Context, octet: u32): void {
  const largeCids = context.channel.largeCids;
  if (!largeCids && context.cid != 0) writer.u8(PacketType.Padding | context.cid);
  writer.u8(octet);
  if (largeCids) writeSdvl(writer, context.cid);
}

/** Starts an IR or IR-DYN header in an empty writer, and gives the offset of its CRC for `finishIr`. */
export function beginIr(writer: Writer, context: Context, octet: u32): i32 {
  writeType(writer, context, octet);
  writer.u8(context.profile);
  writer.u8(0);
  return writer.length - 1;
}

/** Fills in the CRC over all that has been written. */
export function finishIr(writer: Writer, crcOffset: i32): void {
  if (!writer.overrun) setU8(writer.buffer, crcOffset, crc8Around(writer.written, crcOffset));
}
