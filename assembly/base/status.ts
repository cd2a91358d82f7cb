/**
 * Why the core refused something. The host compiles this file too, and shows `AuthenticationFailed`
 * as "authentication-failed". The numbers cross the UART, so they never change. Folders that the
 * default image leaves out keep their own reasons, from 100 up.
 */
export enum Status {
  Ok = 0,

  Truncated = 1,
  Malformed = 2,
  TooLong = 3,
  OutOfMemory = 4,
  Unsupported = 5,
  BadConfiguration = 6,
  Busy = 7,
  TimedOut = 8,
  NotSeeded = 9,

  // SCHC
  NoMatchingRule = 10,
  UnknownRule = 11,
  BadRule = 12,
  AmbiguousRuleId = 13,
  BadResidue = 14,
  BadFragment = 15,
  ReassemblyCheckFailed = 16,
  ReassemblyFull = 17,
  TransferAborted = 18,
  MtuTooSmall = 19,

  // IPsec
  NoPolicy = 20,
  DiscardedByPolicy = 21,
  UnprotectedPacket = 22,
  UnknownSpi = 23,
  Replayed = 24,
  IntegrityCheckFailed = 25,
  BadPadding = 26,
  OutsideSelectors = 27,
  SequenceExhausted = 28,
  NoSecurityAssociation = 29,

  // IKEv2
  NoProposalChosen = 30,
  AuthenticationFailed = 31,
  SelectorsUnacceptable = 32,
  InvalidKeyExchange = 33,
  UnsupportedCriticalPayload = 34,
  UnexpectedMessage = 35,
  UnknownIdentity = 36,
  ContextMismatch = 37,
  ApplicationRulesDiffer = 38,
  TooManyHandshakes = 39,
  RefusedByPeer = 40,
  DeletedByPeer = 41,
  Expired = 42,
  Replaced = 43,
  TemporaryFailure = 44,
  RohcFailed = 45,

  // Link and board
  UnknownLinkAddress = 50,
  QueueFull = 51,
  NoRadio = 52,
  WrongRadio = 53,
  RadioBusStuck = 54,
  RadioTimeout = 55,
  RadioCrcError = 56,
  RadioReadbackMismatch = 57,
  SerialCrcError = 58,
  SerialVersionMismatch = 59,
  NotProvisioned = 60,
  StorageFailed = 61,
  OutsideRegionLimits = 62,
}

/** One more than the highest `Status`: the size of a table of counters. */
export const STATUS_LIMIT = 64;
