/** IP header decompression (RFC 2507) with CRTP: finds each packet's context, and asks for repair when it fails. */
import { allocate, placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { failure, Result } from "../base/result";
import { SerialStatus } from "../base/serial-status";
import { getU16, Slice } from "../base/slice";
import { Status } from "../base/status";
import { Writer } from "../base/writer";
import { PppProtocol } from "../wire/ppp-protocol";
import { Protocol } from "../wire/protocol";
import { LONGEST_CHAIN } from "./chain";
import { classify } from "./classify";
import { DecompressorContext, hasGoodChecksum, HEADERS_CHECKSUM_FLAG, headersChecksum, udpOf } from "./context";
import { StateType, writeContextState } from "./context-state";
import { Contexts } from "./contexts";
import { ContextLabel, SMALL_CIDS } from "./full-header";
import { rebuildNonTcp } from "./non-tcp";
import { RtpCompression } from "./rtp-compression";
import { countFullHeader, rebuildUdp, resynchronise } from "./rtp-rebuild";
import { IphcSettings } from "./settings";
import { assembleNoDelta, rebuildTcp } from "./tcp";

/** While a context stays damaged, one refused packet in this many repeats the request. */
const REQUEST_PERIOD = 4;

@unmanaged
export class IphcDecompressor extends Contexts<DecompressorContext> {
  private settings: IphcSettings;
  private toReport: DecompressorContext | null;
  private reportType: StateType;

  /** `settings` must outlive it. */
  static create(settings: IphcSettings): IphcDecompressor | null {
    const decompressor = allocate<IphcDecompressor>();
    if (!decompressor || !decompressor.open()) return null;
    decompressor.settings = settings;
    return decompressor;
  }

  /** Fills the empty `output` with the datagram and gives its length. */
  decompress(protocol: PppProtocol, information: Slice, output: Writer): Result {
    const status = this.dispatch(protocol, placeStatic<Reader>().open(information), output);
    return status == Status.Ok ? output.length : failure(status);
  }

  /** Writes the CONTEXT_STATE packet that the last refusal calls for, if there is one. */
  takeContextState(output: Writer): bool {
    const context = this.toReport;
    if (context) writeContextState(this.reportType, context, output);
    this.toReport = null;
    return context != null;
  }

  private dispatch(protocol: PppProtocol, input: Reader, output: Writer): i32 {
    switch (protocol) {
      case PppProtocol.FullHeader:
        return this.receiveFullHeader(input.rest, output);
      case PppProtocol.CompressedTcp:
      case PppProtocol.CompressedTcpNoDelta:
        return this.receiveTcp(protocol == PppProtocol.CompressedTcp, input, output);
      case PppProtocol.CompressedNonTcp:
        return this.receiveNonTcp(input, output);
      case PppProtocol.CompressedUdp8:
      case PppProtocol.CompressedRtp8:
        return this.receiveUdp(protocol == PppProtocol.CompressedRtp8, StateType.SmallCidRtp, input, output);
      case PppProtocol.CompressedUdp16:
      case PppProtocol.CompressedRtp16:
        return this.receiveUdp(protocol == PppProtocol.CompressedRtp16, StateType.LargeCidRtp, input, output);
    }
    return SerialStatus.UnknownProtocol;
  }

  private receiveFullHeader(information: Slice, output: Writer): i32 {
    const chain = this.scratch;
    output.bytes(information);
    if (!classify(chain, information, this.settings.maxHeader)) return Status.Malformed;
    if (output.overrun || !chain.canMeasure(output.length)) return Status.TooLong;
    const packet = output.written;
    chain.infer(packet, output.length);
    if (chain.transport != Protocol.Tcp) return this.receiveNonTcpFullHeader(packet);

    // The high byte would be a packet sequence number (section 11.2), which PPP never turns on.
    const cid = i32(getU16(information, chain.firstLengthOffset));
    if (cid >= SMALL_CIDS) return Status.Unsupported;
    if (cid >= this.settings.tcpContexts) return SerialStatus.ContextIdOutOfRange;
    const context = this.tcp.obtain(cid);
    if (!context) return Status.OutOfMemory;
    this.refresh(context, packet);
    return Status.Ok;
  }

  private receiveNonTcpFullHeader(packet: Slice): i32 {
    const chain = this.scratch;
    const label = placeStatic<ContextLabel>();
    if (!label.readFullHeader(chain)) return Status.Malformed;
    if (label.cid >= this.settings.nonTcpContexts) return SerialStatus.ContextIdOutOfRange;
    const context = this.nonTcp.obtain(label.cid);
    if (!context) return Status.OutOfMemory;

    const enhanced = this.settings.rtp == RtpCompression.Enhanced && label.hasData && chain.transport == Protocol.Udp;
    const hasHeadersChecksum = enhanced && (label.data & HEADERS_CHECKSUM_FLAG) != 0;
    if (hasHeadersChecksum) {
      const sent = udpOf(chain, packet).checksum;
      udpOf(chain, packet).checksum = 0;
      if (sent != headersChecksum(chain, packet)) return SerialStatus.ChecksumMismatch;
      classify(chain, packet, this.settings.maxHeader);
    }
    if (enhanced) countFullHeader(context, label);
    else context.repetitions = 0;
    resynchronise(context, label);
    context.generation = label.generation;
    context.hasHeadersChecksum = hasHeadersChecksum;
    this.refresh(context, packet);
    return Status.Ok;
  }

  /** Makes the chain in hand the context. */
  private refresh(context: DecompressorContext, packet: Slice): void {
    context.chain.copyFrom(this.scratch);
    context.save(packet);
    context.verifiable = hasGoodChecksum(context.chain, packet);
    context.refusals = 0;
  }

  private receiveTcp(hasDeltas: bool, input: Reader, output: Writer): i32 {
    const cid = i32(input.u8());
    if (input.overrun) return Status.Truncated;
    if (cid >= this.settings.tcpContexts) return SerialStatus.ContextIdOutOfRange;
    const context = this.tcp.obtain(cid);
    if (!context) return Status.OutOfMemory;

    let status: i32 = SerialStatus.ContextDamaged;
    if (context.chain.length == 0) status = SerialStatus.NoContext;
    else if (!hasDeltas) status = this.receiveNoDelta(context, input, output);
    else if (context.refusals == 0) status = rebuildTcp(context, input, output);
    if (status != Status.Ok) this.invalidate(context, StateType.TcpHeaderRequest);
    return status;
  }

  private receiveNoDelta(context: DecompressorContext, input: Reader, output: Writer): i32 {
    const chain = this.scratch;
    const status = assembleNoDelta(context, input, output);
    if (status != Status.Ok) return status;
    const packet = output.written;
    if (!classify(chain, packet, LONGEST_CHAIN) || chain.transport != Protocol.Tcp) return Status.Malformed;
    if (!chain.canMeasure(output.length)) return Status.TooLong;
    chain.infer(packet, output.length);
    if (context.verifiable && !chain.checksumHolds(packet)) return SerialStatus.ChecksumMismatch;
    this.refresh(context, packet);
    return Status.Ok;
  }

  private receiveNonTcp(input: Reader, output: Writer): i32 {
    const label = placeStatic<ContextLabel>();
    label.read(input);
    if (input.overrun) return Status.Truncated;
    if (label.cid >= this.settings.nonTcpContexts) return SerialStatus.ContextIdOutOfRange;
    const context = this.nonTcp.find(label.cid);
    if (!context || context.chain.length == 0) return SerialStatus.NoContext;
    if (label.generation != context.generation) return SerialStatus.WrongGeneration;

    const status = rebuildNonTcp(context, input, output);
    if (status == Status.Ok && label.hasData) {
      // A CRTP compressor may refresh its context this way (RFC 2508 section 3.3.1).
      resynchronise(context, label);
      context.save(output.written);
      context.refusals = 0;
    }
    return status;
  }

  private receiveUdp(isRtp: bool, type: StateType, input: Reader, output: Writer): i32 {
    if (this.settings.rtp == RtpCompression.None) return SerialStatus.UnknownProtocol;
    const cid = i32(input.number(type == StateType.LargeCidRtp ? 2 : 1));
    if (input.overrun) return Status.Truncated;
    if (cid >= this.settings.nonTcpContexts) return SerialStatus.ContextIdOutOfRange;
    const context = this.nonTcp.obtain(cid);
    if (!context) return Status.OutOfMemory;

    let status: i32 = SerialStatus.ContextDamaged;
    if (context.chain.transport != Protocol.Udp) status = SerialStatus.NoContext;
    else if (context.refusals == 0)
      status = rebuildUdp(context, isRtp, this.settings.rtp == RtpCompression.Enhanced, input, output);
    if (status != Status.Ok && status != SerialStatus.ArrivedLate) this.invalidate(context, type);
    return status;
  }

  /** The first N+1 refusals each send a request (RFC 3545 section 2.3); later ones are rationed. */
  private invalidate(context: DecompressorContext, type: StateType): void {
    if (context.refusals <= u32(context.repetitions) || context.refusals % REQUEST_PERIOD == 0) {
      this.toReport = context;
      this.reportType = type;
    }
    context.refusals = max(context.refusals + 1, 1);
  }
}
