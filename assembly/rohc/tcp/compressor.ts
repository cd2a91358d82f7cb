/** The compressor of ROHC-TCP, profile 0x0006 (RFC 6846 section 5.2). */
import { allocate, bytesAfter, placeStatic, sizeOf } from "../../base/arena";
import { lowBits } from "../../base/bits";
import { addressOf, copy, drop, getU8, lengthOf, Slice, take } from "../../base/slice";
import { Status } from "../../base/status";
import { Writer } from "../../base/writer";
import { Crc, crcOf } from "../../crc/rohc";
import { Channel, Context } from "../channel";
import { Profile } from "../constants";
import { writeSdvl } from "../encoding";
import { AckType, Feedback } from "../feedback";
import { beginIr, finishIr, PacketType, writeType } from "../header";
import { COMPRESSED_IP_HEADERS } from "../rfc3095/family";
import { Format } from "./base-header";
import {
  BASE_CID_PRESENT,
  codeDynamicChain,
  codeIrregularChain,
  codeReplicateChain,
  codeStaticChain,
  IR,
  IR_CR,
} from "./chains";
import { coder } from "./coder";
import { compareChains, compareOptions, hasSamePorts, suggestsLoss } from "./compare";
import { Controls } from "./controls";
import { dissect } from "./dissect";
import { Report } from "./feedback";
import { Field } from "./fields";
import { draft, Flow } from "./flow";
import { Change, Changes, History } from "./history";
import { codeOptionList } from "./options";
import { plan } from "./plan";
import { itemsToList, planAgainst, planReplication } from "./planner";
import { hasRsfIndex } from "./tcp";
import { get, set, values } from "./values";

/** Packets between refreshes while there is no feedback (section 5.2.1.2). */
const REFRESH_PERIOD: u32 = 128;
const SHORTEST_REFRESH_PERIOD: u32 = 4;
const CONTROLS_SIZE = (i32(offsetof<Controls>()) + 7) & ~7;

/** Whether the profile takes `packet`. If so, the draft holds it for the calls that follow. */
export function suitsTcpProfile(channel: Channel, packet: Slice): bool {
  if (!dissect(packet)) return false;
  // Connections would take turns evicting each other, where IP-only sees one flow: the tunnel around them.
  if (channel.maxCid == 0 && channel.uses(Profile.Ip) && draft.ipHeaderCount > COMPRESSED_IP_HEADERS) return false;
  for (let context = channel.contexts; context; context = context!.next) {
    const candidate = changetype<TcpCompressor>(context);
    if (context.profile == Profile.Tcp && candidate.isSameFlow()) return !candidate.rejected;
  }
  return true;
}

/** One flow, which is one static chain. Its controls, its last packet and its history follow in memory. */
@unmanaged
export class TcpCompressor extends Context {
  rejected: bool;
  private acknowledged: bool;
  private replicationFailed: bool;
  /** What a NACK has asked for. */
  private requested: Change;
  private sent: u32;
  private sinceIr: u32;
  private flowSize: i32;

  /** For the flow of the draft. */
  static create(channel: Channel): TcpCompressor | null {
    const flowSize = lengthOf(draft.storage);
    const historySize = sizeOf<History>() + History.ringSize(channel.window);
    const context = allocate<TcpCompressor>(CONTROLS_SIZE + flowSize + historySize);
    if (!context) return null;
    context.flowSize = flowSize;
    context.requested = Change.Static;
    context.history.open(channel.window);
    copy(context.flowStorage, draft.storage);
    return context;
  }

  isSameFlow(): bool {
    return hasSamePorts(this.flow) && !(compareChains(this.flow) & Change.Static);
  }

  compress(packet: Slice, out: Writer): i32 {
    const headers = take(packet, lengthOf(packet) - i32(draft.payloadLength));
    const changes = this.observe();
    const base = plan.has(Change.Static) ? this.findBase() : null;
    this.sinceIr++;
    if (base) this.writeIrCr(base, headers, out);
    else if (plan.has(Change.Static) || this.refreshIsDue()) this.writeIr(IR, out);
    else if (plan.has(Change.Dynamic) || !hasRsfIndex(draft.tcp.flags)) this.writeIr(PacketType.IrDyn, out);
    else this.writeCompressed(headers, out);
    out.bytes(drop(packet, lengthOf(headers)));

    this.history.record(changes, values());
    copy(this.flowStorage, draft.storage);
    this.requested = 0;
    if (this.sent < u32.MAX_VALUE) this.sent++;
    return coder.status;
  }

  takeFeedback(feedback: Feedback): void {
    const report = Report.parse(feedback);
    if (!report) return;
    if (report.rejects) this.rejected = true;
    // Another MSN means that the decompressor still holds the flow that had this CID before.
    const isOurs = report.msnBits > 0 && ((this.flow.msn - report.msn) & lowBits(report.msnBits)) < this.sent;
    if (report.type == AckType.Ack) {
      if (!isOurs) return;
      this.history.acknowledge(report.msn, report.msnBits);
      this.acknowledged = true;
    } else if (report.type == AckType.Nack && isOurs) {
      this.requested |= Change.Dynamic;
    } else {
      this.requested |= Change.Static;
      this.replicationFailed = true;
    }
  }

  /**
   * With no feedback, a damaged context would stall the connection, and then no packets would come to
   * complete the period. So a retransmission or a duplicate ACK brings a refresh too, as in RFC 1144.
   */
  private refreshIsDue(): bool {
    if (this.acknowledged || this.sinceIr < SHORTEST_REFRESH_PERIOD) return false;
    return this.sinceIr >= REFRESH_PERIOD || suggestsLoss(this.flow);
  }

  /** Gives the draft its control fields, makes the plan, and tells what this packet itself changes. */
  private observe(): Changes {
    const earlier = this.flow;
    const changes = placeStatic<Changes>();
    changes.clear();
    if (this.sent > 0) {
      draft.msn = earlier.msn + 1;
      this.controls.follow(earlier);
      changes.headers = compareChains(earlier);
      compareOptions(earlier, changes);
    } else {
      // Starting anywhere keeps late feedback on the CID's last flow from being taken for ours.
      draft.msn = u16(draft.tcp.checksum ^ draft.tcp.sequenceNumber);
      draft.options.changing = 0;
      this.controls.guess();
    }
    changes.headers |= this.requested;
    planAgainst(this.history, changes);
    return changes;
  }

  /** A context whose packets the decompressor has acknowledged. If there is one, the plan is against it. */
  private findBase(): TcpCompressor | null {
    if (this.replicationFailed || !hasRsfIndex(draft.tcp.flags)) return null;
    for (let context = this.channel.contexts; context; context = context!.next) {
      const base = changetype<TcpCompressor>(context);
      if (context.profile != Profile.Tcp || base == this || !base.acknowledged || base.rejected) continue;
      if (!base.requested && planReplication(base.flow, base.history)) return base;
    }
    plan.headers = Change.Static;
    return null;
  }

  private writeIr(type: u32, out: Writer): void {
    const crcOffset = beginIr(out, this, type);
    coder.startWriting(drop(out.buffer, out.length));
    if (type == IR) {
      codeStaticChain();
      this.sinceIr = 0;
    }
    codeDynamicChain();
    out.reserve(coder.length);
    finishIr(out, crcOffset);
  }

  private writeIrCr(base: TcpCompressor, headers: Slice, out: Writer): void {
    const crcOffset = beginIr(out, this, IR_CR);
    out.u8(BASE_CID_PRESENT | crcOf(Crc.Seven, headers));
    if (this.channel.largeCids) writeSdvl(out, base.cid);
    else out.u8(base.cid);
    coder.startWriting(drop(out.buffer, out.length));
    codeReplicateChain(base.flow);
    out.reserve(coder.length);
    finishIr(out, crcOffset);
  }

  private writeCompressed(headers: Slice, out: Writer): void {
    const items = itemsToList();
    set(Field.ListPresent, u32(items != 0 || plan.has(Change.OptionList)));
    set(Field.OuterTtlPresent, u32(plan.has(Change.OuterTtl)));
    const format = Format.shortest();
    set(Field.Crc, crcOf(format.crc, headers));

    // The header is coded in one piece, then its first octet changes places with a large CID.
    writeType(out, this, 0);
    const start = max(out.length - 1, 0);
    coder.startWriting(drop(out.buffer, start));
    format.code();
    const listedItems = get(Field.ListPresent) ? codeOptionList(items) : 0;
    codeIrregularChain(plan.has(Change.OuterTtl), listedItems);
    if (out.overrun || coder.status != Status.Ok) return;
    writeType(out.open(out.buffer), this, getU8(out.buffer, start));
    out.reserve(coder.length - 1);
  }

  private get controls(): Controls {
    return changetype<Controls>(addressOf(bytesAfter(this, 0, CONTROLS_SIZE), 0, 0));
  }

  private get flowStorage(): Slice {
    return bytesAfter(this, CONTROLS_SIZE, this.flowSize);
  }

  private get flow(): Flow {
    return Flow.at(this.flowStorage);
  }

  private get history(): History {
    return changetype<History>(addressOf(bytesAfter(this, CONTROLS_SIZE + this.flowSize, 0), 0, 0));
  }
}
