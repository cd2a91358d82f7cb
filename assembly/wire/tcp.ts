import { addressOf, getU16, getU32, getU8, setU16, setU32, setU8, slice, Slice } from "../base/slice";

export const enum TcpFlag {
  Fin = 0x01,
  Syn = 0x02,
  Rst = 0x04,
  Psh = 0x08,
  Ack = 0x10,
  Urg = 0x20,
  Ece = 0x40,
  Cwr = 0x80,
}

export const TCP_HEADER_LENGTH = 20;

/** The TCP header without its options (RFC 9293 section 3.1). */
@unmanaged
export class TcpHeader {
  /** The caller has checked that `bytes` is long enough. */
  @inline static of(bytes: Slice): TcpHeader {
    return changetype<TcpHeader>(addressOf(bytes, 0, TCP_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), TCP_HEADER_LENGTH);
  }

  @inline get sourcePort(): u32 {
    return getU16(this.bytes, 0);
  }

  @inline set sourcePort(value: u32) {
    setU16(this.bytes, 0, value);
  }

  @inline get destinationPort(): u32 {
    return getU16(this.bytes, 2);
  }

  @inline set destinationPort(value: u32) {
    setU16(this.bytes, 2, value);
  }

  @inline get sequenceNumber(): u32 {
    return getU32(this.bytes, 4);
  }

  @inline set sequenceNumber(value: u32) {
    setU32(this.bytes, 4, value);
  }

  @inline get acknowledgmentNumber(): u32 {
    return getU32(this.bytes, 8);
  }

  @inline set acknowledgmentNumber(value: u32) {
    setU32(this.bytes, 8, value);
  }

  @inline get headerWords(): u32 {
    return (getU8(this.bytes, 12) >> 4) & 0xf;
  }

  @inline set headerWords(value: u32) {
    setU8(this.bytes, 12, (getU8(this.bytes, 12) & ~0xf0) | ((value & 0xf) << 4));
  }

  @inline get reserved(): u32 {
    return getU8(this.bytes, 12) & 0xf;
  }

  @inline set reserved(value: u32) {
    setU8(this.bytes, 12, (getU8(this.bytes, 12) & ~0xf) | (value & 0xf));
  }

  @inline get flags(): u32 {
    return getU8(this.bytes, 13);
  }

  @inline set flags(value: u32) {
    setU8(this.bytes, 13, value);
  }

  @inline get window(): u32 {
    return getU16(this.bytes, 14);
  }

  @inline set window(value: u32) {
    setU16(this.bytes, 14, value);
  }

  @inline get checksum(): u32 {
    return getU16(this.bytes, 16);
  }

  @inline set checksum(value: u32) {
    setU16(this.bytes, 16, value);
  }

  @inline get urgentPointer(): u32 {
    return getU16(this.bytes, 18);
  }

  @inline set urgentPointer(value: u32) {
    setU16(this.bytes, 18, value);
  }
}
