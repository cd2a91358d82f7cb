import { placeStatic } from "../../../base/arena";
import { drop, EMPTY, getU32, getU8, lengthOf, part, Slice, take } from "../../../base/slice";
import { Writer } from "../../../base/writer";
import { Protocol } from "../../../wire/protocol";
import {
  AH_ICV_OFFSET,
  AH_SEQUENCE_OFFSET,
  Counter,
  counterOf,
  CSRC_LENGTH,
  CSRC_LIST,
  extensionLength,
  GRE_CHECKSUM_OFFSET,
  GRE_KEY_LENGTH,
  GreFlag,
  SEQUENCE_LENGTH,
  typeAfter,
} from "../extension-headers";
import { currentDissection } from "./dissection";

/** Stands for a CSRC, which has no protocol number. */
const CSRC = 256;

/** Steps through the items of one list of the packet being compressed. */
@unmanaged
export class Cursor {
  position: i32;
  type: u32;
  header: Slice;
  private count: i32;
  private rest: Slice;

  static over(list: i32): Cursor {
    const items = currentDissection().items(list);
    const cursor = placeStatic<Cursor>();
    cursor.position = -1;
    cursor.count = items.count;
    cursor.type = list == CSRC_LIST ? CSRC : items.firstType;
    cursor.rest = items.bytes;
    return cursor;
  }

  advance(): bool {
    if (++this.position == this.count) return false;
    if (this.position > 0 && this.type != CSRC) this.type = typeAfter(this.type, this.header);
    this.header = take(this.rest, this.type == CSRC ? CSRC_LENGTH : extensionLength(this.type, this.rest));
    this.rest = drop(this.rest, lengthOf(this.header));
    return true;
  }

  /** Zero for any other header. */
  get greFlags(): u32 {
    return this.type == Protocol.Gre ? getU8(this.header, 0) : 0;
  }

  get counter(): Counter {
    return counterOf(this.type, this.greFlags);
  }

  get sequence(): u32 {
    const header = this.header;
    return getU32(header, this.type == Protocol.Gre ? lengthOf(header) - SEQUENCE_LENGTH : AH_SEQUENCE_OFFSET);
  }

  /** With `identity`, it tells one item from another. */
  get tag(): u32 {
    return ((this.type & 0xff) << 8) | this.greFlags;
  }

  /** The octets that neither change with each packet nor name the next header. */
  get identity(): Slice {
    const header = this.header;
    if (this.type == CSRC) return header;
    if (this.type != Protocol.Gre)
      return drop(this.type == Protocol.Authentication ? take(header, AH_SEQUENCE_OFFSET) : header, 1);
    const flags = this.greFlags;
    return part(header, flags & GreFlag.Checksum ? 8 : 4, flags & GreFlag.Key ? GRE_KEY_LENGTH : 0);
  }

  /** What changes with each packet and cannot be predicted: AH's ICV, or GRE's checksum. */
  get irregular(): Slice {
    if (this.type == Protocol.Authentication) return drop(this.header, AH_ICV_OFFSET);
    return this.greFlags & GreFlag.Checksum ? part(this.header, GRE_CHECKSUM_OFFSET, 2) : EMPTY;
  }

  /** An item starts with its own type, except that in a generic list GRE starts with the next (section 5.8.4.4). */
  writeItem(out: Writer): void {
    if (this.type == Protocol.Gre) out.u16((typeAfter(this.type, this.header) << 8) | this.greFlags);
    else if (this.type != CSRC) out.u8(this.type);
    if (this.type == Protocol.Gre) out.bytes(this.irregular);
    out.bytes(this.identity);
    if (this.counter != Counter.None) out.u32(this.sequence);
    if (this.type != Protocol.Gre) out.bytes(this.irregular);
  }
}
