/** The host compiles this file too. The numbers are stored on boards or cross the UART. */

export const CONNECTION_FORMAT_VERSION = 1;

export enum Role {
  Device = 0,
  Gateway = 1,
}

export enum Keying {
  None = 0,
  SharedSecret = 1,
  Manual = 2,
}

export enum Carriage {
  Link = 0,
  Routed = 1,
  Standard = 2,
}

export enum ConnectionFlag {
  Transport = 1,
  /** The device listens only in a window after a frame. */
  Windowed = 2,
  /** This end keeps an SA up even with nothing to send. */
  Initiates = 4,
  Rohc = 8,
}

export enum EventKind {
  IkeEstablished = 1,
  IkeRekeyed = 2,
  IkeClosed = 3,
  ChildCreated = 4,
  ChildClosed = 5,
  NegotiationFailed = 6,
  Resynchronised = 7,
  /** A packet that was accepted for sending will not arrive. */
  PacketDropped = 8,
}

/** What a tracing build hands to its host. */
export enum TraceKind {
  /** Both SPIs, a suite, then SK_ai, SK_ar, SK_ei and SK_er. */
  IkeKeys = 1,
  /** The SPI on eight bytes, eight zeros, a suite, the encryption key and the integrity key. */
  EspKeys = 2,
  /** A standard IKE message. */
  IkeMessage = 3,
  /** A standard ESP packet. */
  EspPacket = 4,
}
