/** The binding of PPP. See docs/serial-compressors.md. */
import { randomBytes } from "node:crypto";
import { SerialStatus } from "../../assembly/base/serial-status.js";
import { RtpCompression } from "../../assembly/iphc/rtp-compression.js";
import { Compression, Phase } from "../../assembly/ppp/constants.js";
import { RohcReason } from "../../assembly/rohc/constants.js";
import { formatIpv6, parseIpv4 } from "../address.js";
import { ThinwireError } from "../errors.js";
import { CoreInstance } from "./instance.js";
import { reasonName, unwrap } from "./reasons.js";
import { checkScheme, type Scheme, SCHEMES } from "./schemes.js";
import { checkRepetitions, RTP_COMPRESSION } from "./serial.js";

export interface PppOptions {
  /** What to offer and accept; all by default. "ecrtp" includes "crtp", which includes "iphc". */
  readonly schemes?: readonly Scheme[];
  /** Enhanced CRTP's N. */
  readonly repetitions?: number;
  /** IPv4 addresses. One that is left out is taken from the peer. */
  readonly localAddress?: string;
  readonly remoteAddress?: string;
  /** Fixes the magic numbers and interface identifiers, for tests. */
  readonly seed?: bigint;
}

/** What IPCP or IPV6CP has agreed on. IPv6 addresses are link-local. */
export interface PppNetwork {
  readonly localAddress: string | undefined;
  readonly remoteAddress: string | undefined;
  /** The schemes in force in each direction, the preferred one first. */
  readonly sends: readonly Scheme[];
  readonly receives: readonly Scheme[];
}

export interface PppState {
  readonly phase: (typeof PHASES)[Phase];
  /** Why the link ended, unless `close` ended it. */
  readonly reason: string | undefined;
  readonly mtu: number;
  readonly ipv4: PppNetwork | undefined;
  readonly ipv6: PppNetwork | undefined;
  /** Why one of them has closed, or failed to open. */
  readonly networkReasons: Readonly<Record<"ipv4" | "ipv6", string | undefined>>;
}

/** What a call brings about. */
export interface PppOutput {
  /** Frames to write to the line. */
  readonly line: Uint8Array[];
  readonly datagrams: Uint8Array[];
  /** A reason for each frame that was dropped. */
  readonly refusals: string[];
}

interface PppExports {
  create(compression: number, rtp: number, repetitions: number, local: number, remote: number, seed: bigint): number;
  start(now: bigint): void;
  close(now: bigint): void;
  tick(now: bigint): void;
  send(start: number, length: number, now: bigint): number;
  receive(start: number, length: number, now: bigint): void;
  phase(): Phase;
  cause(): number;
  mtu(): number;
  deadline(): bigint;
  isOpen(ipv6: number): number;
  networkCause(ipv6: number): number;
  address(ipv6: number, own: number): bigint;
  compression(ipv6: number, own: number): number;
  rtpCompression(ipv6: number, own: number): RtpCompression;
}

const PHASES = ["establishing", "network", "terminating", "finished"] as const;
const REASONS = { ...RohcReason, ...SerialStatus };
const ARENA_BYTES = 4 << 20;
const CHUNK_BYTES = 1 << 16;
const LINK_LOCAL_PREFIX = 0xfe80;

const compressionOf = (scheme: Scheme): Compression =>
  scheme === "rohc" ? Compression.Rohc : scheme === "vj" ? Compression.Vj : Compression.Iphc;
const rtpOf = (scheme: Scheme): RtpCompression =>
  scheme === "rohc" || scheme === "vj" ? RtpCompression.None : RTP_COMPRESSION[scheme];

const causeName = (cause: number): string | undefined => (cause === 0 ? undefined : reasonName(cause, REASONS));

function addressNumber(text: string | undefined): number {
  const address = parseIpv4(text ?? "0.0.0.0");
  if (!address) throw new ThinwireError("bad-configuration", `${JSON.stringify(text)} is not an IPv4 address`);
  return Buffer.from(address).readUInt32BE();
}

function addressText(ipv6: boolean, value: bigint): string | undefined {
  if (value === 0n) return undefined;
  const address = Buffer.alloc(16);
  address.writeUInt16BE(LINK_LOCAL_PREFIX);
  address.writeBigInt64BE(value, 8);
  return ipv6 ? formatIpv6(address) : address.subarray(-4).join(".");
}

/** One end of a PPP link. It does no I/O and has no clock: each call takes the time and says what to do. */
export class PppLink {
  #output: PppOutput = { line: [], datagrams: [], refusals: [] };
  readonly #core: CoreInstance<PppExports> = new CoreInstance<PppExports>("ppp", ARENA_BYTES, {
    host: {
      transmit: (start: number, length: number) => this.#output.line.push(this.#core.read(start, length)),
      deliver: (start: number, length: number) => this.#output.datagrams.push(this.#core.read(start, length)),
      refuse: (reason: number) => this.#output.refusals.push(reasonName(reason, REASONS)),
    },
  });

  constructor({ schemes = SCHEMES, repetitions, localAddress, remoteAddress, seed }: PppOptions = {}) {
    this.#core.exports.create(
      schemes.map(checkScheme).reduce((set: number, scheme) => set | compressionOf(scheme), 0),
      Math.max(RtpCompression.None, ...schemes.map(rtpOf)),
      checkRepetitions(repetitions),
      addressNumber(localAddress),
      addressNumber(remoteAddress),
      seed ?? randomBytes(8).readBigInt64BE(),
    );
  }

  get state(): PppState {
    const { exports } = this.#core;
    return {
      phase: PHASES[exports.phase()],
      reason: causeName(exports.cause()),
      mtu: exports.mtu(),
      ipv4: this.#network(false),
      ipv6: this.#network(true),
      networkReasons: { ipv4: causeName(exports.networkCause(0)), ipv6: causeName(exports.networkCause(1)) },
    };
  }

  /** When to call `tick`; undefined while no timer runs. */
  get deadlineMs(): number | undefined {
    const deadline = Number(this.#core.exports.deadline());
    return Number.isSafeInteger(deadline) ? deadline : undefined;
  }

  start(nowMs: number): PppOutput {
    return this.#collect(nowMs, this.#core.exports.start);
  }

  close(nowMs: number): PppOutput {
    return this.#collect(nowMs, this.#core.exports.close);
  }

  tick(nowMs: number): PppOutput {
    return this.#collect(nowMs, this.#core.exports.tick);
  }

  /** Throws "not-negotiated" until the datagram's network protocol is open, and "too-long" above the peer's MRU. */
  send(datagram: Uint8Array, nowMs: number): PppOutput {
    return this.#collect(nowMs, (now) => {
      unwrap(
        this.#core.lend(datagram, (start, length) => this.#core.exports.send(start, length, now)),
        REASONS,
      );
    });
  }

  /** Takes bytes from the line, cut anywhere. */
  receive(bytes: Uint8Array, nowMs: number): PppOutput {
    return this.#collect(nowMs, (now) => {
      for (let at = 0; at < bytes.length; at += CHUNK_BYTES) {
        this.#core.lend(bytes.subarray(at, at + CHUNK_BYTES), (start, length) =>
          this.#core.exports.receive(start, length, now),
        );
      }
    });
  }

  #collect(nowMs: number, call: (now: bigint) => void): PppOutput {
    this.#output = { line: [], datagrams: [], refusals: [] };
    call(BigInt(Math.floor(nowMs)));
    return this.#output;
  }

  #network(ipv6: boolean): PppNetwork | undefined {
    const { exports } = this.#core;
    const family = Number(ipv6);
    const schemes = (own: number): Scheme[] =>
      SCHEMES.filter((scheme) => {
        const compression = compressionOf(scheme) & exports.compression(family, own);
        return compression === Compression.Iphc
          ? rtpOf(scheme) === exports.rtpCompression(family, own)
          : compression !== 0;
      });
    if (!exports.isOpen(family)) return undefined;
    return {
      localAddress: addressText(ipv6, exports.address(family, 1)),
      remoteAddress: addressText(ipv6, exports.address(family, 0)),
      sends: schemes(0),
      receives: schemes(1),
    };
  }
}
