/** The binding of VJ, IPHC and CRTP. See docs/serial-compressors.md. */
import { SerialStatus } from "../../assembly/base/serial-status.js";
import { DEFAULT_REPETITIONS, MOST_REPETITIONS, RtpCompression } from "../../assembly/iphc/rtp-compression.js";
import { MAX_PACKET_BYTES } from "../capture/packet.js";
import { ThinwireError } from "../errors.js";
import { CoreInstance } from "./instance.js";
import { reasonName } from "./reasons.js";

/** The schemes that are IPHC underneath. */
export const RTP_COMPRESSION = {
  iphc: RtpCompression.None,
  crtp: RtpCompression.Basic,
  ecrtp: RtpCompression.Enhanced,
} as const;

export type SerialScheme = "vj" | keyof typeof RTP_COMPRESSION;

export interface SerialChannelOptions {
  /** 16-bit CIDs, and 1,024 non-TCP contexts instead of 16. A decompressor tells the size from each packet. */
  readonly largeCids?: boolean;
  /** Enhanced CRTP's N, the longest burst of losses that costs no further packet: 0 to 7, by default 2. */
  readonly repetitions?: number;
  /**
   * Whether enhanced CRTP protects IPv4 streams that have no UDP checksum with two bytes of its own.
   * True by default.
   */
  readonly headerChecksum?: boolean;
  /** Whether VJ leaves out a repeated connection number. True by default; it relies on `noteLineError`. */
  readonly slotCompression?: boolean;
}

interface SerialExports {
  useOutput(start: number, length: number): void;
  openVj(slots: number, omitsConnection: number): number;
  openIphc(rtp: RtpCompression, contexts: number, largeCids: number, repetitions: number, checksum: number): number;
  compress(start: number, length: number, now: bigint): number;
  decompress(start: number, length: number): number;
  noteLineError(): void;
  takeFeedback(): number;
  receiveFeedback(start: number, length: number): number;
}

const BUFFER_BYTES = 2 + MAX_PACKET_BYTES;
/** Room for some 5,000 contexts. Pages that none touches are never backed by memory. */
const ARENA_BYTES = 4 << 20;
const CONTEXTS = { small: 16, large: 1024 };

const ADVICE: Readonly<Record<number, string>> = {
  [SerialStatus.UnknownProtocol]: "its PPP protocol does not belong to this scheme",
  [SerialStatus.NoContext]: "no full header has set up its context",
  [SerialStatus.ContextDamaged]: "its context was damaged by a loss and waits for a full header",
  [SerialStatus.WrongGeneration]: "the full header that changed its context is missing",
  [SerialStatus.LinkSequenceGap]: "packets before it are missing",
  [SerialStatus.ChecksumMismatch]: "the rebuilt packet's checksum is wrong: it is damaged, or packets are missing",
  [SerialStatus.ArrivedLate]: "it came out of order, and cannot be rebuilt for certain",
};

export function checkRepetitions(repetitions = DEFAULT_REPETITIONS): number {
  if (Number.isInteger(repetitions) && repetitions >= 0 && repetitions <= MOST_REPETITIONS) return repetitions;
  throw new ThinwireError("bad-configuration", `repetitions is ${repetitions}; give 0 to ${MOST_REPETITIONS}`);
}

/** A compressor and a decompressor that share nothing. Frames start with their two-byte PPP protocol. */
export class SerialChannel {
  readonly #core = new CoreInstance<SerialExports>("serial", ARENA_BYTES);
  readonly #input = this.#core.allocate(BUFFER_BYTES);
  readonly #output = this.#core.allocate(BUFFER_BYTES);

  constructor(scheme: SerialScheme, options: SerialChannelOptions = {}) {
    const { largeCids = false, headerChecksum = true, slotCompression = true } = options;
    const repetitions = checkRepetitions(options.repetitions);
    const contexts = largeCids ? CONTEXTS.large : CONTEXTS.small;
    const { exports } = this.#core;
    exports.useOutput(this.#output.byteOffset, BUFFER_BYTES);
    if (scheme === "vj") exports.openVj(CONTEXTS.small, Number(slotCompression));
    else exports.openIphc(RTP_COMPRESSION[scheme], contexts, Number(largeCids), repetitions, Number(headerChecksum));
  }

  compress(packet: Uint8Array, timeMs = 0): Uint8Array {
    return this.#unload(this.#core.exports.compress(...this.#load(packet), BigInt(Math.floor(timeMs))));
  }

  decompress(frame: Uint8Array): Uint8Array {
    return this.#unload(this.#core.exports.decompress(...this.#load(frame)));
  }

  noteLineError(): void {
    this.#core.exports.noteLineError();
  }

  feedbackToSend(): Uint8Array {
    return this.#unload(this.#core.exports.takeFeedback());
  }

  takeFeedback(frame: Uint8Array): void {
    this.#unload(this.#core.exports.receiveFeedback(...this.#load(frame)));
  }

  #load(bytes: Uint8Array): [start: number, length: number] {
    if (bytes.length > BUFFER_BYTES) throw new ThinwireError("too-long", `it is over ${MAX_PACKET_BYTES} bytes`);
    this.#input.set(bytes);
    return [this.#input.byteOffset, bytes.length];
  }

  #unload(result: number): Uint8Array {
    if (result < 0) throw new ThinwireError(reasonName(-result, SerialStatus), ADVICE[-result]);
    return this.#output.slice(0, result);
  }
}
