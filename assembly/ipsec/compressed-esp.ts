/**
 * ESP with both SCHC phases (thesis 4.5.2).
 *
 * The plaintext phase compresses the whole IPv6 packet, in transport mode too, so that every field
 * that varies travels under the ICV. That leaves the ciphertext phase a constant outer header, and
 * its rule comes down to two widths: RuleID, low bits of the SPI, low bits of the sequence number.
 */
import { placeStatic } from "../base/arena";
import { BitReader, BitWriter, bytesFor, lowBits } from "../base/bits";
import { WITH_ROHC } from "../base/build";
import { failed, failure, Result } from "../base/result";
import { drop, getU8, lengthOf, part, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Direction } from "../schc/vocabulary";
import { unpad } from "./association";
import { plainBuffer } from "./buffers";
import { Parameters } from "./parameters";
import { RuleId } from "./rule-id";
import { Child } from "./sad";
import { Mode } from "./vocabulary";

const LONGEST_TRAILER = 32;
const writer = placeStatic<BitWriter>();
const reader = placeStatic<BitReader>();

@inline
export function isCompressedEsp(ruleId: u32): bool {
  return ruleId >= u32(RuleId.SyncEsp) || (ruleId & ~(RuleId.Fallback | RuleId.WholeSequence)) == RuleId.Esp;
}

@inline
function usualRuleId(parameters: Parameters): u32 {
  return parameters.mode == Mode.Sync ? RuleId.SyncEsp : RuleId.Esp;
}

@inline
export function ruleIdBits(ruleId: u32): i32 {
  return ruleId >= u32(RuleId.SyncEsp) ? 1 : 8;
}

@inline
function sequenceBits(parameters: Parameters, ruleId: u32): i32 {
  return ruleId & RuleId.WholeSequence ? 32 : parameters.sequenceBits;
}

@inline
function headerLength(parameters: Parameters, ruleId: u32): i32 {
  return bytesFor(ruleIdBits(ruleId) + parameters.spiBits + sequenceBits(parameters, ruleId));
}

/**
 * The ICV does not cover the RuleID, and the best case has no bit to spare inside the encryption.
 * So the fallback rule authenticates the SPI's complement: altering the RuleID fails the ICV.
 */
@inline
function authenticatedSpi(spi: u32, ruleId: u32): u32 {
  return ruleId & RuleId.Fallback ? ~spi : spi;
}

/** Makes the message for a packet that the child's selectors admit, using up one sequence number. */
export function protectCompressed(
  child: Child,
  packet: Slice,
  direction: Direction,
  wholeSequence: bool,
  out: Slice,
): Result {
  const sa = child.outbound;
  const parameters = child.parameters;
  let ruleId =
    wholeSequence && parameters.sequenceBits < 32 ? RuleId.Esp | RuleId.WholeSequence : usualRuleId(parameters);
  let bits = compressText(child, packet, direction, textOf(child, ruleId, out));
  if (bits == failure(Status.NoMatchingRule)) {
    ruleId = (ruleId & RuleId.WholeSequence) | RuleId.Esp | RuleId.Fallback;
    bits = child.fallback!.compress(packet, direction, textOf(child, ruleId, out));
  }
  if (failed(bits)) return bits;

  const sequence = ++sa.sequence;
  const idBits = ruleIdBits(ruleId);
  writer.open(out);
  writer.write(ruleId >> (8 - idBits), idBits);
  writer.write(sa.spi, parameters.spiBits);
  writer.write(u32(sequence), sequenceBits(parameters, ruleId));
  const offset = bytesFor(writer.position);
  const body = drop(out, offset);
  const blockLength = sa.cipher.blockLength;
  const length = blockLength == 1 ? bytesFor(bits) : sa.pad(body, bytesFor(bits), 1, blockLength);
  return offset + sa.seal(authenticatedSpi(sa.spi, ruleId), sequence, body, length);
}

/** The plaintext phase. Gives a number of bits. */
@inline
function compressText(child: Child, packet: Slice, direction: Direction, text: Slice): Result {
  if (!WITH_ROHC || !child.rohc) return child.rules!.compress(packet, direction, text);
  const length = child.rohc!.compress(packet, text);
  return failed(length) ? length : length << 3;
}

/** Where the plaintext goes, so that it is encrypted in place. */
function textOf(child: Child, ruleId: u32, out: Slice): Slice {
  const offset = headerLength(child.parameters, ruleId) + child.outbound.ivLength;
  return part(out, offset, lengthOf(out) - offset - LONGEST_TRAILER);
}

/** Recovers the packet in `message`, or fails with `UnknownSpi` if it is not this child's. */
export function unprotectCompressed(child: Child, message: Slice, direction: Direction, out: Slice): Result {
  const sa = child.inbound;
  const parameters = child.parameters;
  const ruleId = min(getU8(message, 0), u32(RuleId.SyncEsp));
  const usual = ruleId == RuleId.Esp || ruleId == RuleId.SyncEsp;
  if (!child.compressed || (usual && ruleId != usualRuleId(parameters))) return failure(Status.UnknownSpi);
  if (ruleId & RuleId.WholeSequence && parameters.sequenceBits == 32) return failure(Status.UnknownRule);

  const bits = sequenceBits(parameters, ruleId);
  reader.open(message).skip(ruleIdBits(ruleId));
  const spi = reader.read(parameters.spiBits);
  const low = reader.read(bits);
  const filler = reader.read(-reader.position & 7);
  if (reader.overrun) return failure(Status.Truncated);
  if (spi != (sa.spi & lowBits(parameters.spiBits))) return failure(Status.UnknownSpi);
  if (filler != 0) return failure(Status.Malformed);

  let length = sa.open(authenticatedSpi(sa.spi, ruleId), low, bits, drop(message, reader.position >> 3), plainBuffer);
  if (!failed(length) && sa.cipher.blockLength > 1) length = unpad(take(plainBuffer, length));
  if (failed(length)) return length;
  if (WITH_ROHC && child.rohc && !(ruleId & RuleId.Fallback))
    return child.rohc!.decompress(take(plainBuffer, length), out);
  const rules = ruleId & RuleId.Fallback ? child.fallback : child.rules;
  return rules!.decompress(take(plainBuffer, length), length << 3, direction, out);
}
