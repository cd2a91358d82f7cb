/**
 * The RuleID that follows the link address. All take eight bits but `SyncEsp`, which is the top bit
 * alone and shares its byte with the SPI and sequence bits. The host compiles this file too.
 */
export enum RuleId {
  /** Compressed ESP. `Fallback` and `WholeSequence` may be added to it. */
  Esp = 0x01,
  Fallback = 0x02,
  WholeSequence = 0x04,

  /** An IKE message as it is, with no IP or UDP header. */
  Ike = 0x08,
  InitRequest = 0x09,
  InitResponse = 0x0a,
  /** An IKE_SA_INIT response that is one notification. */
  InitNotice = 0x0b,

  /** IPv6 packets between the two ends' addresses, their outer headers compressed. */
  HopIke = 0x10,
  HopNatTraversal = 0x11,
  HopEsp = 0x12,
  HopUdp = 0x13,
  NoCompression = 0x14,

  FragmentUp = 0x18,
  FragmentDown = 0x19,
  FragmentNoAck = 0x1a,

  /** An encrypted IKE message. The low four bits hold its exchange type and flags. */
  EncryptedIke = 0x20,

  SyncEsp = 0x80,
}
