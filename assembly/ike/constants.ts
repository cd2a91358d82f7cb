/** IANA's numbers for IKEv2 (RFC 7296 section 3), and ours from the private-use ranges. */

export const IKE_PORT = 500;
export const NAT_TRAVERSAL_PORT = 4500;
/** The RFC's minimum, and half the key of the strongest PRF here. */
export const NONCE_LENGTH = 16;
export const LONGEST_NONCE = 256;
export const LONGEST_COOKIE = 64;
export const SHARED_KEY_AUTHENTICATION = 2;

export const enum Exchange {
  Init = 34,
  Auth = 35,
  CreateChild = 36,
  Informational = 37,
}

export const enum Payload {
  None = 0,
  SecurityAssociation = 33,
  KeyExchange = 34,
  InitiatorIdentity = 35,
  ResponderIdentity = 36,
  Authentication = 39,
  Nonce = 40,
  Notify = 41,
  Delete = 42,
  InitiatorSelectors = 44,
  ResponderSelectors = 45,
  Encrypted = 46,
  /** The last that RFC 7296 defines. */
  Eap = 48,
  /** Private use: plus a `Shape`, it stands for all of that shape's payloads, compressed. */
  Compressed = 192,
}

export const enum ProtocolId {
  None = 0,
  Ike = 1,
  Esp = 3,
}

export const enum Notify {
  None = 0,
  UnsupportedCriticalPayload = 1,
  InvalidSyntax = 7,
  NoProposalChosen = 14,
  InvalidKeyExchange = 17,
  AuthenticationFailed = 24,
  NoAdditionalSas = 35,
  SelectorsUnacceptable = 38,
  TemporaryFailure = 43,
  ChildNotFound = 44,
  /** Private use: the ends' configurations differ, so messages must travel in full. */
  ContextMismatch = 12288,
  /** Private use. */
  ApplicationRulesDiffer = 12289,

  /** The first that is not an error. */
  InitialContact = 16384,
  NatDetectionSource = 16388,
  NatDetectionDestination = 16389,
  Cookie = 16390,
  UseTransportMode = 16391,
  RekeySa = 16393,
  RohcSupported = 16416,
  /** Private use: `Parameters`, then a digest of the application rules if there are any. */
  Compression = 42432,
  /** Private use: the last sequence number that the sender used on an SA. */
  SequencePosition = 42433,
  /** Private use: the fingerprint of the context that an initiator compresses against. */
  Context = 42434,
}
