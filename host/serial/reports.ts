/** Reads the bodies of the board's messages. */
import { Status } from "../../assembly/base/status.js";
import { EventKind } from "../../assembly/ike/vocabulary.js";
import { BoardFlag, BoardRole, BUILD_ID_LENGTH, FLOW_LENGTH, Notice } from "../../assembly/link/serial-messages.js";
import type { RadioSettings } from "../config/connection.js";
import { decodeEvent, type EndpointEvent } from "../core/endpoint.js";
import { reasonName } from "../core/reasons.js";
import { ThinwireError } from "../errors.js";
import { decodeFlow, decodeRadioSettings, type Flow, RADIO_SETTINGS_LENGTH } from "./configuration.js";

export interface BoardDescription {
  /** In hex. */
  readonly buildId: string;
  /** What ended the run before this one. */
  readonly lastFault?: { readonly kind: number; readonly pc: number; readonly detail: number };
  readonly role: "none" | "device" | "modem";
  /** "ok", or why there is no role. */
  readonly roleStatus: string;
  /** "ok", or why the UART carries the frames. */
  readonly radioStatus: string;
  readonly lockStep: boolean;
  readonly listening: boolean;
  /** Whether a device has an SA. */
  readonly connected: boolean;
  readonly hasApplication: boolean;
  readonly uptimeMs: number;
  readonly boots: number;
  readonly arenaBytesInUse: number;
  readonly radio?: RadioSettings;
  /** Where a device's datagrams go. */
  readonly flow?: Flow;
}

export interface HeardFrame {
  readonly bytes: Uint8Array;
  /** Absent where the UART stands in for the radio. */
  readonly rssiDbm?: number;
  readonly snrDb?: number;
}

/** What a board says without being asked. "lost" counts messages that the line swallowed. */
export type BoardNotice =
  | { readonly type: "started" }
  | { readonly type: "frame-sent" | "packet"; readonly bytes: Uint8Array }
  | ({ readonly type: "frame-heard" } & HeardFrame)
  | { readonly type: "transmission-ended" | "problem"; readonly reason: string }
  | ({ readonly type: "event" } & Pick<EndpointEvent, "kind" | "reason">)
  | { readonly type: "lost"; readonly count: number };

const COUNTER_LENGTH = 5;

/** Takes fields in order. A body may be longer than expected, which leaves room to extend it. */
class Fields {
  constructor(public rest: Buffer) {}

  bytes(length: number): Buffer {
    if (length > this.rest.length) throw new ThinwireError("malformed", "the board sent a message that is too short");
    const field = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(length);
    return field;
  }

  u8(): number {
    return this.bytes(1).readUInt8();
  }

  u32(): number {
    return this.bytes(4).readUInt32BE();
  }

  /** The core's NEVER becomes Infinity. */
  time(): number {
    const time = Number(this.bytes(8).readBigInt64BE());
    return Number.isSafeInteger(time) ? time : Infinity;
  }
}

export function readDescription(body: Buffer): BoardDescription {
  const fields = new Fields(body);
  const buildId = fields.bytes(BUILD_ID_LENGTH).toString("hex");
  const faultWord = (): number => fields.bytes(4).readUInt32LE();
  const fault = { kind: faultWord(), pc: faultWord(), detail: faultWord() };
  const [role, roleStatus, radioStatus, flags] = [fields.u8(), fields.u8(), fields.u8(), fields.u8()];
  return {
    buildId,
    ...(fault.kind !== 0 && { lastFault: fault }),
    role: role === BoardRole.Device ? "device" : role === BoardRole.Modem ? "modem" : "none",
    roleStatus: reasonName(roleStatus),
    radioStatus: reasonName(radioStatus),
    lockStep: (flags & BoardFlag.LockStep) !== 0,
    listening: (flags & BoardFlag.Listening) !== 0,
    connected: (flags & BoardFlag.Connected) !== 0,
    hasApplication: (flags & BoardFlag.Application) !== 0,
    uptimeMs: fields.time(),
    boots: fields.u32(),
    arenaBytesInUse: fields.u32(),
    ...(roleStatus === Status.Ok && { radio: decodeRadioSettings(fields.bytes(RADIO_SETTINGS_LENGTH)) }),
    ...(roleStatus === Status.Ok && role === BoardRole.Device && { flow: decodeFlow(fields.bytes(FLOW_LENGTH)) }),
  };
}

export function readCounters(body: Buffer): Record<string, number> {
  const fields = new Fields(body);
  const counters: Record<string, number> = {};
  while (fields.rest.length >= COUNTER_LENGTH) counters[reasonName(fields.u8())] = fields.u32();
  return counters;
}

export function readStepReply(body: Buffer): { deadline: number; listening: boolean } {
  const fields = new Fields(body);
  return { deadline: fields.time(), listening: fields.u8() !== 0 };
}

/** Gives nothing for a notice that this version does not know. */
export function readNotice(type: Notice, body: Buffer): BoardNotice | undefined {
  const fields = new Fields(body);
  switch (type) {
    case Notice.Started:
      return { type: "started" };
    case Notice.FrameSent:
      return { type: "frame-sent", bytes: new Uint8Array(body) };
    case Notice.Packet:
      return { type: "packet", bytes: new Uint8Array(body) };
    case Notice.FrameHeard: {
      const [rssiDbm, snrDb] = [fields.bytes(2).readInt16BE(), fields.bytes(1).readInt8() / 4];
      return { type: "frame-heard", rssiDbm, snrDb, bytes: new Uint8Array(fields.rest) };
    }
    case Notice.TransmissionEnded:
      return { type: "transmission-ended", reason: reasonName(fields.u8()) };
    case Notice.Event: {
      const code = fields.u8();
      if (!(code in EventKind)) return undefined;
      const { kind, reason } = decodeEvent(code, fields.u8(), 0);
      return { type: "event", kind, ...(reason && { reason }) };
    }
    case Notice.Problem:
      return { type: "problem", reason: reasonName(fields.u8()) };
    default:
      return undefined;
  }
}
