/** Van Jacobson's TCP/IP header compressor (RFC 1144 section 3.2.3). */
import { allocate, placeStatic, release } from "../base/arena";
import { ContextList } from "../base/context-list";
import { drop, equal, lengthOf, part, Slice, take } from "../base/slice";
import { Writer } from "../base/writer";
import { headerChecksum, regularProtocol } from "../wire/datagram";
import { IPV4_HEADER_LENGTH, Ipv4Flag, Ipv4Header } from "../wire/ipv4";
import { PppProtocol } from "../wire/ppp-protocol";
import { Protocol } from "../wire/protocol";
import { TCP_HEADER_LENGTH, TcpFlag } from "../wire/tcp";
import { isEstablished, TcpChanges } from "../wire/tcp-changes";
import { EXPLICIT_CONNECTION, headersLengthOf, ipLengthOf, LONGEST_HEADERS, Slot, tcpOf } from "./slot";

const NO_CONNECTION = -1;

/** A wrong length or header checksum rules a packet out, because the far end would put it right. */
function isCompressible(packet: Slice): bool {
  const ip = Ipv4Header.of(packet);
  return (
    ip.protocol == Protocol.Tcp &&
    ip.fragmentOffset == 0 &&
    !(ip.flags & Ipv4Flag.MoreFragments) &&
    i32(ip.totalLength) == lengthOf(packet) &&
    ip.checksum == headerChecksum(take(packet, ipLengthOf(packet))) &&
    isEstablished(tcpOf(packet))
  );
}

function sameConnection(a: Slice, b: Slice): bool {
  return (
    tcpOf(a).sourcePort == tcpOf(b).sourcePort &&
    tcpOf(a).destinationPort == tcpOf(b).destinationPort &&
    equal(Ipv4Header.of(a).addresses, Ipv4Header.of(b).addresses)
  );
}

function ipOptionsOf(headers: Slice): Slice {
  return part(headers, IPV4_HEADER_LENGTH, ipLengthOf(headers) - IPV4_HEADER_LENGTH);
}

function tcpOptionsOf(headers: Slice): Slice {
  return drop(headers, ipLengthOf(headers) + TCP_HEADER_LENGTH);
}

/**
 * Whether two headers agree in all that the compressed form cannot carry. That includes ECN, which
 * is newer than it.
 */
function sameFixedFields(a: Slice, b: Slice): bool {
  const first = Ipv4Header.of(a);
  const second = Ipv4Header.of(b);
  return (
    first.typeOfService == second.typeOfService &&
    first.flags == second.flags &&
    first.timeToLive == second.timeToLive &&
    tcpOf(a).reserved == tcpOf(b).reserved &&
    ((tcpOf(a).flags ^ tcpOf(b).flags) & (TcpFlag.Ece | TcpFlag.Cwr)) == 0 &&
    equal(ipOptionsOf(a), ipOptionsOf(b)) &&
    equal(tcpOptionsOf(a), tcpOptionsOf(b))
  );
}

@unmanaged
export class VjCompressor {
  private slots: ContextList<Slot>;
  private slotCount: i32;
  private omitsConnection: bool;
  private lastConnection: i32;

  /** @param omitsConnection Slot compression. It is safe only if the far end hears of every damaged frame. */
  static create(slotCount: i32, omitsConnection: bool): VjCompressor | null {
    const compressor = allocate<VjCompressor>();
    const slots = ContextList.create<Slot>(LONGEST_HEADERS);
    if (!compressor || !slots) {
      release(compressor);
      release(slots);
      return null;
    }
    compressor.slots = slots;
    compressor.slotCount = slotCount;
    compressor.omitsConnection = omitsConnection;
    compressor.lastConnection = NO_CONNECTION;
    return compressor;
  }

  destroy(): void {
    this.slots.destroy();
    release(this);
  }

  /** Fills `output`, which is empty and has room for `packet`, and says what type of packet it holds. */
  compress(packet: Slice, output: Writer): PppProtocol {
    const headers = take(packet, headersLengthOf(packet));
    const usable = lengthOf(headers) > 0 && isCompressible(packet);
    const known = usable ? this.slotOf(headers) : null;
    const slot = usable && !known ? this.slots.claim(this.slotCount) : known;
    if (!slot) {
      output.bytes(packet);
      return regularProtocol(packet);
    }

    const compressed = known != null && this.writeChanges(slot, headers, drop(packet, lengthOf(headers)), output);
    if (!compressed) {
      output.bytes(packet);
      Ipv4Header.of(output.written).protocol = slot.id;
    }
    slot.save(packet, lengthOf(headers));
    this.lastConnection = slot.id;
    return compressed ? PppProtocol.VjCompressed : PppProtocol.VjUncompressed;
  }

  private slotOf(headers: Slice): Slot | null {
    for (let slot = this.slots.first; slot; slot = this.slots.after(slot!)) {
      if (sameConnection(slot.headers, headers)) return this.slots.use(slot);
    }
    return null;
  }

  private writeChanges(slot: Slot, headers: Slice, data: Slice, output: Writer): bool {
    const changes = placeStatic<TcpChanges>();
    const step = Ipv4Header.of(headers).identification - Ipv4Header.of(slot.headers).identification;
    if (!sameFixedFields(slot.headers, headers)) return false;
    if (!changes.measure(tcpOf(slot.headers), slot.dataLength, tcpOf(headers), lengthOf(data), step)) return false;

    if (this.omitsConnection && slot.id == this.lastConnection) {
      output.u8(changes.mask);
    } else {
      output.u8(changes.mask | EXPLICIT_CONNECTION);
      output.u8(slot.id);
    }
    output.u16(tcpOf(headers).checksum);
    changes.write(output);
    output.bytes(data);
    return true;
  }
}
