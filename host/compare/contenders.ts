/** The schemes that `compare` runs, and the traffic that each is for. */
import {
  createCompressor,
  createDecompressor,
  type HeaderCompressor,
  type HeaderDecompressor,
  type Scheme,
  type SchemeOptions,
} from "../core/schemes.js";
import { PROTOCOL } from "../ip.js";
import { SchcCodec } from "../schc/codec.js";
import { learnRules } from "../schc/learn/learn.js";
import type { PacketDirection } from "../schc/rules.js";
import type { Anatomy } from "./headers.js";

export type ContenderName = "none" | "schc" | Scheme;

export type Channel = readonly [HeaderCompressor, HeaderDecompressor];

export interface Contender {
  readonly title: string;
  /** The kind of packet without which the scheme is not worth running, and its name. */
  readonly needs?: readonly [string, (packet: Anatomy) => boolean];
  /** Bytes at the start of each frame that the radio would not carry. */
  readonly unsentBytes?: number;
  /** Gives a maker of fresh channels. */
  prepare(packets: readonly Uint8Array[], options: SchemeOptions): () => Channel;
}

function stateless(
  compress: HeaderCompressor["compress"],
  decompress: HeaderDecompressor["decompress"],
): () => Channel {
  return () => [
    { compress, takeFeedback: () => {} },
    { decompress, feedbackToSend: () => Uint8Array.of() },
  ];
}

function learnedSchc(packets: readonly Uint8Array[]): () => Channel {
  const { rules, directionOf } = learnRules(packets);
  const codec = new SchcCodec(rules);
  // On a real link, each end knows the direction from who is sending.
  let direction: PacketDirection;
  return stateless(
    (packet) => codec.compress(packet, (direction = directionOf(packet))).bytes,
    (message) => codec.decompress(message, direction),
  );
}

function stateful(scheme: Scheme, title: string, needs?: Contender["needs"]): Contender {
  return {
    title,
    needs,
    // All but ROHC leave the packet type to the link. One byte of the PPP protocol is enough for it.
    unsentBytes: scheme === "rohc" ? 0 : 1,
    prepare: (_, options) => () => [createCompressor(scheme, options), createDecompressor(scheme, options)],
  };
}

const same = (bytes: Uint8Array): Uint8Array => bytes;
const UDP_TRAFFIC: Contender["needs"] = ["UDP", ({ transport }) => transport === PROTOCOL.udp];

export const CONTENDERS: Readonly<Record<ContenderName, Contender>> = {
  none: { title: "Uncompressed", prepare: () => stateless(same, same) },
  schc: { title: "SCHC", needs: ["IPv6", ({ version }) => version === 6], prepare: learnedSchc },
  rohc: stateful("rohc", "ROHC"),
  iphc: stateful("iphc", "IPHC"),
  crtp: stateful("crtp", "CRTP", UDP_TRAFFIC),
  ecrtp: stateful("ecrtp", "Enhanced CRTP", UDP_TRAFFIC),
  vj: stateful("vj", "VJ", [
    "TCP over IPv4",
    ({ version, transport, isPlain }) => version === 4 && transport === PROTOCOL.tcp && isPlain,
  ]),
};
