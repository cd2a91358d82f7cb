/** Reasons of vj/, iphc/ and ppp/ beyond `Status`. The host compiles this file too. */
export enum SerialStatus {
  UnknownProtocol = 150,
  ContextIdOutOfRange = 151,
  NoContext = 152,
  /** An earlier loss has damaged the context, and no full header has repaired it yet. */
  ContextDamaged = 153,
  WrongGeneration = 154,
  LinkSequenceGap = 155,
  ChecksumMismatch = 156,
  ArrivedLate = 157,

  BadFrameCheck = 160,
  FrameAborted = 161,
  NotNegotiated = 162,
  UnexpectedReply = 163,
  LoopedBack = 164,
  AuthenticationRequired = 165,
}
