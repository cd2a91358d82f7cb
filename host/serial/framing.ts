/** The host's end of assembly/link/serial-line.ts. */
import {
  LONGEST_SERIAL_BODY,
  SERIAL_CRC_LENGTH,
  SERIAL_HEADER_LENGTH,
  SERIAL_VERSION,
  Slip,
} from "../../assembly/link/serial-messages.js";

export interface Message {
  readonly version: number;
  readonly type: number;
  readonly number: number;
  readonly body: Buffer;
}

const LONGEST_MESSAGE = SERIAL_HEADER_LENGTH + LONGEST_SERIAL_BODY + SERIAL_CRC_LENGTH;
const REFLECTED_POLYNOMIAL = 0xedb88320;

/** node:zlib has this only from Node.js 20.15. */
function crc32(bytes: Uint8Array): number {
  let crc = ~0;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (REFLECTED_POLYNOMIAL & -(crc & 1));
  }
  return ~crc >>> 0;
}

export function encodeMessage(type: number, number: number, body: Uint8Array, version = SERIAL_VERSION): Uint8Array {
  const message = Buffer.concat([Uint8Array.of(version, type, number), body, new Uint8Array(SERIAL_CRC_LENGTH)]);
  message.writeUInt32BE(crc32(message.subarray(0, -SERIAL_CRC_LENGTH)), message.length - SERIAL_CRC_LENGTH);
  const line = [Slip.End];
  for (const byte of message) {
    if (byte === Slip.End) line.push(Slip.Escape, Slip.EscapedEnd);
    else if (byte === Slip.Escape) line.push(Slip.Escape, Slip.EscapedEscape);
    else line.push(byte);
  }
  line.push(Slip.End);
  return Uint8Array.from(line);
}

export class MessageDecoder {
  /** Runs of bytes that were no message. */
  damaged = 0;
  private bytes: number[] = [];
  private escaped = false;

  /** The messages that `chunk` completes. */
  push(chunk: Uint8Array): Message[] {
    const messages: Message[] = [];
    for (const byte of chunk) {
      if (byte === Slip.End) {
        if (this.bytes.length > 0) messages.push(...this.finish());
      } else if (byte !== Slip.Escape && this.bytes.length <= LONGEST_MESSAGE) {
        this.bytes.push(!this.escaped ? byte : byte === Slip.EscapedEnd ? Slip.End : Slip.Escape);
      }
      this.escaped = byte === Slip.Escape;
    }
    return messages;
  }

  private finish(): Message[] {
    const message = Buffer.from(this.bytes);
    const end = message.length - SERIAL_CRC_LENGTH;
    this.bytes = [];
    const fits = end >= SERIAL_HEADER_LENGTH && message.length <= LONGEST_MESSAGE;
    if (!fits || crc32(message.subarray(0, end)) !== message.readUInt32BE(end)) {
      this.damaged++;
      return [];
    }
    const [version = 0, type = 0, number = 0] = message;
    return [{ version, type, number, body: message.subarray(SERIAL_HEADER_LENGTH, end) }];
  }
}
