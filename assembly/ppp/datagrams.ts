/**
 * The compressors of a link, both ways: picks one for each datagram sent, and the right one for each
 * frame received.
 */
import { failed, failure, Result } from "../base/result";
import { SerialStatus } from "../base/serial-status";
import { drop, getU8, lengthOf, Slice } from "../base/slice";
import { Instant } from "../base/time";
import { Writer } from "../base/writer";
import { IphcCompressor } from "../iphc/compressor";
import { IphcDecompressor } from "../iphc/decompressor";
import { IphcSettings } from "../iphc/settings";
import { Compressor } from "../rohc/compressor";
import { MAX_SMALL_CID, Mode, Profile } from "../rohc/constants";
import { Decompressor } from "../rohc/decompressor";
import { PacketType } from "../rohc/header";
import { VjCompressor } from "../vj/compressor";
import { VjDecompressor } from "../vj/decompressor";
import { isVersion6, regularProtocol } from "../wire/datagram";
import { IPV4_HEADER_LENGTH, Ipv4Header } from "../wire/ipv4";
import { IPV6_HEADER_LENGTH, Ipv6Header } from "../wire/ipv6";
import { PppProtocol } from "../wire/ppp-protocol";
import { Protocol } from "../wire/protocol";
import { Capabilities } from "./compression-option";
import { Compression } from "./constants";
import { Framer } from "./framing";
import { NcpOptions } from "./ncp";

function isTcp(packet: Slice): bool {
  if (isVersion6(packet))
    return lengthOf(packet) >= IPV6_HEADER_LENGTH && Ipv6Header.of(packet).nextHeader == Protocol.Tcp;
  return lengthOf(packet) >= IPV4_HEADER_LENGTH && Ipv4Header.of(packet).protocol == Protocol.Tcp;
}

function withoutPadding(rohcPacket: Slice): Slice {
  while (lengthOf(rohcPacket) > 0 && getU8(rohcPacket, 0) == PacketType.Padding) rohcPacket = drop(rohcPacket, 1);
  return rohcPacket;
}

/** Of the protocols that the peer takes, the most preferred that does something for this packet. */
function choose(peer: Capabilities, packet: Slice): u32 {
  const tcp = isTcp(packet);
  let suitable = peer.protocols;
  if (!tcp) suitable &= ~Compression.Vj;
  if ((tcp ? peer.iphc.tcpContexts : peer.iphc.nonTcpContexts) == 0) suitable &= ~Compression.Iphc;
  if (tcp && !(peer.rohcProfiles & (1 << Profile.Tcp)) && suitable != Compression.Rohc) suitable &= ~Compression.Rohc;
  return suitable & -suitable;
}

/** The `Compression` whose packets travel under `protocol`, or 0. */
export function compressionBehind(protocol: PppProtocol): u32 {
  switch (protocol) {
    case PppProtocol.RohcSmallCids:
    case PppProtocol.RohcLargeCids:
      return Compression.Rohc;
    case PppProtocol.VjCompressed:
    case PppProtocol.VjUncompressed:
      return Compression.Vj;
    case PppProtocol.FullHeader:
    case PppProtocol.CompressedTcp:
    case PppProtocol.CompressedTcpNoDelta:
    case PppProtocol.CompressedNonTcp:
    case PppProtocol.CompressedUdp8:
    case PppProtocol.CompressedUdp16:
    case PppProtocol.CompressedRtp8:
    case PppProtocol.CompressedRtp16:
    case PppProtocol.ContextState:
      return Compression.Iphc;
  }
  return 0;
}

/** IPCP and IPV6CP share the IPHC and ROHC contexts, which last until LCP goes down (RFC 3241 section 3.1). */
@unmanaged
export class Datagrams {
  framer: Framer;
  ipv4: NcpOptions;
  ipv6: NcpOptions;
  /** The union of what the two NCPs offered. */
  iphcSettings: IphcSettings;
  private vjCompressor: VjCompressor | null;
  private vjDecompressor: VjDecompressor | null;
  private iphcCompressor: IphcCompressor | null;
  private iphcDecompressor: IphcDecompressor | null;
  private rohcCompressor: Compressor | null;
  private rohcDecompressor: Decompressor | null;

  /** Makes what an NCP that has just opened agreed on. Without the memory for it, datagrams go uncompressed. */
  open(ncp: NcpOptions): void {
    const peer = ncp.sending;
    const own = ncp.receiving;
    if (!ncp.isIpv6) this.closeVj();
    if (peer.has(Compression.Vj)) this.vjCompressor = VjCompressor.create(peer.vjSlots, peer.vjOmitsConnection);
    if (own.has(Compression.Vj)) this.vjDecompressor = VjDecompressor.create(own.vjSlots);
    if (peer.has(Compression.Iphc) && !this.iphcCompressor) this.iphcCompressor = IphcCompressor.create();
    if (own.has(Compression.Iphc)) this.openIphcDecompressor(own.iphc);
    if (peer.has(Compression.Rohc)) this.openRohcCompressor(peer);
    if (own.has(Compression.Rohc)) this.openRohcDecompressor(own);
  }

  close(): void {
    this.closeVj();
    if (this.iphcCompressor) this.iphcCompressor!.destroy();
    if (this.iphcDecompressor) this.iphcDecompressor!.destroy();
    if (this.rohcCompressor) this.rohcCompressor!.destroy();
    if (this.rohcDecompressor) this.rohcDecompressor!.destroy();
    this.iphcCompressor = null;
    this.iphcDecompressor = null;
    this.rohcCompressor = null;
    this.rohcDecompressor = null;
  }

  /** Sends a datagram that fits the peer's MRU. */
  send(packet: Slice, now: Instant): void {
    const peer = (isVersion6(packet) ? this.ipv6 : this.ipv4).sending;
    const compression = choose(peer, packet);
    const output = this.framer.begin();
    let protocol = PppProtocol.None;
    if (compression == Compression.Vj && this.vjCompressor) protocol = this.vjCompressor!.compress(packet, output);
    if (compression == Compression.Iphc && this.iphcCompressor)
      protocol = this.iphcCompressor!.compress(packet, peer.iphc, now, output);
    if (compression == Compression.Rohc && this.rohcCompressor) {
      this.rohcCompressor!.now = now;
      const length = this.rohcCompressor!.compress(packet, output.buffer);
      if (!failed(length) && length <= this.framer.mru) {
        output.reserve(length);
        protocol = PppProtocol.RohcSmallCids;
      }
    }
    if (protocol == PppProtocol.None) output.bytes(packet);
    this.framer.send(protocol == PppProtocol.None ? regularProtocol(packet) : protocol);
  }

  /** Fills the empty `output` with a datagram and gives its length, which is 0 for feedback. */
  receive(protocol: PppProtocol, information: Slice, now: Instant, output: Writer): Result {
    const compression = compressionBehind(protocol);
    if (compression == Compression.Rohc) return this.receiveRohc(protocol, information, now, output);
    if (compression == Compression.Iphc) return this.receiveIphc(protocol, information, output);
    const vj = this.vjDecompressor;
    return vj ? vj.decompress(protocol, information, output) : failure(SerialStatus.NotNegotiated);
  }

  noteLineError(): void {
    if (this.vjDecompressor) this.vjDecompressor!.noteLineError();
  }

  private closeVj(): void {
    if (this.vjCompressor) this.vjCompressor!.destroy();
    if (this.vjDecompressor) this.vjDecompressor!.destroy();
    this.vjCompressor = null;
    this.vjDecompressor = null;
  }

  private openIphcDecompressor(offered: IphcSettings): void {
    const shared = this.iphcSettings;
    const isFirst = !this.iphcDecompressor;
    shared.tcpContexts = max(offered.tcpContexts, isFirst ? 0 : shared.tcpContexts);
    shared.nonTcpContexts = max(offered.nonTcpContexts, isFirst ? 0 : shared.nonTcpContexts);
    shared.rtp = max(offered.rtp, isFirst ? 0 : shared.rtp);
    if (isFirst) this.iphcDecompressor = IphcDecompressor.create(shared);
  }

  private openRohcCompressor(peer: Capabilities): void {
    if (!this.rohcCompressor) this.rohcCompressor = Compressor.create(0, false, 0, 0);
    const compressor = this.rohcCompressor;
    if (!compressor) return;
    compressor.maxCid = max(compressor.maxCid, min(peer.rohcMaxCid, MAX_SMALL_CID));
    compressor.profiles |= peer.rohcProfiles;
  }

  private openRohcDecompressor(own: Capabilities): void {
    if (!this.rohcDecompressor) this.rohcDecompressor = Decompressor.create(0, false, 0, 0);
    if (!this.rohcDecompressor) return;
    const channel = this.rohcDecompressor!.channel;
    channel.maxCid = max(channel.maxCid, own.rohcMaxCid);
    channel.profiles |= own.rohcProfiles;
    channel.mode = Mode.Optimistic;
  }

  private receiveIphc(protocol: PppProtocol, information: Slice, output: Writer): Result {
    if (protocol == PppProtocol.ContextState) {
      const compressor = this.iphcCompressor;
      return failure(compressor ? compressor.receiveContextState(information) : SerialStatus.NotNegotiated);
    }
    const decompressor = this.iphcDecompressor;
    if (!decompressor) return failure(SerialStatus.NotNegotiated);
    // Only a full header is measured against MAX_HEADER, and it starts with its IP version.
    this.iphcSettings.maxHeader = (isVersion6(information) ? this.ipv6 : this.ipv4).receiving.iphc.maxHeader;
    const result = decompressor.decompress(protocol, information, output);
    if (decompressor.takeContextState(this.framer.begin())) this.framer.send(PppProtocol.ContextState);
    return result;
  }

  /** The size of CIDs goes frame by frame, and holds for feedback too (RFC 3241 section 4). */
  private receiveRohc(protocol: PppProtocol, information: Slice, now: Instant, output: Writer): Result {
    const compressor = this.rohcCompressor;
    const decompressor = this.rohcDecompressor;
    const largeCids = protocol == PppProtocol.RohcLargeCids;
    if (compressor) {
      compressor.largeCids = largeCids;
      compressor.takeFeedback(withoutPadding(information));
      compressor.largeCids = false;
    }
    if (!decompressor) return compressor ? 0 : failure(SerialStatus.NotNegotiated);

    decompressor.channel.largeCids = largeCids;
    decompressor.channel.now = now;
    const result = decompressor.decompress(information, output.buffer);
    if (result > 0) output.reserve(result);
    const feedback = this.framer.begin();
    feedback.bytes(decompressor.feedbackToSend());
    if (feedback.length > 0) this.framer.send(protocol);
    return result;
  }
}
