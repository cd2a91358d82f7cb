/** The keys and expanded messages that an endpoint reveals when asked to. */
import { TraceKind } from "../../assembly/ike/vocabulary.js";
import type { Suite } from "../config/connection.js";
import { decodeSuite, SUITE_LENGTH } from "./suites.js";

interface Traced {
  readonly linkAddress: number;
  /** Sent by this endpoint; for IKE keys, that this endpoint is the SA's initiator. */
  readonly outbound: boolean;
}

export interface IkeKeys extends Traced {
  readonly kind: "ike-keys";
  readonly suite: Suite;
  readonly initiatorSpi: Uint8Array;
  readonly responderSpi: Uint8Array;
  /** The initiator's, then the responder's. Encryption keys end in their salt. */
  readonly encryptionKeys: readonly [Uint8Array, Uint8Array];
  readonly integrityKeys: readonly [Uint8Array, Uint8Array];
}

export interface EspKeys extends Traced {
  readonly kind: "esp-keys";
  readonly suite: Suite;
  readonly spi: Uint8Array;
  readonly encryptionKey: Uint8Array;
  readonly salt: Uint8Array;
  readonly integrityKey: Uint8Array;
}

/** A standard IKE message, or a standard ESP packet with its IPv6 header. */
export interface Expanded extends Traced {
  readonly kind: "ike-message" | "esp-packet";
  readonly bytes: Uint8Array;
}

export type Trace = IkeKeys | EspKeys | Expanded;

const SUITE_OFFSET = 16;
const INTEGRITY_KEY_LENGTHS = { "hmac-sha1-96": 20, "hmac-sha2-256-128": 32 };
const CHACHA20_KEY_LENGTH = 32;

function halves(bytes: Uint8Array): [Uint8Array, Uint8Array] {
  return [bytes.subarray(0, bytes.length / 2), bytes.subarray(bytes.length / 2)];
}

export function decodeTrace(kind: TraceKind, linkAddress: number, outbound: boolean, bytes: Uint8Array): Trace {
  if (kind === TraceKind.IkeMessage) return { kind: "ike-message", linkAddress, outbound, bytes };
  if (kind === TraceKind.EspPacket) return { kind: "esp-packet", linkAddress, outbound, bytes };
  const suite = decodeSuite(bytes.subarray(SUITE_OFFSET));
  const keys = bytes.subarray(SUITE_OFFSET + SUITE_LENGTH);
  const integrityLength = suite.integrity ? INTEGRITY_KEY_LENGTHS[suite.integrity] : 0;
  if (kind === TraceKind.IkeKeys) {
    const [initiatorSpi, responderSpi] = halves(bytes.subarray(0, SUITE_OFFSET));
    const integrityKeys = halves(keys.subarray(0, 2 * integrityLength));
    const encryptionKeys = halves(keys.subarray(2 * integrityLength));
    return {
      kind: "ike-keys",
      linkAddress,
      outbound,
      suite,
      initiatorSpi,
      responderSpi,
      integrityKeys,
      encryptionKeys,
    };
  }
  const salted = keys.subarray(0, keys.length - integrityLength);
  const keyLength = suite.keyBits ? suite.keyBits / 8 : CHACHA20_KEY_LENGTH;
  return {
    kind: "esp-keys",
    linkAddress,
    outbound,
    suite,
    spi: bytes.subarray(4, 8),
    encryptionKey: salted.subarray(0, keyLength),
    salt: salted.subarray(keyLength),
    integrityKey: keys.subarray(salted.length),
  };
}
