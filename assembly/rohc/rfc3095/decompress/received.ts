/** What has been learnt from the packet being decompressed. There is one, shared by all contexts. */
import { placeStatic } from "../../../base/arena";
import { part, Slice, slice, startOf, wipe } from "../../../base/slice";
import { Context } from "../../channel";
import { Profile } from "../../constants";
import { CSRC_LIST } from "../extension-headers";
import { Fields, FIELDS_BYTES } from "../fields";
import { Format, HEADER_BITS_BYTES, HeaderBits } from "../formats";
import { List, LIST_BYTES } from "./list";

export const MODE_NOT_STATED = -1;
/** The IP-only and UDP-Lite profiles decline a transition with this mode (RFC 3843 section 3.4). */
export const MODE_CANCELLED = 0;
export const PAYLOAD_FOLLOWS = -1;

const LISTS_BYTES = (CSRC_LIST + 1) * LIST_BYTES;
@lazy
const LISTS = memory.data(LISTS_BYTES, 8);
@lazy
const FIELDS = memory.data(FIELDS_BYTES, 8);
@lazy
const BITS = memory.data(HEADER_BITS_BYTES, 8);

@unmanaged
export class Received {
  staticChain: Slice;
  profile: Profile;
  /** `None` for IR and IR-DYN. */
  format: Format;
  statedMode: i32;
  /** The SN of the context's last packet. */
  referenceSn: u32;
  /** The length of a payload that was dropped on the way (RFC 4362 section 4.1.2), or `PAYLOAD_FOLLOWS`. */
  droppedPayload: i32;
  /** UDP-Lite's extension packet type, or 0. */
  coverageExtension: u32;
  headerLength: i32;
  /** Extension 3 has more than SN, TS and IP-ID bits. */
  hasUpdates: bool;
  isScaled: bool;
  /** An empty IPv6 list with no generation stands for the context's list, as the ROHC library has it. */
  keepsLists: bool;
  /** Extension 3 cleared the padding bit by leaving it out, which the ROHC library means as no change. */
  dropsPadding: bool;

  /** Starts over, with the lists of `context`, if any. */
  static open(profile: Profile, context: Context | null): Received {
    const received = placeStatic<Received>();
    wipe(slice(changetype<usize>(received), i32(offsetof<Received>())));
    received.profile = profile;
    received.format = Format.None;
    received.statedMode = MODE_NOT_STATED;
    received.droppedPayload = PAYLOAD_FOLLOWS;
    for (let number = 0; number <= CSRC_LIST; number++) received.list(number).open(context, number);
    return received;
  }

  @inline get fields(): Fields {
    return changetype<Fields>(FIELDS);
  }

  @inline get bits(): HeaderBits {
    return changetype<HeaderBits>(BITS);
  }

  @inline list(number: i32): List {
    return changetype<List>(startOf(part(slice(LISTS, LISTS_BYTES), number * LIST_BYTES, LIST_BYTES)));
  }

  @inline get isCompressed(): bool {
    return this.format != Format.None;
  }
}
