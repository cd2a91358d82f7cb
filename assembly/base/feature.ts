/** What a build may leave out, as bits of `THINWIRE_FEATURES`. The host compiles this file too. */
export enum Feature {
  AesCcm = 0x1,
  AesGcm = 0x2,
  AesCbc = 0x4,
  AesCtr = 0x8,
  ChaCha20Poly1305 = 0x10,
  NullEncryption = 0x20,
  Sha1 = 0x40,
  X25519 = 0x80,
  P256 = 0x100,
  Modp2048 = 0x200,
  /** CoAP and ICMPv6 fields in SCHC rules. */
  Coap = 0x400,
  /** SCHC's ACK-Always mode and Compound ACK, which the endpoint does not use. */
  AllFragmentationModes = 0x800,
  /** IKEv2 and ESP inside whole IPv6 packets: stock peers, NAT traversal, routed frames. */
  StockPeers = 0x1000,
  ManualKeys = 0x2000,
  /** ROHC with its uncompressed, RTP and UDP profiles. */
  Rohc = 0x4000,
  RohcTcp = 0x8000,
  /** ROHC's ESP, IP-only, UDP-Lite and link-layer-assisted profiles. */
  RohcOtherProfiles = 0x10000,
  /** Serving many peers. */
  Gateway = 0x20000,
  /** Export of keys and expanded traffic. Never part of a firmware image. */
  Tracing = 0x40000,
}
