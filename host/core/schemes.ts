/** Every stateful header compressor behind one pair of interfaces. */
import { ThinwireError } from "../errors.js";
import { RohcCompressor, RohcDecompressor } from "./rohc.js";
import { SerialChannel, type SerialChannelOptions } from "./serial.js";

export const SCHEMES = ["rohc", "iphc", "crtp", "ecrtp", "vj"] as const;

export type Scheme = (typeof SCHEMES)[number];

export interface SchemeOptions extends SerialChannelOptions {
  /** Whether the decompressor's feedback will reach the compressor. ROHC then asks for O mode. */
  readonly feedback?: boolean;
}

/** A ROHC packet is bare. The other schemes' start with their two-byte PPP protocol. */
export interface HeaderCompressor {
  compress(packet: Uint8Array, timeMs?: number): Uint8Array;
  takeFeedback(feedback: Uint8Array): void;
}

export interface HeaderDecompressor {
  /** The IP packet, or undefined if there was only feedback. Throws a ThinwireError with the reason for a refusal. */
  decompress(compressed: Uint8Array, timeMs?: number): Uint8Array | undefined;
  /** What the last packet calls for; often empty. */
  feedbackToSend(): Uint8Array;
  /** Reports a frame that the link dropped as damaged. */
  noteLineError?(): void;
}

export function checkScheme(scheme: Scheme): Scheme {
  if (SCHEMES.includes(scheme)) return scheme;
  throw new ThinwireError("bad-configuration", `there is no scheme "${scheme}"; use ${SCHEMES.join(", ")}`);
}

export function createCompressor(scheme: Scheme, options: SchemeOptions = {}): HeaderCompressor {
  checkScheme(scheme);
  return scheme === "rohc" ? new RohcCompressor({ largeCids: options.largeCids }) : new SerialChannel(scheme, options);
}

export function createDecompressor(scheme: Scheme, options: SchemeOptions = {}): HeaderDecompressor {
  checkScheme(scheme);
  if (scheme !== "rohc") return new SerialChannel(scheme, options);
  return new RohcDecompressor({
    largeCids: options.largeCids,
    mode: options.feedback ? "optimistic" : "unidirectional",
  });
}
