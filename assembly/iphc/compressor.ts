/** IP header compression (RFC 2507) with CRTP: gives each packet a context and passes it to its packet type. */
import { allocate, placeStatic } from "../base/arena";
import { ContextList } from "../base/context-list";
import { Reader } from "../base/reader";
import { EMPTY, equal, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Instant } from "../base/time";
import { Writer } from "../base/writer";
import { regularProtocol } from "../wire/datagram";
import { PppProtocol } from "../wire/ppp-protocol";
import { Protocol } from "../wire/protocol";
import { RtpHeader } from "../wire/rtp";
import { isEstablished } from "../wire/tcp-changes";
import { Field, HeaderChain } from "./chain";
import { classify } from "./classify";
import { CompressorContext } from "./context";
import { StateBlock, StateType } from "./context-state";
import { Contexts } from "./contexts";
import { ContextLabel, SMALL_CIDS } from "./full-header";
import { compressNonTcp } from "./non-tcp";
import { compressUdp, likelyRtpHeader } from "./rtp-compress";
import { RtpCompression } from "./rtp-compression";
import { IphcSettings } from "./settings";
import { compressTcp, tcpOf } from "./tcp";

/** Streams are found by a linear search, so however many CIDs the peer allows, we use no more than this. */
const MOST_CONTEXTS = 1024;
/** A UDP stream whose "SSRC" keeps changing gets no more contexts than this: RFC 2508's negative cache. */
const MOST_UNCONFIRMED = 3;

/** False for a lone IPv4 header with options or of a fragment: all of it would be sent anyway. */
function savesAnything(chain: HeaderChain): bool {
  for (let i = 0; i < chain.length; i++) {
    if (!(getU8(chain.classes, i) & Field.Random)) return true;
  }
  return false;
}

/** Whether the decompressor would arrive at the lengths and header checksums that the packet has. */
function isInferable(chain: HeaderChain, packet: Slice): bool {
  chain.infer(chain.header, lengthOf(packet));
  return chain.canMeasure(lengthOf(packet)) && equal(chain.header, take(packet, chain.length));
}

function contextFor(list: ContextList<CompressorContext>, limit: i32, key: u32, ssrc: u32): CompressorContext | null {
  let unconfirmed = 0;
  let spare: CompressorContext | null = null;
  for (let context = list.first; context; context = list.after(context!)) {
    if (context.streamKey != key || context.id >= limit) continue;
    if (context.ssrc == ssrc) {
      context.confirmed = true;
      return list.use(context);
    }
    if (!context.confirmed) {
      unconfirmed++;
      spare = context;
    }
  }
  const chosen = unconfirmed >= MOST_UNCONFIRMED ? list.use(spare!) : list.claim(limit);
  if (!chosen) return null;
  chosen.streamKey = key;
  chosen.ssrc = ssrc;
  chosen.confirmed = false;
  return chosen;
}

@unmanaged
export class IphcCompressor extends Contexts<CompressorContext> {
  static create(): IphcCompressor | null {
    const compressor = allocate<IphcCompressor>();
    return compressor && compressor.open() ? compressor : null;
  }

  /**
   * Fills `output`, which is empty and has room for `packet`, and says what type of packet it holds.
   * IPv4 and IPv6 share the contexts but may have settings of their own (RFC 3544 section 3).
   */
  compress(packet: Slice, settings: IphcSettings, now: Instant, output: Writer): PppProtocol {
    const chain = this.scratch;
    let protocol = PppProtocol.None;
    if (classify(chain, packet, settings.maxHeader) && savesAnything(chain) && isInferable(chain, packet)) {
      if (chain.transport == Protocol.Tcp) protocol = this.compressSegment(packet, settings, output);
      else protocol = this.compressDatagram(packet, settings, now, output);
    }
    if (protocol != PppProtocol.None) return protocol;
    output.bytes(packet);
    return regularProtocol(packet);
  }

  /** Acts on a CONTEXT_STATE packet from the far end's decompressor. */
  receiveContextState(information: Slice): Status {
    const input = placeStatic<Reader>().open(information);
    const block = placeStatic<StateBlock>();
    const type = i32(input.u8());
    const count = input.u8();
    if (input.overrun) return Status.Truncated;
    if (type < StateType.SmallCidRtp || type > StateType.TcpHeaderRequest) return Status.Unsupported;
    const isTcp = type == StateType.TcpHeaderRequest;
    for (let i: u32 = 0; i < count; i++) {
      block.read(type, input);
      if (input.overrun) return Status.Truncated;
      const context = (isTcp ? this.tcp : this.nonTcp).find(block.cid);
      if (!context || !block.invalid) continue;
      // A repeated request may have crossed the full headers that answer it.
      const answered = !isTcp && block.generation != context.generation && context.sinceRefresh < context.repetitions;
      if (!answered) context.requested = true;
    }
    return Status.Ok;
  }

  private compressSegment(packet: Slice, settings: IphcSettings, output: Writer): PppProtocol {
    const chain = this.scratch;
    if (!isEstablished(tcpOf(chain, packet))) return PppProtocol.None;
    const context = contextFor(this.tcp, min(settings.tcpContexts, SMALL_CIDS), chain.streamKey, 0);
    return context ? compressTcp(context, chain, packet, output) : PppProtocol.None;
  }

  private compressDatagram(packet: Slice, settings: IphcSettings, now: Instant, output: Writer): PppProtocol {
    const chain = this.scratch;
    const usesCrtp = chain.transport == Protocol.Udp && settings.rtp != RtpCompression.None;
    const rtp = usesCrtp ? likelyRtpHeader(chain, packet, settings) : EMPTY;
    // A 16-bit CID needs a second length field.
    const mayBeLarge = chain.secondLengthOffset != 0;
    const limit = min(settings.nonTcpContexts, mayBeLarge ? MOST_CONTEXTS : SMALL_CIDS);
    const context = contextFor(this.nonTcp, limit, chain.streamKey, lengthOf(rtp) > 0 ? RtpHeader.of(rtp).ssrc : 0);
    if (!context) return PppProtocol.None;

    const isLarge = mayBeLarge && (settings.largeCids || context.id >= SMALL_CIDS);
    const label = placeStatic<ContextLabel>().name(context.id, isLarge, context.generation);
    if (usesCrtp) return compressUdp(context, label, chain, packet, settings, now, output);
    return compressNonTcp(context, label, chain, packet, settings, now, output);
  }
}
