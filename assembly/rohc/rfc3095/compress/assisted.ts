/** What the link-layer-assisted profile offers the assisting layer with each packet (RFC 4362 section 4.2.1). */
import { lengthOf, Slice, take } from "../../../base/slice";
import { Writer } from "../../../base/writer";
import { Crc } from "../../../crc/rohc";
import { Context } from "../../channel";
import { writeType } from "../../header";
import { AssistedType, CRC_PRESENT } from "../flags";
import { Format } from "../formats";
import { Flow } from "./flow";
import { Change } from "./window";

/** The longest run of packets with no header, after which one with a CRC verifies the context (section 4.6). */
const HEADERLESS_RUN = 63;

/** It describes the context's last packet. */
@unmanaged
export class Assistance {
  /** The length of the ROHC header, which a No-Header Packet leaves out. */
  headerLength: i32;
  mayOmitHeader: bool;
  private run: i32;
  private crc: u8;

  /** `format` is `None` for IR and IR-DYN. */
  notePacket(context: Flow, format: Format, pending: i32, headerLength: i32): void {
    const isBare = (format == Format.Uo0 || format == Format.R0) && headerLength == 1 + i32(context.channel.largeCids);
    // The assisting layer counts packets for the SN, so every possible reference must be that many SNs back.
    this.mayOmitHeader = isBare && context.cid == 0 && !(pending & Change.SnBreak) && this.run < HEADERLESS_RUN;
    this.run = this.mayOmitHeader ? this.run + 1 : 0;
    this.headerLength = headerLength;
    this.crc = u8(context.headerCrc(Crc.Seven));
  }

  verifyNext(): void {
    this.run = HEADERLESS_RUN;
  }

  /** A Context Synchronization Packet: the header of `rohcPacket` and the length of its payload. */
  writeSynchronization(context: Context, rohcPacket: Slice, out: Writer): void {
    writeType(out, context, AssistedType.ContextSynchronization);
    out.u16(lengthOf(rohcPacket) - this.headerLength);
    out.bytes(take(rohcPacket, this.headerLength));
  }

  /** A Context Check Packet. */
  writeCheck(context: Context, out: Writer): void {
    writeType(out, context, AssistedType.ContextCheck);
    out.u8(CRC_PRESENT | this.crc);
  }
}
