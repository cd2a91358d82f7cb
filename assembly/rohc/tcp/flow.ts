/** What both ends know of a TCP flow after a packet: its headers, its options and the control fields. */
import { bytesAfter, sizeOf } from "../../base/arena";
import { CORTEX_M4 } from "../../base/build";
import { addressOf, copy, drop, part, Slice, slice, wipe } from "../../base/slice";
import { Protocol } from "../../wire/protocol";
import { TcpHeader } from "../../wire/tcp";
import { OptionTable, OPTION_TABLE_SIZE } from "./option-table";

/** The most headers in a chain, TCP's included, and the most bytes in them, TCP's options aside. */
export const MAX_LAYERS = 24;
export const MAX_CHAIN_LENGTH = CORTEX_M4 ? 256 : 8192;

/** RFC 6846 section 6.1.2. IPv6 counts as random. */
export const enum IpIdBehavior {
  Sequential,
  SequentialSwapped,
  Random,
  Zero,
}

@inline
export function isSequential(behavior: IpIdBehavior): bool {
  return behavior <= IpIdBehavior.SequentialSwapped;
}

/** One header of the chain. */
@unmanaged
export class Layer {
  protocol: u8;
  ipIdBehavior: u8;
  offset: u16;
  length: u16;

  get isIp(): bool {
    return this.protocol == Protocol.Ipv4 || this.protocol == Protocol.Ipv6;
  }
}

const LAYER_SIZE = i32(offsetof<Layer>());
const CHAIN_START = OPTION_TABLE_SIZE + MAX_LAYERS * LAYER_SIZE;

/** Followed by its option table, its layers and their bytes. It holds no pointer, so it can be copied. */
@unmanaged
export class Flow {
  /** The master sequence number (section 6.1.1). */
  msn: u16;
  ackStride: u16;
  payloadLength: u16;
  chainLength: u16;
  layerCount: u8;
  innermostIndex: u8;
  ecnUsed: bool;

  @inline static sizeFor(chainLength: i32): i32 {
    return sizeOf<Flow>() + CHAIN_START + ((chainLength + 7) & ~7);
  }

  @inline static at(storage: Slice): Flow {
    return changetype<Flow>(addressOf(storage, 0, Flow.sizeFor(0)));
  }

  get storage(): Slice {
    return slice(changetype<usize>(this), Flow.sizeFor(this.chainLength));
  }

  get options(): OptionTable {
    return OptionTable.at(bytesAfter(this, 0, OPTION_TABLE_SIZE));
  }

  /** All headers in order, up to TCP's options. */
  get chain(): Slice {
    return bytesAfter(this, CHAIN_START, this.chainLength);
  }

  /** The innermost IP header, which shares the base header with TCP. */
  get innermost(): Layer {
    return this.layer(this.innermostIndex);
  }

  get ipHeaderCount(): i32 {
    let count = 0;
    for (let i = 0; i < i32(this.layerCount); i++) count += i32(this.layer(i).isIp);
    return count;
  }

  get tcp(): TcpHeader {
    return TcpHeader.of(this.bytesOf(this.layer(this.layerCount - 1)));
  }

  layer(index: i32): Layer {
    const layers = bytesAfter(this, OPTION_TABLE_SIZE, i32(this.layerCount) * LAYER_SIZE);
    return changetype<Layer>(addressOf(layers, index * LAYER_SIZE, LAYER_SIZE));
  }

  bytesOf(layer: Layer): Slice {
    return part(this.chain, layer.offset, layer.length);
  }

  clearChain(): void {
    this.layerCount = 0;
    this.chainLength = 0;
  }

  /** Adds a header of zeros. This and `resize` are for `draft`, which has room for any chain. */
  append(protocol: u32, length: i32): Layer | null {
    if (this.layerCount == MAX_LAYERS) return null;
    const layer = this.layer(this.layerCount++);
    layer.protocol = u8(protocol);
    layer.ipIdBehavior = u8(IpIdBehavior.Random);
    layer.offset = this.chainLength;
    layer.length = 0;
    if (layer.isIp) this.innermostIndex = this.layerCount - 1;
    return this.resize(layer, length) ? layer : null;
  }

  /** Cuts a header short or extends it with zeros. */
  resize(layer: Layer, length: i32): bool {
    const growth = length - i32(layer.length);
    if (growth == 0) return true;
    if (i32(this.chainLength) + growth > MAX_CHAIN_LENGTH) return false;
    const end = i32(layer.offset) + i32(layer.length);
    const following = drop(this.chain, end);
    this.chainLength += u16(growth);
    copy(drop(this.chain, end + growth), following);
    if (growth > 0) wipe(part(this.chain, end, growth));
    layer.length = u16(length);
    for (let i = this.layerCount - 1; this.layer(i) != layer; i--) this.layer(i).offset += u16(growth);
    return true;
  }
}

const DRAFT_SIZE = ((i32(offsetof<Flow>()) + 7) & ~7) + CHAIN_START + MAX_CHAIN_LENGTH;

/** The packet at hand. It replaces a context's flow only once nothing can go wrong. */
@lazy
export const draft = changetype<Flow>(memory.data(DRAFT_SIZE, 8));

export function startDraft(from: Flow | null): void {
  const room = slice(changetype<usize>(draft), DRAFT_SIZE);
  if (from) copy(room, from.storage);
  else wipe(part(room, 0, Flow.sizeFor(0)));
}
