/**
 * The words that SCHC rules are made of (RFC 8724). The host compiles this file too.
 *
 * The numbers of `Direction`, `Matching`, `Action` and `Field` are stored and hashed as part of
 * encoding.ts, so none may change.
 */

export enum Direction {
  Up = 1,
  Down = 2,
  Both = 3,
}

export enum Matching {
  Equal,
  Ignore,
  Msb,
  Mapping,
}

export enum Action {
  NotSent,
  ValueSent,
  MappingSent,
  Lsb,
  Compute,
  /** The entry's target is the IID that the link layer implies. Without one, the rule is not used. */
  DevIid,
  AppIid,
}

/** Fields at fixed places come first. From `CoapToken` on, they are in the order of the packet. A new one goes last. */
export enum Field {
  Ipv6Version,
  Ipv6TrafficClass,
  Ipv6FlowLabel,
  Ipv6PayloadLength,
  Ipv6NextHeader,
  Ipv6HopLimit,
  Ipv6DevPrefix,
  Ipv6DevIid,
  Ipv6AppPrefix,
  Ipv6AppIid,
  UdpDevPort,
  UdpAppPort,
  UdpLength,
  UdpChecksum,
  Ipv6DiffServ,
  Ipv6Ecn,

  Icmpv6Type,
  Icmpv6Code,
  Icmpv6Checksum,
  Icmpv6Identifier,
  Icmpv6Sequence,

  CoapVersion,
  CoapType,
  CoapTokenLength,
  CoapCode,
  CoapCodeClass,
  CoapCodeDetail,
  CoapMessageId,

  CoapToken,
  CoapIfMatch,
  CoapUriHost,
  CoapEtag,
  CoapIfNoneMatch,
  CoapObserve,
  CoapUriPort,
  CoapLocationPath,
  CoapOscoreFlags,
  CoapOscorePiv,
  CoapOscoreKidContext,
  CoapOscoreKid,
  CoapUriPath,
  CoapContentFormat,
  CoapMaxAge,
  CoapUriQuery,
  CoapAccept,
  CoapLocationQuery,
  CoapBlock2,
  CoapBlock1,
  CoapSize2,
  CoapProxyUri,
  CoapProxyScheme,
  CoapSize1,
  CoapNoResponse,
  Icmpv6Payload,
}

/** Field lengths that are not a number of bits. */
export const VARIABLE_LENGTH = 0xffff;
export const TOKEN_LENGTH = 0xfffe;

/** The field position that stands for "any occurrence". */
export const ANY_POSITION = 0;

/** Why a rule does not match a packet. Each comes with a detail, in the bits above `MISMATCH_BITS`. */
export enum Mismatch {
  /** The rule leaves a header field out in this direction, or lacks an IID. */
  Unusable = 1,
  /** The packet does not have the rule's headers. */
  OtherProtocol,
  /** Detail of these five: the field, and its position in the byte above. */
  Value,
  Absent,
  /** Size 0 stands for an absent option, so an empty one could not be restored. */
  Empty,
  Undescribed,
  /** The packet's value is not the one that would be computed. */
  NotComputable,
  /** Detail: the number of a CoAP option that rules have no name for. */
  UnknownOption,
  MalformedCoap,
  /** Detail: the first header bit that differs from the rule's targets. Inspection makes this a `Value`. */
  HeaderBit,
}

export const MISMATCH_BITS = 4;

export enum FragmentationMode {
  NoAck,
  AckAlways,
  AckOnError,
}

/** Whether the All-1 fragment of ACK-on-Error carries the last tile. */
export enum TileInAll1 {
  No,
  Yes,
  SenderChoice,
}

/** The switches of a `FragmentationRule`, as bits that the host can pass. */
export enum FragmentationOption {
  AckEveryWindow = 1,
  CompoundAck = 2,
  CompressLastBitmap = 4,
  NewestWins = 8,
  TagsRepeat = 16,
}

export enum Transfer {
  InProgress,
  Done,
  Aborted,
}
