/** The typed binding of SCHC compression in assembly/entry/schc.ts. */
import { type Direction, type Mismatch, MISMATCH_BITS } from "../../assembly/schc/vocabulary.js";
import { ThinwireError } from "../errors.js";
import { CoreInstance } from "./instance.js";
import { unwrap } from "./reasons.js";

interface Exports {
  compileRules(start: number, length: number): number;
  compress(rules: number, start: number, length: number, direction: Direction, out: number, room: number): number;
  decompress(rules: number, start: number, bits: number, direction: Direction, out: number, room: number): number;
  matchRule(rules: number, rule: number, start: number, length: number, direction: Direction): number;
  residueLengths(rules: number, rule: number, direction: Direction, out: number, room: number): number;
  dissectPacket(start: number, length: number, direction: Direction, out: number, room: number): number;
}

/** Bits that are padded to a byte with zeros. */
export interface SchcPacket {
  readonly bytes: Uint8Array;
  readonly bits: number;
}

export type Match = { bits: number } | { kind: Exclude<Mismatch, Mismatch.HeaderBit>; detail: number };

export interface DissectedField {
  readonly code: number;
  readonly position: number;
  readonly value: Uint8Array;
}

/** Room for the longest IPv6 packet and what a rule can add to it. */
const BUFFER_BYTES = 1 << 17;
/** An upper bound: a rule of one entry takes 16 bytes, and its two plans 400. */
const COMPILED_BYTES_PER_BYTE = 32;
const RECORD_HEADER_LENGTH = 5;

/** Copies `bytes` to the start of a buffer in the module, and gives its address. */
export function place(buffer: Uint8Array, bytes: Uint8Array): number {
  if (bytes.length > buffer.length) throw new ThinwireError("too-long");
  buffer.set(bytes);
  return buffer.byteOffset;
}

/** A module with room for rule sets that are encoded in `encodedBytes` bytes altogether. Sets are its addresses. */
export class SchcCore {
  private readonly core: CoreInstance<Exports>;
  private readonly input: Uint8Array;
  private readonly output: Uint8Array;

  constructor(encodedBytes: number) {
    this.core = new CoreInstance<Exports>("schc", 3 * BUFFER_BYTES + COMPILED_BYTES_PER_BYTE * encodedBytes);
    this.input = this.core.allocate(BUFFER_BYTES);
    this.output = this.core.allocate(BUFFER_BYTES);
  }

  compile(encoded: Uint8Array): number {
    return unwrap(this.core.lend(encoded, this.core.exports.compileRules));
  }

  compress(rules: number, packet: Uint8Array, direction: Direction): SchcPacket {
    const start = place(this.input, packet);
    const bits = unwrap(
      this.core.exports.compress(rules, start, packet.length, direction, this.output.byteOffset, BUFFER_BYTES),
    );
    return { bytes: this.output.slice(0, Math.ceil(bits / 8)), bits };
  }

  decompress(rules: number, { bytes, bits }: SchcPacket, direction: Direction): Uint8Array {
    if (bits > 8 * bytes.length) throw new ThinwireError("truncated");
    const start = place(this.input, bytes);
    return this.output.slice(
      0,
      unwrap(this.core.exports.decompress(rules, start, bits, direction, this.output.byteOffset, BUFFER_BYTES)),
    );
  }

  /** For a set of one compression rule. */
  match(rules: number, encodedRule: Uint8Array, packet: Uint8Array, direction: Direction): Match {
    const result = this.core.exports.matchRule(
      rules,
      place(this.output, encodedRule),
      place(this.input, packet),
      packet.length,
      direction,
    );
    return result >= 0 ? { bits: result } : { kind: -result % (1 << MISMATCH_BITS), detail: -result >> MISMATCH_BITS };
  }

  /** The bits that each entry took in the message that this set of one rule has just decompressed. */
  residueLengths(rules: number, encodedRule: Uint8Array, direction: Direction): number[] {
    const start = place(this.input, encodedRule);
    const length = this.core.exports.residueLengths(rules, start, direction, this.output.byteOffset, BUFFER_BYTES);
    const view = new DataView(this.output.buffer, this.output.byteOffset);
    return Array.from({ length: length / 4 }, (_, index) => view.getUint32(4 * index));
  }

  /** Every field that a rule could describe. UDP's payload counts as CoAP wherever it parses as such. */
  dissect(packet: Uint8Array, direction: Direction): DissectedField[] {
    const start = place(this.input, packet);
    const length = unwrap(
      this.core.exports.dissectPacket(start, packet.length, direction, this.output.byteOffset, BUFFER_BYTES),
    );
    const records = Buffer.from(this.output.subarray(0, length));
    const fields: DissectedField[] = [];
    for (let at = 0, end; at < length; at = end) {
      end = at + RECORD_HEADER_LENGTH + records.readUInt16BE(at + 3);
      fields.push({
        code: records[at]!,
        position: records.readUInt16BE(at + 1),
        value: records.subarray(at + RECORD_HEADER_LENGTH, end),
      });
    }
    return fields;
  }
}
