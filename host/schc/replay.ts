/** Reassembles recorded fragments. Nobody answers here, so a packet may stay incomplete while the next ones follow. */
import { binaryOf, bytesFor, bytesOf, hexOf } from "../bytes.js";
import { FragmentReceiver, type Reception } from "../core/schc-fragmentation.js";
import type { SchcPacket } from "../core/schc.js";
import { ThinwireError } from "../errors.js";
import { type FragmentationRule, LIMITS } from "./rules.js";

/** Several times what the longest packet takes; older ones are forgotten. */
const MOST_KEPT_FRAGMENTS = 1 << 14;
/** How far back the start of a packet is looked for, in fragments that could be one. */
const MOST_STARTS = 64;

interface Fragment {
  /** Its place in the recording. */
  readonly number: number;
  readonly bytes: Uint8Array;
  readonly hex: string;
  readonly tag: number;
  /** W and FCN. */
  readonly place: string;
  readonly isAll1: boolean;
  /** Whether it has the W and FCN of a packet's first tile. */
  readonly mayOpen: boolean;
}

/** What came under one DTag since its last packet, and the fragments of that packet, which may come again. */
interface Pending {
  fragments: Fragment[];
  readonly delivered: ReadonlySet<string>;
  readonly packet?: SchcPacket;
}

/** A fragment that is sent again may have more tiles or fewer, and so other padding. */
const startsLike = (one: Fragment, other: Fragment): boolean => one.hex.startsWith(other.hex.slice(0, -2));

/** In ACK-on-Error a packet can be completed on top of an earlier one. Gives how far that one's fragments reach. */
function countOverwritten(fragments: readonly Fragment[]): number {
  const latest = new Map(fragments.map((fragment) => [fragment.place, fragment]));
  const isOverwritten = (fragment: Fragment): boolean => {
    const last = latest.get(fragment.place)!;
    return !startsLike(fragment, last) && !startsLike(last, fragment);
  };
  return fragments.findLastIndex(isOverwritten) + 1;
}

export class FragmentReplay {
  private readonly receiver: FragmentReceiver;
  private readonly headerBits: number;
  /** By DTag, the one heard of longest ago first. */
  private readonly pending = new Map<number, Pending>();

  /** @param onIncomplete Takes the number of the first fragment of a packet that is given up. */
  constructor(
    private readonly rule: FragmentationRule,
    mtu: number,
    private readonly onIncomplete: (number: number) => void,
  ) {
    const maxInterleaved = Math.min(2 ** rule.dtagBits, LIMITS.interleaved);
    this.receiver = new FragmentReceiver(
      { ...rule, maxInterleaved, maxAckRequests: LIMITS.ackRequests },
      { mtu, tagsRepeat: true },
    );
    this.headerBits = rule.idBits + rule.dtagBits + rule.windowBits + rule.fcnBits;
  }

  /** Gives the packet that the fragment completes. */
  take(number: number, bytes: Uint8Array): SchcPacket | undefined {
    const fragment = this.parse(number, bytes);
    const pending = this.pendingFor(fragment.tag);
    // With no DTag, a packet of one fragment that comes twice may be two packets. A duplicate harms less than a loss.
    const isRepeat =
      pending.fragments.length === 0 && pending.delivered.size === 1 && pending.delivered.has(fragment.hex);
    if (isRepeat && this.rule.dtagBits === 0 && pending.packet) return pending.packet;

    const { packet: received, problem } = this.receiver.receive(bytes, 0);
    if (problem === "bad-fragment") throw new ThinwireError(problem, "its header or its length does not fit the rule");
    if (pending.fragments.push(fragment) > MOST_KEPT_FRAGMENTS) pending.fragments.splice(0, MOST_KEPT_FRAGMENTS / 2);

    const packet = received ?? (fragment.isAll1 ? this.startLater(pending, fragment) : undefined);
    if (received && this.rule.mode === "ack-on-error") this.giveUp(pending, countOverwritten(pending.fragments));
    if (packet || problem) {
      this.pending.set(fragment.tag, {
        fragments: [],
        delivered: new Set(pending.fragments.map(({ hex }) => hex)),
        packet,
      });
    }
    if (packet || !problem) return packet;
    this.forget(fragment.tag);
    throw new ThinwireError(problem, "the packet that it belongs to is given up");
  }

  /** The recording has ended. */
  finish(): void {
    for (const pending of this.pending.values()) this.giveUp(pending, pending.fragments.length);
  }

  private parse(number: number, bytes: Uint8Array): Fragment {
    const { mode, idBits, dtagBits, windowBits, fcnBits, windowSize = 2 ** fcnBits - 1 } = this.rule;
    const header = binaryOf(bytes.subarray(0, bytesFor(this.headerBits)));
    let end = idBits;
    const [tag, window, fcn] = [dtagBits, windowBits, fcnBits].map((bits) =>
      parseInt(`0${header.slice(end, (end += bits))}`, 2),
    );
    const isAll1 = fcn === 2 ** fcnBits - 1;
    const mayOpen = mode === "no-ack" || (window === 0 && (isAll1 || fcn === windowSize - 1));
    return { number, bytes, hex: hexOf(bytes), tag: tag!, place: `${window} ${fcn}`, isAll1, mayOpen };
  }

  private pendingFor(tag: number): Pending {
    const pending = this.pending.get(tag) ?? { fragments: [], delivered: new Set() };
    this.pending.delete(tag);
    if (this.pending.size === LIMITS.interleaved) {
      const [stalest, its] = [...this.pending][0]!;
      this.giveUp(its, its.fragments.length);
      this.pending.delete(stalest);
      this.forget(stalest);
    }
    this.pending.set(tag, pending);
    return pending;
  }

  /** An All-1 has not completed its packet. Perhaps the fragments at the front are left from an earlier one. */
  private startLater(pending: Pending, all1: Fragment): SchcPacket | undefined {
    const { fragments } = pending;
    // Another RCS means another packet, so that is settled whatever comes of the rest.
    const earliest = fragments.findLastIndex(({ isAll1, hex }) => isAll1 && hex !== all1.hex) + 1;
    const starts = [...fragments.keys()].filter((index) => index > earliest && fragments[index]!.mayOpen);
    for (const start of [...starts.slice(-MOST_STARTS), earliest]) {
      const packet = this.replay(all1.tag, fragments.slice(start));
      if (packet || start === earliest) this.giveUp(pending, start);
      if (packet) return packet;
    }
    return undefined;
  }

  private replay(tag: number, fragments: readonly Fragment[]): SchcPacket | undefined {
    this.forget(tag);
    let reception: Reception = {};
    for (const { bytes } of fragments) reception = this.receiver.receive(bytes, 0);
    return reception.packet;
  }

  /** Drops the first `count` fragments. */
  private giveUp({ fragments, delivered }: Pending, count: number): void {
    const lost = fragments.splice(0, count).find(({ hex, bytes }) => !delivered.has(hex) && this.hasPayload(bytes));
    if (lost) this.onIncomplete(lost.number);
  }

  /** An ACK request has none. */
  private hasPayload(message: Uint8Array): boolean {
    return message.length > bytesFor(this.headerBits);
  }

  /** Tells the receiver so with a Sender-Abort (RFC 8724 section 8.3.4). */
  private forget(tag: number): void {
    const { id, dtagBits, windowBits, fcnBits } = this.rule;
    const ones = BigInt(windowBits + fcnBits);
    const header = ((((BigInt(id) << BigInt(dtagBits)) | BigInt(tag)) + 1n) << ones) - 1n;
    this.receiver.receive(bytesOf(header << BigInt(-this.headerBits & 7), bytesFor(this.headerBits)), 0);
  }
}
