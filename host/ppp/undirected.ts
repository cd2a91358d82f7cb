/** Decompressors for a capture that may hold both directions of a link, and does not say which is which. */
import { PppProtocol } from "../../assembly/wire/ppp-protocol.js";
import { createDecompressor, type HeaderDecompressor, type Scheme } from "../core/schemes.js";
import { ThinwireError } from "../errors.js";
import { CORRECT_SUM, IPV4, IPV6, ipVersion, onesComplementSum, PROTOCOL, pseudoHeaderSum, readWord } from "../ip.js";

export type FrameDecoder = Pick<HeaderDecompressor, "decompress">;

const PROTOCOL_BYTES = 2;
const PORTS_BYTES = 4;
/** The bit of VJ's change mask that says a slot number follows. */
const NAMES_SLOT = 0x40;
/** VJ's 256 slots, each way. */
const MOST_CONNECTIONS = 512;
/** In the first length field of a full header, whose low byte is otherwise the CID (RFC 2507 section 5.3). */
const LARGE_CID = 0x8000;

const ambiguous = (cause: string): ThinwireError =>
  new ThinwireError("ambiguous-direction", `${cause}; split the capture, or record each frame's direction`);

/** Names a pair of addresses or ports, and the same pair the other way round. */
function pairOf(packet: Uint8Array, start: number, end: number): [forth: string, back: string] {
  const both = Buffer.from(packet.subarray(start, end)).toString("hex");
  return [both, both.slice(end - start) + both.slice(0, end - start)];
}

/** One direction of a TCP connection, after one of its packets. */
class Connection {
  readonly name: string;
  readonly opposite: string;
  readonly hasGoodChecksum: boolean;

  constructor(
    readonly slot: number,
    readonly packet: Uint8Array,
  ) {
    const tcp = 4 * (packet[0]! & 0xf);
    const [addresses, ports] = [pairOf(packet, IPV4.source, IPV4.bytes), pairOf(packet, tcp, tcp + PORTS_BYTES)];
    this.name = addresses[0] + ports[0];
    this.opposite = addresses[1] + ports[1];
    const sum = onesComplementSum(packet, tcp, packet.length, pseudoHeaderSum(packet, PROTOCOL.tcp, tcp));
    this.hasGoodChecksum = sum === CORRECT_SUM;
  }
}

/** Gives each compressed frame to the connection in which its TCP checksum comes out right. */
class UndirectedVj implements FrameDecoder {
  private readonly decompressor = createDecompressor("vj");
  /** The most recent first. */
  private connections: Connection[] = [];
  private isTwoWay = false;

  decompress(frame: Uint8Array): Uint8Array | undefined {
    const protocol = readWord(frame, 0);
    if (protocol === PppProtocol.VjCompressed) return this.remember(this.place(frame));
    const packet = this.decompressor.decompress(frame)!;
    if (protocol !== PppProtocol.VjUncompressed) return packet;
    return this.remember(new Connection(frame[PROTOCOL_BYTES + IPV4.protocol]!, packet));
  }

  private remember(connection: Connection): Uint8Array {
    const others = this.connections.filter(({ name }) => name !== connection.name);
    this.isTwoWay ||= others.some(({ name }) => name === connection.opposite);
    this.connections = [connection, ...others].slice(0, MOST_CONNECTIONS);
    return connection.packet;
  }

  /** What `frame` would make of a connection. Its last packet, sent uncompressed, sets the slot up. */
  private continued({ slot, packet }: Connection, frame: Uint8Array): Connection {
    const uncompressed = Buffer.concat([Uint8Array.of(0, PppProtocol.VjUncompressed), packet]);
    uncompressed[PROTOCOL_BYTES + IPV4.protocol] = slot;
    this.decompressor.decompress(uncompressed);
    return new Connection(slot, this.decompressor.decompress(frame)!);
  }

  private place(frame: Uint8Array): Connection {
    const [mask = 0, named] = frame.subarray(PROTOCOL_BYTES);
    const candidates = this.connections.filter(({ slot }) => !(mask & NAMES_SLOT) || slot === named);
    if (candidates.length === 0) throw new ThinwireError("no-context", "no full header has set up its context");
    // One channel of a sender whose checksums are wrong to begin with.
    if (!this.isTwoWay && !candidates[0]!.hasGoodChecksum) return this.continued(candidates[0]!, frame);

    for (const candidate of candidates) {
      const next = this.continued(candidate, frame);
      if (!next.hasGoodChecksum) continue;
      // A sum has no order, so the two directions of an idle connection can have the same one.
      const opposite = candidates.find(({ name }) => name === candidate.opposite && name !== candidate.name);
      if (opposite && this.continued(opposite, frame).hasGoodChecksum) throw ambiguous("it fits both directions");
      return next;
    }
    throw new ThinwireError(
      "checksum-mismatch",
      "its TCP checksum is wrong in either direction: it is damaged, or packets are missing",
    );
  }
}

/** UDP's checksum is the same both ways, so once both directions have used one CID, only whole headers are certain. */
class UndirectedIphc implements FrameDecoder {
  private readonly owners = new Map<string, string>();
  private isMixed = false;

  constructor(private readonly decompressor: HeaderDecompressor) {}

  decompress(frame: Uint8Array): Uint8Array | undefined {
    const protocol = readWord(frame, 0);
    const isWhole = [PppProtocol.Ipv4, PppProtocol.Ipv6, PppProtocol.FullHeader].includes(protocol);
    if (this.isMixed && !isWhole) throw ambiguous("both directions use the same CIDs");
    const packet = this.decompressor.decompress(frame);
    if (protocol === PppProtocol.FullHeader) this.noteOwner(frame.subarray(PROTOCOL_BYTES));
    return packet;
  }

  private noteOwner(header: Uint8Array): void {
    const isIpv4 = ipVersion(header) === 4;
    const label = readWord(header, isIpv4 ? IPV4.totalLength : IPV6.payloadLength);
    if (label & LARGE_CID) return;
    const isTcp = header[isIpv4 ? IPV4.protocol : IPV6.nextHeader] === PROTOCOL.tcp;
    const context = `${isTcp} ${label & 0xff}`;
    const { source, bytes } = isIpv4 ? IPV4 : IPV6;
    const [forth, back] = pairOf(header, source, bytes);
    this.isMixed ||= forth !== back && this.owners.get(context) === back;
    this.owners.set(context, forth);
  }
}

export function createUndirectedDecoder(scheme: Exclude<Scheme, "rohc">): FrameDecoder {
  return scheme === "vj" ? new UndirectedVj() : new UndirectedIphc(createDecompressor(scheme));
}
