/** Reading and writing chains of payloads (RFC 7296 section 3.2). */
import { placeStatic } from "../base/arena";
import { drop, EMPTY, getU16, getU8, lengthOf, part, setU16, setU8, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { Notify, Payload, ProtocolId } from "./constants";
import { IKE_HEADER_LENGTH, IkeHeader } from "./header";

export const PAYLOAD_HEADER_LENGTH = 4;
const CRITICAL = 0x80;
const NOTIFY_HEADER_LENGTH = 4;

/** A checked chain. Lookups give a payload's body, or `EMPTY` if there is none. */
@unmanaged
export class Payloads {
  private chain: Slice;
  /** The SPI of the notification that `notification` last found. */
  notifiedSpi: Slice;
  private first: i32;
  /** Where `findNext` goes on. */
  private offset: i32;
  private type: i32;
  /** The type of a payload that is marked critical and that we do not know. */
  unsupported: i32;

  open(first: i32, chain: Slice): Status {
    this.chain = chain;
    this.first = first;
    this.unsupported = Payload.None;
    let offset = 0;
    for (let type = first; type != Payload.None;) {
      if (offset + PAYLOAD_HEADER_LENGTH > lengthOf(chain)) return Status.Malformed;
      const length = i32(getU16(chain, offset + 2));
      if (length < PAYLOAD_HEADER_LENGTH || length > lengthOf(chain) - offset) return Status.Malformed;
      if (type == Payload.Notify && !isNotification(bodyAt(chain, offset))) return Status.Malformed;
      const known = type >= Payload.SecurityAssociation && type <= Payload.Eap;
      if (!known && getU8(chain, offset + 1) & CRITICAL) this.unsupported = type;
      type = getU8(chain, offset);
      offset += length;
    }
    if (offset != lengthOf(chain)) return Status.Malformed;
    return this.unsupported == Payload.None ? Status.Ok : Status.UnsupportedCriticalPayload;
  }

  find(wanted: Payload): Slice {
    this.offset = 0;
    this.type = this.first;
    return this.findNext(wanted);
  }

  findNext(wanted: Payload): Slice {
    while (this.type != Payload.None) {
      const type = this.type;
      const body = bodyAt(this.chain, this.offset);
      this.type = getU8(this.chain, this.offset);
      this.offset += PAYLOAD_HEADER_LENGTH + lengthOf(body);
      if (type == wanted) return body;
    }
    return EMPTY;
  }

  /** The data of a notification, which is not `EMPTY` even if it has no bytes. `again` looks further. */
  notification(wanted: Notify, again: bool = false): Slice {
    let body = again ? this.findNext(Payload.Notify) : this.find(Payload.Notify);
    while (body != EMPTY && i32(getU16(body, 2)) != wanted) body = this.findNext(Payload.Notify);
    if (body == EMPTY) return EMPTY;
    this.notifiedSpi = part(body, NOTIFY_HEADER_LENGTH, getU8(body, 1));
    return drop(body, NOTIFY_HEADER_LENGTH + lengthOf(this.notifiedSpi));
  }

  /** The first error notification. */
  get error(): Notify {
    for (let body = this.find(Payload.Notify); body != EMPTY; body = this.findNext(Payload.Notify)) {
      const type = i32(getU16(body, 2));
      if (type < Notify.InitialContact) return type;
    }
    return Notify.None;
  }
}

/** The payloads of a stored IKE_SA_INIT message, good until the next call. */
export function payloadsOf(message: Slice): Payloads {
  const payloads = placeStatic<Payloads>();
  if (message == EMPTY) payloads.open(Payload.None, EMPTY);
  else payloads.open(IkeHeader.of(message).firstPayload, drop(message, IKE_HEADER_LENGTH));
  return payloads;
}

function bodyAt(chain: Slice, offset: i32): Slice {
  return part(chain, offset + PAYLOAD_HEADER_LENGTH, getU16(chain, offset + 2) - PAYLOAD_HEADER_LENGTH);
}

function isNotification(body: Slice): bool {
  return lengthOf(body) >= NOTIFY_HEADER_LENGTH && lengthOf(body) >= NOTIFY_HEADER_LENGTH + i32(getU8(body, 1));
}

@unmanaged
export class PayloadWriter extends Writer {
  /** The type for the enclosing header. */
  first: i32;
  /** Where the latest payload starts. */
  private latest: i32;

  start(buffer: Slice): PayloadWriter {
    this.open(buffer);
    this.first = Payload.None;
    return this;
  }

  begin(type: Payload): void {
    if (this.first == Payload.None) this.first = type;
    else if (!this.overrun) setU8(this.buffer, this.latest, type);
    this.latest = this.length;
    this.u32(0);
  }

  end(): void {
    this.setLength(this.latest);
  }

  /** Closes the structure at `offset`, which has its length in bytes 2 and 3. */
  setLength(offset: i32): void {
    if (!this.overrun) setU16(this.buffer, offset + 2, this.length - offset);
  }

  payload(type: Payload, body: Slice): void {
    this.begin(type);
    this.bytes(body);
    this.end();
  }

  /** The many payloads that are four bytes of their own and then data. */
  payloadWithPrefix(type: Payload, prefix: u32, data: Slice): void {
    this.begin(type);
    this.u32(prefix);
    this.bytes(data);
    this.end();
  }

  /** `spi` is an ESP SA's. */
  notify(type: Notify, data: Slice = EMPTY, spi: Slice = EMPTY): void {
    this.begin(Payload.Notify);
    this.u8(spi == EMPTY ? ProtocolId.None : ProtocolId.Esp);
    this.u8(lengthOf(spi));
    this.u16(type);
    this.bytes(spi);
    this.bytes(data);
    this.end();
  }
}
