/** The two ends of a ROHC channel (RFC 5795). See docs/rohc.md. */
import {
  DEFAULT_WINDOW,
  MAX_EXPANSION,
  MAX_LARGE_CID,
  MAX_PACKET_LENGTH,
  MAX_SMALL_CID,
  MAX_WINDOW,
  Mode,
  Profile,
  RohcReason,
} from "../../assembly/rohc/constants.js";
import { ThinwireError } from "../errors.js";
import { CoreInstance } from "./instance.js";
import { reasonName } from "./reasons.js";

const PROFILES = {
  uncompressed: Profile.Uncompressed,
  rtp: Profile.Rtp,
  udp: Profile.Udp,
  esp: Profile.Esp,
  ip: Profile.Ip,
  "link-assisted": Profile.LinkAssisted,
  tcp: Profile.Tcp,
  "rtp-udp-lite": Profile.RtpUdpLite,
  "udp-lite": Profile.UdpLite,
} as const;

const MODES = { unidirectional: Mode.Unidirectional, optimistic: Mode.Optimistic, reliable: Mode.Reliable } as const;

export type RohcProfile = keyof typeof PROFILES;
export type RohcMode = keyof typeof MODES;

/** What both ends must agree on. */
export interface RohcChannelOptions {
  /** False by default. It cannot be told from the packets. */
  readonly largeCids?: boolean;
  /** By default 15, or 16383 with large CIDs. */
  readonly maxCid?: number;
  /** By default all but "link-assisted", which needs an assisting link. */
  readonly profiles?: readonly RohcProfile[];
  /** The longest packet that may be sent in segments, plus four. By default 0: no segmentation. */
  readonly mrru?: number;
  /**
   * How often a change is repeated, and the width of the W-LSB window: 1 to 64, by default 4. A
   * decompressor needs it only on an assisting link.
   */
  readonly window?: number;
  /** Keeps to the RFCs where the ROHC library (rohc-lib.org) departs from them. False by default. */
  readonly strict?: boolean;
}

/** What an assisting link may send for one packet (RFC 4362 section 4.2.1). */
export interface RohcAssistedPacket {
  readonly rohcPacket: Uint8Array;
  /** The payload alone, if the header may be left out. */
  readonly headerless?: Uint8Array;
  /** The header alone, for when the link has no room for the payload. */
  readonly synchronization?: Uint8Array;
  /** A CRC of the header, for a later slot with nothing else to send. */
  readonly check?: Uint8Array;
}

export interface RohcDecompressorOptions extends RohcChannelOptions {
  /** The mode to ask the compressor for. The default, "unidirectional", makes no feedback. */
  readonly mode?: RohcMode;
}

interface RohcExports {
  createCompressor(maxCid: number, largeCids: number, profiles: number, mrru: number): number;
  configure(channel: number, window: number, strict: number): void;
  channelOf(decompressor: number): number;
  omissibleHeader(handle: number): number;
  synchronizationPacket(handle: number, start: number, length: number, out: number, room: number): number;
  checkPacket(handle: number, out: number, room: number): number;
  compress(handle: number, start: number, length: number, out: number, room: number, now: bigint): number;
  segment(handle: number, start: number, length: number, index: number, out: number, room: number): number;
  takeFeedback(handle: number, start: number, length: number): void;
  createDecompressor(maxCid: number, largeCids: number, profiles: number, mrru: number): number;
  requestMode(handle: number, mode: Mode): void;
  decompress(handle: number, start: number, length: number, out: number, room: number, now: bigint): number;
  decompressHeaderless(handle: number, start: number, length: number, out: number, room: number): number;
  noteLoss(handle: number): void;
  rejectLastPacket(handle: number): void;
  receivedFeedback(handle: number, out: number, room: number): number;
  feedbackToSend(handle: number, out: number, room: number): number;
}

const BUFFER_BYTES = MAX_PACKET_LENGTH + 8 * MAX_EXPANSION;
/** Room for one context of any profile. Pages that no context touches are never backed by memory. */
const CONTEXT_ALLOWANCE = 16 * 1024;

const ADVICE: Readonly<Record<number, string>> = {
  [RohcReason.NoContext]:
    "no context for this CID: its IR packet is missing, or the CID type (small or large) is wrong",
  [RohcReason.ContextDamaged]: "the context is damaged and waits for a refresh",
  [RohcReason.CrcMismatch]: "the header's CRC does not match: the packet or its context is damaged",
  [RohcReason.UnsupportedProfile]: "the packet needs a profile that this channel does not use",
  [RohcReason.UnsupportedVersion]: "this is ROHCv2 (RFC 5225), which thinwire does not read; use the RFC 3095 profiles",
  [RohcReason.UnknownReference]: "a compressed list refers to an earlier packet that is missing",
  [RohcReason.RepairUnconfirmed]: "the packet is held back until the next ones confirm a repair of the context",
  [RohcReason.CidOutOfRange]: "the CID is above MAX_CID: check the CID type (small or large)",
  [RohcReason.BadSegment]: "the segments are incomplete, damaged or longer than the channel's MRRU",
};

function checkRange(name: string, value: number, lowest: number, highest: number): number {
  if (Number.isInteger(value) && value >= lowest && value <= highest) return value;
  throw new ThinwireError("bad-configuration", `${name} is ${value}; give a whole number from ${lowest} to ${highest}`);
}

function lookUp<T>(what: string, table: Readonly<Record<string, T>>, name: string): T {
  const value = Object.hasOwn(table, name) ? table[name] : undefined;
  if (value !== undefined) return value;
  throw new ThinwireError("bad-configuration", `no ROHC ${what} "${name}"; use ${Object.keys(table).join(", ")}`);
}

/** A copy of the core with its packet buffers. */
class ChannelCore extends CoreInstance<RohcExports> {
  readonly parameters: readonly [maxCid: number, largeCids: number, profiles: number, mrru: number];
  readonly input = this.allocate(BUFFER_BYTES).byteOffset;
  readonly output = this.allocate(BUFFER_BYTES).byteOffset;

  constructor(options: RohcChannelOptions) {
    const cidLimit = options.largeCids ? MAX_LARGE_CID : MAX_SMALL_CID;
    const maxCid = checkRange("maxCid", options.maxCid ?? cidLimit, 0, cidLimit);
    const mrru = checkRange("mrru", options.mrru ?? 0, 0, BUFFER_BYTES);
    const names = options.profiles ?? Object.keys(PROFILES).filter((name) => name !== "link-assisted");
    const profiles = names.reduce((set: number, name) => set | (1 << lookUp("profile", PROFILES, name)), 0);
    super("rohc", 3 * BUFFER_BYTES + (maxCid + 3) * CONTEXT_ALLOWANCE);
    this.parameters = [maxCid, Number(options.largeCids ?? false), profiles, mrru];
  }

  configure(channel: number, options: RohcChannelOptions): void {
    const window = checkRange("window", options.window ?? DEFAULT_WINDOW, 1, MAX_WINDOW);
    this.exports.configure(channel, window, Number(options.strict ?? false));
  }

  /** Copies `bytes` in, and gives their address and length. */
  load(bytes: Uint8Array): [start: number, length: number] {
    if (bytes.length > BUFFER_BYTES) {
      throw new ThinwireError("too-long", `${bytes.length} bytes are more than any IP packet has`);
    }
    this.memory.set(bytes, this.input);
    return [this.input, bytes.length];
  }

  /** The output that `result` measures, or else its reason as an error. */
  unload(result: number): Uint8Array {
    if (result < 0) throw new ThinwireError(reasonName(-result, RohcReason), ADVICE[-result]);
    return this.read(this.output, result);
  }

  get stateBytes(): number {
    return this.exports.arenaBytesInUse() - 2 * BUFFER_BYTES;
  }
}

export class RohcCompressor {
  readonly #core: ChannelCore;
  readonly #handle: number;

  constructor(options: RohcChannelOptions = {}) {
    this.#core = new ChannelCore(options);
    this.#handle = this.#core.exports.createCompressor(...this.#core.parameters);
    this.#core.configure(this.#handle, options);
  }

  /** The memory that the channel and its contexts take. */
  get stateBytes(): number {
    return this.#core.stateBytes;
  }

  /** One IP packet in, one ROHC packet out. `timeMs` is when the packet arrived, if that is known. */
  compress(packet: Uint8Array, timeMs = 0): Uint8Array {
    const core = this.#core;
    const now = BigInt(Math.floor(timeMs));
    return core.unload(core.exports.compress(this.#handle, ...core.load(packet), core.output, BUFFER_BYTES, now));
  }

  /** Like `compress`, for a channel with the "link-assisted" profile. Only its packets have the shorter forms. */
  compressAssisted(packet: Uint8Array): RohcAssistedPacket {
    const core = this.#core;
    const rohcPacket = this.compress(packet);
    const check = core.unload(core.exports.checkPacket(this.#handle, core.output, BUFFER_BYTES));
    if (check.length === 0) return { rohcPacket };
    const synchronization = core.unload(
      core.exports.synchronizationPacket(this.#handle, ...core.load(rohcPacket), core.output, BUFFER_BYTES),
    );
    const omitted = core.exports.omissibleHeader(this.#handle);
    return { rohcPacket, synchronization, check, ...(omitted > 0 && { headerless: rohcPacket.subarray(omitted) }) };
  }

  /** Cuts a compressed packet into segments of at most `mtu` bytes, unless it fits as it is. */
  segment(rohcPacket: Uint8Array, mtu: number): Uint8Array[] {
    if (rohcPacket.length <= mtu) return [rohcPacket];
    const core = this.#core;
    const unit = core.load(rohcPacket);
    const room = checkRange("mtu", mtu, 2, BUFFER_BYTES);
    const segments: Uint8Array[] = [];
    for (;;) {
      const segment = core.unload(core.exports.segment(this.#handle, ...unit, segments.length, core.output, room));
      if (segment.length === 0) return segments;
      segments.push(segment);
    }
  }

  /** Takes feedback elements that the far decompressor made. */
  takeFeedback(elements: Uint8Array): void {
    this.#core.exports.takeFeedback(this.#handle, ...this.#core.load(elements));
  }
}

export class RohcDecompressor {
  readonly #core: ChannelCore;
  readonly #handle: number;

  constructor(options: RohcDecompressorOptions = {}) {
    this.#core = new ChannelCore(options);
    this.#handle = this.#core.exports.createDecompressor(...this.#core.parameters);
    this.#core.configure(this.#core.exports.channelOf(this.#handle), options);
    this.requestMode(options.mode ?? "unidirectional");
  }

  /** The memory that the channel and its contexts take. */
  get stateBytes(): number {
    return this.#core.stateBytes;
  }

  /** Each context moves to `mode` as its packets arrive. */
  requestMode(mode: RohcMode): void {
    this.#core.exports.requestMode(this.#handle, lookUp("mode", MODES, mode));
  }

  /** The IP packet, or undefined for feedback alone and for a segment that is not the last. */
  decompress(rohcPacket: Uint8Array, timeMs = 0): Uint8Array | undefined {
    const core = this.#core;
    const now = BigInt(Math.floor(timeMs));
    const result = core.exports.decompress(this.#handle, ...core.load(rohcPacket), core.output, MAX_PACKET_LENGTH, now);
    return result === 0 ? undefined : core.unload(result);
  }

  /** Takes a payload that an assisting link marked as having no header. */
  decompressHeaderless(payload: Uint8Array): Uint8Array {
    const core = this.#core;
    return core.unload(
      core.exports.decompressHeaderless(this.#handle, ...core.load(payload), core.output, MAX_PACKET_LENGTH),
    );
  }

  /** An assisting link calls this for each packet of CID 0 that it loses. */
  noteLoss(): void {
    this.#core.exports.noteLoss(this.#handle);
  }

  /** Reports that the packet just delivered failed a stronger check, so that its context gets repaired. */
  rejectLastPacket(): void {
    this.#core.exports.rejectLastPacket(this.#handle);
  }

  /** The feedback that came with the last packet, for `takeFeedback` of the compressor at this end. */
  receivedFeedback(): Uint8Array {
    return this.#core.unload(this.#core.exports.receivedFeedback(this.#handle, this.#core.output, BUFFER_BYTES));
  }

  /** Feedback for the far compressor, given once and often empty. Send it alone, or in front of a ROHC packet. */
  feedbackToSend(): Uint8Array {
    return this.#core.unload(this.#core.exports.feedbackToSend(this.#handle, this.#core.output, BUFFER_BYTES));
  }
}
