/** The messages of Semtech's UDP packet forwarder, versions 1 and 2. Sections are those of its PROTOCOL.TXT. */
import type { RadioSettings } from "../../config/connection.js";
import { ThinwireError } from "../../errors.js";

export enum Identifier {
  PushData = 0,
  PushAck = 1,
  PullData = 2,
  PullResponse = 3,
  PullAck = 4,
  TransmitAck = 5,
}

const VERSIONS = [1, 2];
const HEADER = { version: 0, token: 1, identifier: 3, concentrator: 4, body: 12 };
const FROM_CONCENTRATOR = [Identifier.PushData, Identifier.PullData, Identifier.TransmitAck];
const CRC_GOOD = 1;
/** Concentrators round a channel's frequency, but channels are at least 100 kHz apart. */
const FREQUENCY_TOLERANCE_HZ = 20_000;
const MAX_FRAME_BYTES = 255;

export interface Message {
  readonly version: number;
  readonly token: number;
  readonly identifier: Identifier;
  /** Its EUI, in hex. */
  readonly concentrator: string;
  readonly body: Buffer;
}

export interface Uplink {
  readonly frame: Buffer;
  /** The concentrator's microsecond counter at the frame's end. */
  readonly timestamp: number | undefined;
  readonly snrDb: number;
}

type Fields = Readonly<Record<string, unknown>>;

const malformed = (): ThinwireError => new ThinwireError("bad-forwarder-message");
const fieldsOf = (value: unknown): Fields => (typeof value === "object" && value !== null ? (value as Fields) : {});
const dataRate = ({ spreadingFactor, bandwidthKhz }: RadioSettings): string => `SF${spreadingFactor}BW${bandwidthKhz}`;

function parseBody(body: Buffer): Fields {
  // Some forwarders send the string's terminator too.
  const text = body.toString("utf8", 0, body.at(-1) === 0 ? body.length - 1 : body.length);
  try {
    return text === "" ? {} : fieldsOf(JSON.parse(text));
  } catch {
    throw malformed();
  }
}

export function readMessage(datagram: Buffer): Message {
  const [version, identifier] = [datagram[HEADER.version]!, datagram[HEADER.identifier]!];
  if (datagram.length < HEADER.body || !VERSIONS.includes(version) || !FROM_CONCENTRATOR.includes(identifier)) {
    throw malformed();
  }
  return {
    version,
    token: datagram.readUInt16BE(HEADER.token),
    identifier,
    concentrator: datagram.toString("hex", HEADER.concentrator, HEADER.body),
    body: datagram.subarray(HEADER.body),
  };
}

export function writeMessage(version: number, token: number, identifier: Identifier, body = ""): Buffer {
  return Buffer.concat([Uint8Array.of(version, token >> 8, token, identifier), Buffer.from(body)]);
}

/** Each frame of a PUSH_DATA (section 4), or the reason why it is not for us. */
export function readUplinks({ body }: Message, radio: RadioSettings): (Uplink | string)[] {
  const { rxpk = [] } = parseBody(body);
  if (!Array.isArray(rxpk)) throw malformed();
  return rxpk.map(fieldsOf).map(({ stat, datr, freq, data, size, tmst, lsnr, rsig }) => {
    if (typeof data !== "string" || typeof freq !== "number") return malformed().reason;
    if (stat !== CRC_GOOD) return "radio-crc-error";
    if (datr !== dataRate(radio) || Math.abs(freq * 1e6 - radio.frequencyHz) > FREQUENCY_TOLERANCE_HZ) {
      return "other-channel";
    }
    const frame = Buffer.from(data, "base64");
    if (frame.length > MAX_FRAME_BYTES || frame.length !== (size ?? frame.length)) return malformed().reason;
    // Concentrators with several antennas report the signal for each.
    const snr = lsnr ?? fieldsOf(fieldsOf(rsig)[0]).lsnr;
    return {
      frame,
      timestamp: Number.isSafeInteger(tmst) ? (tmst as number) : undefined,
      snrDb: typeof snr === "number" ? snr : -Infinity,
    };
  });
}

/** The body of a PULL_RESP (section 6). With no timestamp, the frame goes as soon as it can. */
export function writeDownlink(frame: Uint8Array, radio: RadioSettings, timestamp: number | undefined): string {
  const txpk = {
    ...(timestamp === undefined ? { imme: true } : { tmst: timestamp >>> 0 }),
    freq: radio.frequencyHz / 1e6,
    rfch: 0,
    powe: Math.max(0, radio.powerDbm),
    modu: "LORA",
    datr: dataRate(radio),
    codr: `4/${radio.codingRate}`,
    ipol: true,
    ncrc: false,
    size: frame.length,
    data: Buffer.from(frame).toString("base64"),
  };
  return JSON.stringify({ txpk });
}

/** The error of a TX_ACK, if it has one. Older forwarders say "NONE". */
export function readTransmitError({ body }: Message): string | undefined {
  const { error } = fieldsOf(parseBody(body).txpk_ack);
  return typeof error === "string" && error !== "NONE" ? error : undefined;
}
