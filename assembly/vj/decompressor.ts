/** Van Jacobson's TCP/IP header decompressor (RFC 1144 sections 3.2.4 and 4). */
import { allocate, placeStatic, release } from "../base/arena";
import { ContextList } from "../base/context-list";
import { Reader } from "../base/reader";
import { failed, failure, Result } from "../base/result";
import { SerialStatus } from "../base/serial-status";
import { lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { headerChecksum, LONGEST_LENGTH } from "../wire/datagram";
import { Ipv4Header } from "../wire/ipv4";
import { PppProtocol } from "../wire/ppp-protocol";
import { Protocol } from "../wire/protocol";
import { TcpChanges } from "../wire/tcp-changes";
import { EXPLICIT_CONNECTION, headersLengthOf, ipLengthOf, LONGEST_HEADERS, Slot, tcpOf } from "./slot";

@unmanaged
export class VjDecompressor {
  private slots: ContextList<Slot>;
  private slotCount: i32;
  /** The connection of a packet that names none. Null stands for the RFC's "toss" flag. */
  private current: Slot | null;

  static create(slotCount: i32): VjDecompressor | null {
    const decompressor = allocate<VjDecompressor>();
    const slots = ContextList.create<Slot>(LONGEST_HEADERS);
    if (!decompressor || !slots) {
      release(decompressor);
      release(slots);
      return null;
    }
    decompressor.slots = slots;
    decompressor.slotCount = slotCount;
    return decompressor;
  }

  destroy(): void {
    this.slots.destroy();
    release(this);
  }

  /** The lost frame may have changed the connection, so packets are dropped until one names it. */
  noteLineError(): void {
    this.current = null;
  }

  /** Fills the empty `output` with the datagram and gives its length. */
  decompress(protocol: PppProtocol, information: Slice, output: Writer): Result {
    let result = failure(SerialStatus.UnknownProtocol);
    if (protocol == PppProtocol.VjUncompressed) result = this.seed(information, output);
    if (protocol == PppProtocol.VjCompressed) result = this.rebuild(information, output);
    if (failed(result)) this.noteLineError();
    return result;
  }

  private seed(packet: Slice, output: Writer): Result {
    const headersLength = headersLengthOf(packet);
    if (headersLength == 0) return failure(Status.Malformed);
    const connection = i32(Ipv4Header.of(packet).protocol);
    const length = i32(Ipv4Header.of(packet).totalLength);
    if (length < headersLength) return failure(Status.Malformed);
    if (length > lengthOf(packet)) return failure(Status.Truncated);
    if (connection >= this.slotCount) return failure(SerialStatus.ContextIdOutOfRange);

    output.bytes(take(packet, length));
    if (output.overrun) return failure(Status.TooLong);
    const slot = this.slots.obtain(connection);
    if (!slot) return failure(Status.OutOfMemory);
    Ipv4Header.of(output.written).protocol = Protocol.Tcp;
    slot.save(output.written, headersLength);
    this.current = slot;
    return length;
  }

  private rebuild(information: Slice, output: Writer): Result {
    const input = placeStatic<Reader>().open(information);
    const mask = input.u8();
    const connection = mask & EXPLICIT_CONNECTION ? i32(input.u8()) : 0;
    const checksum = input.u16();
    if (input.overrun) return failure(Status.Truncated);
    if (connection >= this.slotCount) return failure(SerialStatus.ContextIdOutOfRange);
    const slot = mask & EXPLICIT_CONNECTION ? this.slots.find(connection) : this.current;
    if (!slot) {
      return failure(
        mask & EXPLICIT_CONNECTION || !this.slots.first ? SerialStatus.NoContext : SerialStatus.ContextDamaged,
      );
    }

    const changes = placeStatic<TcpChanges>();
    changes.read(mask, input, slot.dataLength);
    if (input.overrun) return failure(Status.Truncated);
    output.bytes(slot.headers);
    output.bytes(input.rest);
    if (output.overrun || output.length > LONGEST_LENGTH) return failure(Status.TooLong);

    const packet = output.written;
    const ip = Ipv4Header.of(packet);
    changes.apply(tcpOf(packet));
    tcpOf(packet).checksum = checksum;
    ip.identification += changes.identification;
    ip.totalLength = output.length;
    ip.checksum = headerChecksum(take(packet, ipLengthOf(packet)));
    slot.save(packet, lengthOf(slot.headers));
    this.current = slot;
    return output.length;
  }
}
