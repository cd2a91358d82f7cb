/** Messages on the UART: SLIP frames that end in a CRC-32 (docs/serial-protocol.md). */
import { failure, Result } from "../base/result";
import { drop, getU32, getU8, lengthOf, part, setU32, setU8, slice, Slice, take, wipe } from "../base/slice";
import { Status } from "../base/status";
import { Instant } from "../base/time";
import { crc32 } from "../crc/crc32";
import { uartRead, uartWrite } from "./hal";
import {
  LONGEST_SERIAL_BODY,
  Notice,
  SERIAL_CRC_LENGTH,
  SERIAL_HEADER_LENGTH,
  SERIAL_VERSION,
  Slip,
} from "./serial-messages";

const LONGEST_MESSAGE = SERIAL_HEADER_LENGTH + LONGEST_SERIAL_BODY + SERIAL_CRC_LENGTH;
const CHUNK_LENGTH = 64;
/** Silence after which half a message is taken for noise. */
const PATIENCE_MS = 1000;

const MESSAGE_BUFFER = memory.data(LONGEST_MESSAGE, 4);
const INPUT_CHUNK = memory.data(CHUNK_LENGTH);
const OUTPUT_CHUNK = memory.data(CHUNK_LENGTH);
const NUMBER_BUFFER = memory.data(sizeof<u32>());

/** There is one of these, since its buffers are static. */
@unmanaged
export class SerialReader {
  private lastHeard: Instant;
  /** What was read from the UART and not yet looked at. */
  private unread: Slice;
  /** Runs one past the buffer's length for a message that does not fit. */
  private length: i32;
  private escaped: bool;

  /** The buffer that holds the message. Others may borrow it while the line is `idle`. */
  @inline get buffer(): Slice {
    return slice(MESSAGE_BUFFER, LONGEST_MESSAGE);
  }

  @inline get idle(): bool {
    return this.length == 0;
  }

  /** The length, less its CRC, of the next message in `buffer`; 0 once the UART has no more. */
  next(now: Instant): Result {
    while (lengthOf(this.unread) > 0 || this.refill(now)) {
      const byte = getU8(this.unread, 0);
      setU8(this.unread, 0, 0); // It may be part of a key.
      this.unread = drop(this.unread, 1);
      if (byte == Slip.End && !this.idle) return this.finish();
      if (byte != Slip.End && byte != Slip.Escape) this.append(byte);
      this.escaped = byte == Slip.Escape;
    }
    return this.idle || now - this.lastHeard < PATIENCE_MS ? 0 : this.finish();
  }

  private refill(now: Instant): bool {
    const length = uartRead(INPUT_CHUNK, CHUNK_LENGTH);
    if (length <= 0) return false;
    this.unread = slice(INPUT_CHUNK, length);
    this.lastHeard = now;
    return true;
  }

  private append(byte: u32): void {
    if (this.escaped) byte = byte == Slip.EscapedEnd ? Slip.End : Slip.Escape;
    if (this.length < LONGEST_MESSAGE) setU8(this.buffer, this.length, byte);
    if (this.length <= LONGEST_MESSAGE) this.length++;
  }

  private finish(): Result {
    const fits = this.length <= LONGEST_MESSAGE;
    const length = this.length - SERIAL_CRC_LENGTH;
    this.length = 0;
    this.escaped = false;
    if (fits && length >= SERIAL_HEADER_LENGTH && crc32(take(this.buffer, length)) == getU32(this.buffer, length)) {
      return length;
    }
    wipe(this.buffer);
    return failure(Status.SerialCrcError);
  }
}

/** Writes a message as it is made, so that none needs a buffer of its size. There is one of these too. */
@unmanaged
export class SerialWriter {
  private crc: u32;
  private pending: i32;
  /** Lets the host notice a lost message. */
  private messageNumber: u32;

  begin(type: Notice): SerialWriter {
    this.crc = 0;
    this.put(Slip.End);
    return this.u8(SERIAL_VERSION).u8(type).u8(this.messageNumber++);
  }

  bytes(source: Slice): SerialWriter {
    this.crc = crc32(source, this.crc);
    for (let i = 0; i < lengthOf(source); i++) {
      const byte = getU8(source, i);
      if (byte == Slip.End || byte == Slip.Escape) this.put(Slip.Escape);
      this.put(byte == Slip.End ? Slip.EscapedEnd : byte == Slip.Escape ? Slip.EscapedEscape : byte);
    }
    return this;
  }

  /** The low `length` bytes of `value`, up to four. */
  number(value: u32, length: i32): SerialWriter {
    const field = slice(NUMBER_BUFFER, sizeof<u32>());
    setU32(field, 0, value);
    return this.bytes(part(field, sizeof<u32>() - length, length));
  }

  u8(value: u32): SerialWriter {
    return this.number(value, 1);
  }

  u32(value: u32): SerialWriter {
    return this.number(value, 4);
  }

  u64(value: u64): SerialWriter {
    return this.u32(u32(value >> 32)).u32(u32(value));
  }

  end(): void {
    this.u32(this.crc).put(Slip.End);
    this.flush();
  }

  private put(byte: u32): void {
    if (this.pending == CHUNK_LENGTH) this.flush();
    setU8(slice(OUTPUT_CHUNK, CHUNK_LENGTH), this.pending++, byte);
  }

  private flush(): void {
    uartWrite(OUTPUT_CHUNK, this.pending);
    this.pending = 0;
  }
}
