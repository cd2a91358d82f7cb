/** One end of a ROHC channel, as a profile sees it: the parameters (RFC 5795 section 5.1) and the contexts. */
import { release } from "../base/arena";
import { Instant } from "../base/time";
import { Attachments } from "./attachments";
import { DEFAULT_WINDOW, MAX_LARGE_CID, MAX_SMALL_CID, Mode, Profile } from "./constants";

/** What every profile's context starts with. A context is made when its flow starts. */
@unmanaged
export class Context extends Attachments {
  next: Context | null;
  channel: Channel;
  cid: i32;
  profile: Profile;
}

@unmanaged
export class Channel {
  maxCid: i32;
  largeCids: bool;
  /** Bit `1 << profile` for each profile in use. */
  profiles: u32;
  /** The longest unit that segments may be joined to; 0 for no segmentation. */
  mrru: i32;
  /** The width of W-LSB windows, and how often a change is repeated. Set it before the first packet. */
  window: i32;
  /** The mode that a decompressor asks for. In U mode it sends no feedback of its own accord. */
  mode: Mode;
  /** Keeps to the RFCs where the ROHC library departs from them. docs/rohc.md lists the places. */
  strict: bool;
  /** A decompressor has had no room for some flow of this compressor. */
  hasRejections: bool;
  /** When the current packet arrived. An embedder with no clock leaves it at 0. */
  now: Instant;
  /** How many packets the channel has taken, modulo 2^32. */
  packets: u32;
  /** The most recently used comes first. */
  contexts: Context | null;
  /** A context that had the current packet's flow under another profile, and whose CID the new one should take. */
  superseded: Context | null;

  /** Says whether the parameters make sense. */
  open(maxCid: i32, largeCids: bool, profiles: u32, mrru: i32): bool {
    this.maxCid = maxCid;
    this.largeCids = largeCids;
    this.profiles = profiles;
    this.mrru = mrru;
    this.window = DEFAULT_WINDOW;
    this.mode = Mode.Unidirectional;
    return mrru >= 0 && maxCid >= 0 && maxCid <= (largeCids ? MAX_LARGE_CID : MAX_SMALL_CID);
  }

  uses(profile: Profile): bool {
    return profile <= Profile.UdpLite && ((this.profiles >> profile) & 1) != 0;
  }

  find(cid: i32): Context | null {
    let context = this.contexts;
    while (context && context.cid != cid) context = context.next;
    return context;
  }

  /** Gives `cid` to a new context, and frees the one that had it. */
  install(context: Context, cid: i32, profile: Profile): void {
    const former = this.find(cid);
    if (former) this.discard(former);
    context.channel = this;
    context.cid = cid;
    context.profile = profile;
    this.prepend(context);
  }

  markUsed(context: Context): void {
    this.unlink(context);
    this.prepend(context);
  }

  discard(context: Context): void {
    this.unlink(context);
    context.releaseAttachments();
    release(context);
  }

  discardAll(): void {
    while (this.contexts) this.discard(this.contexts!);
  }

  private prepend(context: Context): void {
    context.next = this.contexts;
    this.contexts = context;
  }

  private unlink(context: Context): void {
    if (this.contexts == context) this.contexts = context.next;
    else {
      let before = this.contexts!;
      while (before.next != context) before = before.next!;
      before.next = context.next;
    }
  }
}
