/** A FULL_HEADER is the packet with its first length fields put to other use (RFC 2507 section 5.3). */
import { Reader } from "../base/reader";
import { getU16, setU16, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { HeaderChain } from "./chain";
import { GENERATION_MASK } from "./context";

export const SMALL_CIDS = 256;

const LARGE_CID_FLAG: u32 = 0x80;
const DATA_FLAG: u32 = 0x40;

/** What names a non-TCP context, in its full and its compressed headers. */
@unmanaged
export class ContextLabel {
  cid: i32;
  isLarge: bool;
  generation: u32;
  /** The hook of section 12. CRTP keeps its link sequence number there. */
  hasData: bool;
  data: u32;

  name(cid: i32, isLarge: bool, generation: u32): ContextLabel {
    this.cid = cid;
    this.isLarge = isLarge;
    this.generation = generation;
    this.hasData = false;
    this.data = 0;
    return this;
  }

  writeFullHeader(chain: HeaderChain, packet: Slice, output: Writer): void {
    writeLengths(
      chain,
      packet,
      (this.flags << 8) | (this.isLarge ? this.data : this.cid),
      this.isLarge ? this.cid : this.data,
      output,
    );
  }

  /** False if it claims a second length field that the packet does not have. */
  readFullHeader(chain: HeaderChain): bool {
    const first = getU16(chain.header, chain.firstLengthOffset);
    const second = chain.secondLengthOffset != 0 ? getU16(chain.header, chain.secondLengthOffset) : 0;
    this.flags = first >> 8;
    this.cid = this.isLarge ? second : first & 0xff;
    this.data = (this.isLarge ? first : second) & 0xff;
    return !this.isLarge || chain.secondLengthOffset != 0;
  }

  /** The start of a COMPRESSED_NON_TCP header, without data (sections 6c and 6d). */
  write(output: Writer): void {
    output.u8(this.isLarge ? this.cid >> 8 : this.cid);
    output.u8(this.flags);
    if (this.isLarge) output.u8(this.cid);
  }

  read(input: Reader): void {
    this.cid = input.u8();
    this.flags = input.u8();
    if (this.isLarge) this.cid = (this.cid << 8) | input.u8();
    this.data = this.hasData ? input.u8() : 0;
  }

  private get flags(): u32 {
    return (this.isLarge ? LARGE_CID_FLAG : 0) | (this.hasData ? DATA_FLAG : 0) | this.generation;
  }

  private set flags(value: u32) {
    this.isLarge = (value & LARGE_CID_FLAG) != 0;
    this.hasData = (value & DATA_FLAG) != 0;
    this.generation = value & GENERATION_MASK;
  }
}

function writeLengths(chain: HeaderChain, packet: Slice, first: u32, second: u32, output: Writer): void {
  output.bytes(packet);
  setU16(output.written, chain.firstLengthOffset, first);
  if (chain.secondLengthOffset != 0) setU16(output.written, chain.secondLengthOffset, second);
}

/** The packet sequence numbers of section 11.2 are not in use, and are zero. */
export function writeTcpFullHeader(cid: i32, chain: HeaderChain, packet: Slice, output: Writer): void {
  writeLengths(chain, packet, cid, 0, output);
}
