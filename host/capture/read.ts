/** Streams the packets of a pcap, pcapng or hex file, which may be gzipped. */
import { read } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { pipeline } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { promisify } from "node:util";
import { createGunzip } from "node:zlib";
import { PppProtocol } from "../../assembly/wire/ppp-protocol.js";
import { ThinwireError } from "../errors.js";
import { ipVersion, readWord } from "../ip.js";
import { fileError } from "../text.js";
import { hasOffloadedChecksum, statedLength } from "./artifacts.js";
import { readHexLines } from "./hex.js";
import { LINK_DECODERS, type LinkPayload } from "./link.js";
import { type Frame, LinkType, MAX_PACKET_BYTES, type Packet, type Problem } from "./packet.js";
import { isPcap, readPcap } from "./pcap.js";
import { isPcapng, readPcapng } from "./pcapng.js";
import { ByteSource, PIECE_BYTES } from "./source.js";

export type { Packet } from "./packet.js";

/**
 * What `bytes` should hold.
 * - "ip": an IP packet. Other frames of a capture have the problem "not-ip". Hex lines are taken as they are.
 * - "datagram": the same, but bytes that their link layer does not name are taken as they are too.
 * - "any": whatever the link layer carries, such as ROHC or SCHC. IP still loses its padding.
 * - "ppp": a two-byte PPP protocol and the information field. IP from other links gets its protocol.
 */
export type Content = "ip" | "datagram" | "any" | "ppp";

export interface ReadOptions {
  /** "ip" unless given. */
  readonly content?: Content;
}

export const STANDARD_INPUT = 0;

const RETRY_MS = 5;
const READ_BYTES = 1 << 16;
const MAGIC_BYTES = 4;
const GZIP_MAGIC = 0x1f8b;
const PPP_PROTOCOL_BYTES = 2;

type Contents = Omit<Packet, "number" | "timeMicroseconds" | "linkType">;

function refused(bytes: Uint8Array, problem: Problem, detail: string | undefined): Contents {
  return { bytes, problem, detail };
}

function asPpp({ bytes, protocol, foreign, outbound }: LinkPayload, linkType: number): Contents {
  if (linkType === LinkType.HexLine) {
    if (bytes.length < PPP_PROTOCOL_BYTES) return refused(bytes, "not-ppp", "it has no two-byte PPP protocol");
    return { bytes, protocol: readWord(bytes, 0) };
  }
  const version = foreign ? undefined : ipVersion(bytes);
  protocol ??= version && (version === 4 ? PppProtocol.Ipv4 : PppProtocol.Ipv6);
  if (protocol === undefined) return refused(bytes, "not-ppp", `it is neither PPP nor IP (${foreign ?? "no header"})`);
  const framed = new Uint8Array(PPP_PROTOCOL_BYTES + bytes.length);
  framed.set([protocol >> 8, protocol]);
  framed.set(bytes, PPP_PROTOCOL_BYTES);
  return { bytes: framed, protocol, outbound };
}

function contentsOf(frame: Frame, content: Content): Contents {
  // A copy, because the source writes over what it has handed out.
  const whole = new Uint8Array(frame.bytes);
  if (frame.problem) return refused(whole, frame.problem, frame.detail);
  const decode = LINK_DECODERS[frame.linkType];
  if (!decode) return refused(whole, "unknown-link-type", `link type ${frame.linkType} is not supported`);
  const payload = decode(whole);
  if (payload?.foreign && (content === "ip" || content === "datagram")) {
    return { ...refused(payload.bytes, "not-ip", `it is not IP (${payload.foreign})`), protocol: payload.protocol };
  }
  const length = payload?.trailer ? statedLength(payload.bytes) : undefined;
  if (payload && length !== undefined && length <= payload.bytes.length) {
    payload.bytes = payload.bytes.subarray(0, length);
  } else if (frame.missing > 0) {
    return refused(whole, "cut-by-snap-length", `the snap length cut ${frame.missing} bytes off; capture with -s 0`);
  }
  if (!payload) return refused(whole, "bad-link-header", "it ends inside its link header");
  const { bytes, protocol, outbound } = payload;
  if (bytes.length > MAX_PACKET_BYTES) return refused(bytes, "too-long", `it is over ${MAX_PACKET_BYTES} bytes`);
  if (content === "ppp") return asPpp(payload, frame.linkType);
  if (content === "any") return { bytes, protocol, outbound };
  const takesAnything = content === "datagram" || frame.linkType === LinkType.HexLine;
  if (!takesAnything && !ipVersion(bytes)) return refused(bytes, "not-ip", "it is not IP");
  return { bytes, protocol, outbound, offloadedChecksum: hasOffloadedChecksum(bytes) };
}

async function* gunzip(source: ByteSource): AsyncGenerator<Uint8Array> {
  try {
    yield* pipeline(source.rest(), createGunzip({ chunkSize: PIECE_BYTES }), () => {});
  } catch (error) {
    if (!(error as NodeJS.ErrnoException).code?.startsWith("Z_")) throw error;
    throw new ThinwireError("bad-capture", `${source.name} is a damaged gzip file: ${(error as Error).message}`);
  }
}

async function readSome(descriptor: number, buffer: Buffer): Promise<number> {
  for (;;) {
    try {
      return (await promisify(read)(descriptor, buffer, 0, buffer.length, null)).bytesRead;
    } catch (error) {
      // Another program has left the terminal or the pipe non-blocking.
      if ((error as NodeJS.ErrnoException).code !== "EAGAIN") throw error;
      await setTimeout(RETRY_MS);
    }
  }
}

async function* chunksOf(input: string | Uint8Array | undefined, name: string): AsyncGenerator<Uint8Array> {
  if (input instanceof Uint8Array) return yield input;
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  let file: FileHandle | undefined;
  try {
    if (input !== undefined) file = await open(input);
    for (let length; (length = await readSome(file?.fd ?? STANDARD_INPUT, buffer));) yield buffer.subarray(0, length);
  } catch (error) {
    throw fileError("read", name, error);
  } finally {
    await file?.close();
  }
}

async function framesOf(source: ByteSource): Promise<AsyncGenerator<Frame>> {
  const start = await source.peek(MAGIC_BYTES);
  if (start.length === MAGIC_BYTES && isPcap(start)) return readPcap(source);
  if (start.length === MAGIC_BYTES && isPcapng(start)) return readPcapng(source);
  return readHexLines(source);
}

/**
 * Reads a path, a file's bytes, or standard input (undefined or "-"). A packet that is of no use comes
 * with its `problem`; a file that cannot be read any further throws.
 */
export async function* readPackets(
  input: string | Uint8Array | undefined,
  { content = "ip" }: ReadOptions = {},
): AsyncGenerator<Packet> {
  if (input === "-") input = undefined;
  const name = typeof input === "string" ? input : input ? "the capture" : "standard input";
  const file = new ByteSource(name, chunksOf(input, name));
  let source = file;
  try {
    if (readWord(await file.peek(MAGIC_BYTES), 0) === GZIP_MAGIC) source = new ByteSource(name, gunzip(file));
    let number = 0;
    for await (const frame of await framesOf(source)) {
      const { timeMicroseconds, linkType } = frame;
      yield { number: ++number, timeMicroseconds, linkType, ...contentsOf(frame, content) };
    }
  } finally {
    await source.close();
    await file.close();
  }
}
