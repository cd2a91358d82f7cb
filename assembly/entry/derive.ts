/** What a connection's SA would yield, without negotiating one. */
import { allocateBytes } from "../base/arena";
import { failure, Result } from "../base/result";
import { EMPTY, slice, startOf } from "../base/slice";
import { Status } from "../base/status";
import { blockLengthOf, hasImplicitIv, icvLengthOf, ivLengthOf } from "../crypto/cipher";
import { deriveRules, ruleBytesFor, ruleWriter, writeFallbackRule, writeRules } from "../derive/rules";
import { Connection } from "../ike/connection";
import { Suite } from "../ike/suite";
import { Role } from "../ike/vocabulary";
import { Child } from "../ipsec/sad";

export * from "./memory";

let connection: Connection | null = null;
let child: Child | null = null;

export function open(start: usize, length: i32): Status {
  const opened = (connection = Connection.create(slice(start, length), Role.Device));
  const status = opened ? opened.read() : Status.OutOfMemory;
  if (!opened || status != Status.Ok) return status;
  child = Child.create(opened.device.selectors, opened.gateway.selectors, opened.parameters, opened.transport);
  ruleWriter.open(allocateBytes(ruleBytesFor(opened)));
  const buffer = ruleWriter.buffer;
  const derived = child && buffer != EMPTY ? deriveRules(child!, opened) : Status.OutOfMemory;
  ruleWriter.open(buffer);
  return derived;
}

/** Encodes the plaintext-phase rules, or the fallback rule, at `rulesStart`. */
export function encodeRules(fallback: bool): Result {
  ruleWriter.open(ruleWriter.buffer);
  if (fallback) writeFallbackRule(ruleWriter, child!);
  else writeRules(ruleWriter, child!, connection!);
  return ruleWriter.overrun ? failure(Status.TooLong) : ruleWriter.length;
}

export function rulesStart(): usize {
  return startOf(ruleWriter.buffer);
}

export function spiBits(): i32 {
  return child!.parameters.spiBits;
}

export function sequenceBits(): i32 {
  return child!.parameters.sequenceBits;
}

function suite(): Suite {
  return Suite.at(connection!.espSuites, 0);
}

export function ivLength(): i32 {
  return hasImplicitIv(suite().encryption) ? 0 : ivLengthOf(suite().encryption);
}

export function icvLength(): i32 {
  return icvLengthOf(suite().encryption, suite().integrity);
}

export function blockLength(): i32 {
  return blockLengthOf(suite().encryption);
}
