/** A connection as the rest of the host sees it, whatever file it came from. */

export type Role = "device" | "gateway";

/** Both ends included. */
export interface Range<T> {
  readonly first: T;
  readonly last: T;
}

/** One traffic selector (RFC 4301 section 4.4.1.1). Addresses are 16 bytes. */
export interface Selector {
  readonly addresses: Range<Uint8Array>;
  /** An IP protocol number, or 0 for any. */
  readonly protocol: number;
  /** Any port is 0 to 65535. ICMPv6 has its type in the high byte and its code in the low. */
  readonly ports: Range<number> | "opaque";
}

export interface Identity {
  readonly type: "ipv4" | "fqdn" | "email" | "ipv6" | "key-id";
  readonly data: Uint8Array;
}

/** The `left` or the `right` of a connection. */
export interface End {
  readonly address: Uint8Array;
  readonly identity: Identity;
  /** One to eight. */
  readonly selectors: readonly Selector[];
}

export type EncryptionName =
  | "aes-ccm-8"
  | "aes-ccm-8-iiv"
  | "aes-gcm-16"
  | "aes-gcm-16-iiv"
  | "chacha20-poly1305"
  | "chacha20-poly1305-iiv"
  | "aes-cbc"
  | "aes-ctr"
  | "null";
export type IntegrityName = "hmac-sha1-96" | "hmac-sha2-256-128";
export type PrfName = "hmac-sha1" | "hmac-sha2-256";
export type GroupName = "x25519" | "p-256" | "modp-2048";

/** One complete choice of algorithms. */
export interface Suite {
  readonly encryption: EncryptionName;
  /** For AES only. */
  readonly keyBits?: 128 | 256;
  /** Absent with an AEAD cipher. */
  readonly integrity?: IntegrityName;
  /** For IKE only. */
  readonly prf?: PrfName;
  /** For IKE, and for ESP with perfect forward secrecy. */
  readonly group?: GroupName;
  /** For ESP only. */
  readonly extendedSequenceNumbers?: boolean;
}

export type CompressionMode = "strict" | "preset" | "sync" | "off";

/** The numbers count in sync mode only. Those left out take its defaults. */
export interface Compression {
  readonly mode: CompressionMode;
  readonly spiBits?: number;
  readonly sequenceBits?: number;
  readonly trafficClass?: number | "keep";
  readonly flowLabel?: number | "keep";
  readonly hopLimit?: number | "keep";
  /** The path of a file of CoAP rules that extend the derived ones. */
  readonly applicationRules?: string;
  /** ROHC takes the place of the plaintext-phase rule. */
  readonly rohc?: boolean;
}

export interface Lifetimes {
  readonly ikeSeconds: number;
  readonly childSeconds: number;
  readonly childPackets: number;
  /** Silence after which the peer is asked for a sign of life; 0 for never. */
  readonly livenessSeconds: number;
}

export interface ManualSa {
  readonly spi: number;
  /** With its salt at the end. */
  readonly encryptionKey: Uint8Array;
  readonly integrityKey: Uint8Array;
}

export interface RadioSettings {
  /** "none" lifts the limits on airtime, for a bench or a wire. */
  readonly region: "EU868" | "US915" | "none";
  readonly frequencyHz: number;
  readonly spreadingFactor: number;
  readonly bandwidthKhz: 125 | 250 | 500;
  /** The denominator of 4/5 to 4/8. */
  readonly codingRate: 5 | 6 | 7 | 8;
  readonly powerDbm: number;
  readonly syncWord: number;
}

/** Traffic that passes in the clear, or not at all. */
export interface Exception {
  readonly action: "bypass" | "discard";
  readonly device: readonly Selector[];
  readonly gateway: readonly Selector[];
}

export interface SocketAddress {
  /** An IPv4 or IPv6 address. */
  readonly host: string;
  readonly port: number;
}

export interface Connection {
  readonly name: string;
  readonly device: End;
  readonly gateway: End;
  /** 1 to 32767. */
  readonly linkAddress: number;
  readonly type: "tunnel" | "transport";
  /** "none" is a gateway that holds no keys and passes on what the device exchanges with others. */
  readonly keying:
    | { readonly method: "psk"; readonly secret: Uint8Array }
    | { readonly method: "manual"; readonly up: ManualSa; readonly down: ManualSa }
    | { readonly method: "none" };
  /** One to eight of each, best first. */
  readonly ike: readonly Suite[];
  readonly esp: readonly Suite[];
  readonly compression: Compression;
  /**
   * How IKE and ESP cross the radio hop. "link": with no outer header at all. "routed": the same
   * frames inside uncompressed IPv6 and UDP. "standard": as a stock peer expects them.
   */
  readonly carriage: "link" | "routed" | "standard";
  readonly lifetimes: Lifetimes;
  /** Whether the device listens all the time, or only in a window after it sends. */
  readonly listen: "always" | "window";
  readonly radio: RadioSettings;
  /** Consulted in order, before the connection's own selectors. */
  readonly exceptions: readonly Exception[];
  /** The thinwire server to which a gateway relays this device's frames. */
  readonly server?: SocketAddress;
}
