/** Transform IDs from IANA's IKEv2 registry. The host compiles this file too. */

export enum Encryption {
  Null = 11,
  AesCbc = 12,
  AesCtr = 13,
  AesCcm8 = 14,
  AesGcm16 = 20,
  ChaCha20Poly1305 = 28,
  AesCcm8ImplicitIv = 29,
  AesGcm16ImplicitIv = 30,
  ChaCha20Poly1305ImplicitIv = 31,
}

export enum Integrity {
  None = 0,
  HmacSha1_96 = 2,
  HmacSha256_128 = 12,
}

export enum Prf {
  None = 0,
  HmacSha1 = 2,
  HmacSha256 = 5,
}

export enum Group {
  None = 0,
  Modp2048 = 14,
  P256 = 19,
  X25519 = 31,
}
