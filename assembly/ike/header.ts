import { addressOf, getU32, getU64, getU8, lengthOf, setU32, setU64, setU8, Slice, slice } from "../base/slice";

export const IKE_HEADER_LENGTH = 28;
const VERSION = 0x20;

export const enum Flag {
  Initiator = 0x08,
  Response = 0x20,
}

/** The IKE header (RFC 7296 section 3.1). */
@unmanaged
export class IkeHeader {
  @inline static of(message: Slice): IkeHeader {
    return changetype<IkeHeader>(addressOf(message, 0, IKE_HEADER_LENGTH));
  }

  @inline get bytes(): Slice {
    return slice(changetype<usize>(this), IKE_HEADER_LENGTH);
  }

  get initiatorSpi(): u64 {
    return getU64(this.bytes, 0);
  }

  get responderSpi(): u64 {
    return getU64(this.bytes, 8);
  }

  @inline get firstPayload(): i32 {
    return getU8(this.bytes, 16);
  }

  @inline get exchange(): i32 {
    return getU8(this.bytes, 18);
  }

  @inline get fromInitiator(): bool {
    return (getU8(this.bytes, 19) & Flag.Initiator) != 0;
  }

  @inline get isResponse(): bool {
    return (getU8(this.bytes, 19) & Flag.Response) != 0;
  }

  get messageId(): u32 {
    return getU32(this.bytes, 20);
  }
}

/** Whether `message` has a version 2 header that states its length. */
export function isIkeMessage(message: Slice): bool {
  if (lengthOf(message) < IKE_HEADER_LENGTH) return false;
  return (getU8(message, 17) & 0xf0) == VERSION && getU32(message, 24) == lengthOf(message);
}

/** Fills in the header of `message`, which is as long as it will be. */
export function writeHeader(
  message: Slice,
  initiatorSpi: u64,
  responderSpi: u64,
  firstPayload: i32,
  exchange: i32,
  flags: i32,
  messageId: u32,
): void {
  setU64(message, 0, initiatorSpi);
  setU64(message, 8, responderSpi);
  setU8(message, 16, firstPayload);
  setU8(message, 17, VERSION);
  setU8(message, 18, exchange);
  setU8(message, 19, flags);
  setU32(message, 20, messageId);
  setU32(message, 24, lengthOf(message));
}
