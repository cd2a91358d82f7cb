/** The Encrypted payload (RFC 7296 section 3.14, RFC 5282). */
import { release } from "../base/arena";
import { failure, Result } from "../base/result";
import { drop, EMPTY, getU16, getU8, lengthOf, part, setU32, setU8, Slice, take, wipe } from "../base/slice";
import { Status } from "../base/status";
import { blockLengthOf, icvLengthOf, ivLengthOf } from "../crypto/cipher";
import { fillRandom } from "../crypto/random";
import { Payload } from "./constants";
import { Flag, IKE_HEADER_LENGTH, IkeHeader, writeHeader } from "./header";
import { createCipher } from "./keys";
import { PAYLOAD_HEADER_LENGTH } from "./payloads";
import { IkeSa } from "./sa";

/** The IKE header and the Encrypted payload's: the associated data. */
export const CLEAR_LENGTH = IKE_HEADER_LENGTH + PAYLOAD_HEADER_LENGTH;
const LONGEST_TRAILER = 32;

/** The part of `buffer` in which to write the inner payloads before `seal`. */
export function innerSpace(sa: IkeSa, buffer: Slice): Slice {
  const offset = CLEAR_LENGTH + ivLengthOf(sa.suite.encryption);
  return part(buffer, offset, lengthOf(buffer) - offset - LONGEST_TRAILER);
}

/** Bytes of IV that are a counter, which a receiver can rebuild, or 0 if the IV must be random. */
export function counterIvLength(sa: IkeSa): i32 {
  return blockLengthOf(sa.suite.encryption) == 1 ? ivLengthOf(sa.suite.encryption) : 0;
}

/**
 * Writes both headers, and the IV if it is a counter. Under one key each message ID has one
 * request and one response, and a retransmission is the same bytes, so no IV serves two texts.
 * `copy` sets apart the IV of a message that is encrypted a second time for a trace.
 */
export function writeClear(
  sa: IkeSa,
  message: Slice,
  exchange: i32,
  flags: i32,
  messageId: u32,
  first: i32,
  copy: bool = false,
): void {
  writeHeader(message, sa.initiatorSpi, sa.responderSpi, Payload.Encrypted, exchange, flags, messageId);
  setU32(message, IKE_HEADER_LENGTH, (first << 24) | (lengthOf(message) - IKE_HEADER_LENGTH));
  if (counterIvLength(sa) == 0) return;
  setU32(message, CLEAR_LENGTH, (i32(copy) << 31) | (flags & Flag.Response));
  setU32(message, CLEAR_LENGTH + 4, messageId);
}

/** Pads the `length` bytes in `innerSpace` and returns the whole message, still to be filled in. */
export function pad(sa: IkeSa, buffer: Slice, length: i32): Slice {
  const suite = sa.suite;
  const padding = -(length + 1) & (blockLengthOf(suite.encryption) - 1);
  const end = CLEAR_LENGTH + ivLengthOf(suite.encryption) + length;
  wipe(part(buffer, end, padding));
  setU8(buffer, end + padding, padding);
  return take(buffer, end + padding + 1 + icvLengthOf(suite.encryption, suite.integrity));
}

/** Encrypts a padded message whose headers are written. `EMPTY` without memory. */
export function seal(sa: IkeSa, message: Slice): Slice {
  const cipher = createCipher(sa, IkeHeader.of(message).fromInitiator);
  if (!cipher) return EMPTY;
  const iv = part(message, CLEAR_LENGTH, cipher.ivLength);
  if (counterIvLength(sa) == 0) fillRandom(iv);
  const rest = drop(message, CLEAR_LENGTH + cipher.ivLength);
  const length = lengthOf(rest) - cipher.icvLength;
  cipher.seal(take(message, CLEAR_LENGTH), iv, take(rest, length), drop(rest, length));
  release(cipher);
  return message;
}

/** Decrypts the peer's message into `out` and returns the length of its inner payloads. */
export function unseal(sa: IkeSa, message: Slice, out: Slice): Result {
  const suite = sa.suite;
  const offset = CLEAR_LENGTH + ivLengthOf(suite.encryption);
  const length = lengthOf(message) - offset - icvLengthOf(suite.encryption, suite.integrity);
  if (length < 1) return failure(Status.Truncated);
  if (length > lengthOf(out)) return failure(Status.TooLong);
  if (IkeHeader.of(message).firstPayload != Payload.Encrypted) return failure(Status.UnexpectedMessage);
  if (i32(getU16(message, IKE_HEADER_LENGTH + 2)) != lengthOf(message) - IKE_HEADER_LENGTH)
    return failure(Status.Malformed);
  if (length & (blockLengthOf(suite.encryption) - 1)) return failure(Status.BadPadding);

  const cipher = createCipher(sa, !sa.initiator);
  if (!cipher) return failure(Status.OutOfMemory);
  const iv = part(message, CLEAR_LENGTH, cipher.ivLength);
  const authentic = cipher.open(
    take(message, CLEAR_LENGTH),
    iv,
    part(message, offset, length),
    drop(message, offset + length),
    take(out, length),
  );
  release(cipher);
  if (!authentic) return failure(Status.IntegrityCheckFailed);
  const innerLength = length - 1 - i32(getU8(out, length - 1));
  return innerLength < 0 ? failure(Status.BadPadding) : innerLength;
}

/** The type of the first inner payload. */
export function firstInner(message: Slice): i32 {
  return getU8(message, IKE_HEADER_LENGTH);
}
