/** The host compiles this file too. */

/** The UDP port, at both ends, of frames that cross an IP network. */
export const ROUTED_PORT = 50450;

export enum FrameKind {
  Data = 0,
  Ike = 1,
  /** A fragment's acknowledgement. */
  Control = 2,
}

/** What the host can ask about a peer. */
export enum Fact {
  /** There is an established IKE SA. */
  Authenticated,
  /** There is a child SA to send with. */
  Ready,
  /** Something is waiting to be sent, or awaits an answer. */
  Busy,
  /** Packets that have not yet wholly left. */
  Queued,
  Mode,
  InboundSpi,
  OutboundSpi,
  InboundSequence,
  OutboundSequence,
  LastHeard,
  /** The child SA has ROHC. */
  Rohc,
}

/** What the user can ask of a peer's SAs. */
export enum Command {
  /** Negotiate, if there is no SA. */
  Connect,
  /** Delete the SAs, and negotiate no more until `Connect`. */
  Close,
  RekeyChild,
  RekeyIke,
}
