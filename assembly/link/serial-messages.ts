/** The numbers of the protocol on the UART (docs/serial-protocol.md). The host compiles this file too. */

export const SERIAL_VERSION = 1;

/** Version, type and message number. */
export const SERIAL_HEADER_LENGTH = 3;
export const SERIAL_CRC_LENGTH = 4;
/** IPv6's minimum MTU. */
export const LONGEST_PACKET = 1280;
/** Room for such a packet behind the time and kind of a step. */
export const LONGEST_SERIAL_BODY = LONGEST_PACKET + 9;

export const SEED_LENGTH = 32;
export const BUILD_ID_LENGTH = 8;
export const FAULT_LENGTH = 12;
/** Two addresses and two ports, the device's first. */
export const FLOW_LENGTH = 36;

/** The special bytes of SLIP (RFC 1055). */
export enum Slip {
  End = 0xc0,
  Escape = 0xdb,
  EscapedEnd = 0xdc,
  EscapedEscape = 0xdd,
}

/** From the host. Each gets one `Notice.Reply`. */
export enum Request {
  Describe = 1,
  Counters = 2,
  Provision = 3,
  Erase = 4,
  Restart = 5,
  Packet = 6,
  Datagram = 7,
  Frame = 8,
  Tune = 9,
  BeginLockStep = 10,
  Step = 11,
}

/** From the board. */
export enum Notice {
  Reply = 0x80,
  Started = 0x81,
  FrameSent = 0x82,
  FrameHeard = 0x83,
  TransmissionEnded = 0x84,
  Packet = 0x85,
  Event = 0x86,
  Problem = 0x87,
}

export enum BoardRole {
  None = 0,
  Device = 1,
  Modem = 2,
}

export enum BoardFlag {
  LockStep = 0x1,
  Listening = 0x2,
  Connected = 0x4,
  Application = 0x8,
}
