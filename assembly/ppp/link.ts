/**
 * One end of a PPP link. It does no I/O: bytes, datagrams and the time go in; bytes, datagrams and a
 * deadline come out.
 */
import { allocate, bytesAfter, placeStatic, release, sizeOf } from "../base/arena";
import { failed, failure, Result } from "../base/result";
import { SerialStatus } from "../base/serial-status";
import { drop, getU16, getU8, lengthOf, Slice, take } from "../base/slice";
import { Status } from "../base/status";
import { Instant } from "../base/time";
import { Writer } from "../base/writer";
import { IphcSettings } from "../iphc/settings";
import { MAX_EXPANSION } from "../rohc/constants";
import { isVersion6 } from "../wire/datagram";
import { PppProtocol } from "../wire/ppp-protocol";
import { Automaton, LONGEST_REQUEST, State } from "./automaton";
import { carve, carveWriter } from "./carve";
import { Capabilities } from "./compression-option";
import { Compression, DEFAULT_MRU, Phase } from "./constants";
import { beginPacket, Code, CONTROL_HEADER_LENGTH, CONTROL_LENGTH_OFFSET, quote, sendPacket } from "./control-packet";
import { compressionBehind, Datagrams } from "./datagrams";
import { Deframer, EVERY_CONTROL_CHARACTER, Framer, LineOptions } from "./framing";
import { LARGEST_MRU, LcpOptions } from "./lcp";
import { NcpOptions } from "./ncp";
import { PppSettings } from "./settings";

/** The longest frame with its address, control, protocol and check sequence, rounded up to eight. */
const FRAME_BYTES = (LARGEST_MRU + 6 + 7) & ~7;
/** A compressed frame may stand for a datagram that is longer than the MRU. */
const DATAGRAM_BYTES = FRAME_BYTES + 512;
/** One input calls for one full frame at most, every byte escaped, and a few short ones. */
const LINE_BYTES = 3 * FRAME_BYTES;
const MAGIC_NUMBER_LENGTH = 4;

function ncpBytes(): i32 {
  return (
    sizeOf<Automaton<NcpOptions>>() +
    sizeOf<NcpOptions>() +
    2 * (sizeOf<Capabilities>() + sizeOf<IphcSettings>()) +
    LONGEST_REQUEST
  );
}

function partsBytes(): i32 {
  const line =
    sizeOf<Framer>() + sizeOf<Deframer>() + 4 * sizeOf<Writer>() + 2 * FRAME_BYTES + DATAGRAM_BYTES + LINE_BYTES;
  const lcp = sizeOf<Automaton<LcpOptions>>() + sizeOf<LcpOptions>() + 2 * sizeOf<LineOptions>() + LONGEST_REQUEST;
  return line + lcp + 2 * ncpBytes() + sizeOf<Datagrams>() + sizeOf<IphcSettings>();
}

function carveLcp(block: Writer, settings: PppSettings, framer: Framer): Automaton<LcpOptions> {
  const options = carve<LcpOptions>(block);
  options.settings = settings;
  options.receiving = carve<LineOptions>(block);
  options.sending = carve<LineOptions>(block);
  return carve<Automaton<LcpOptions>>(block).attach(PppProtocol.Lcp, options, framer, block.reserve(LONGEST_REQUEST));
}

function carveNcp(block: Writer, settings: PppSettings, framer: Framer, protocol: PppProtocol): Automaton<NcpOptions> {
  const options = carve<NcpOptions>(block);
  options.settings = settings;
  options.isIpv6 = protocol == PppProtocol.Ipv6cp;
  options.receiving = carve<Capabilities>(block);
  options.receiving.iphc = carve<IphcSettings>(block);
  options.sending = carve<Capabilities>(block);
  options.sending.iphc = carve<IphcSettings>(block);
  return carve<Automaton<NcpOptions>>(block).attach(protocol, options, framer, block.reserve(LONGEST_REQUEST));
}

@unmanaged
export class PppLink {
  lcp: Automaton<LcpOptions>;
  ipcp: Automaton<NcpOptions>;
  ipv6cp: Automaton<NcpOptions>;
  /** The datagram whose length `receive` last gave. */
  delivered: Writer;
  private framer: Framer;
  private deframer: Deframer;
  private datagrams: Datagrams;

  /** `settings` must outlive it. */
  static create(settings: PppSettings): PppLink | null {
    const link = allocate<PppLink>(partsBytes());
    if (!link) return null;
    const block = placeStatic<Writer>().open(bytesAfter(link, 0, partsBytes()));
    const framer = (link.framer = carve<Framer>(block));
    framer.line = carveWriter(block, LINE_BYTES);
    framer.information = carveWriter(block, FRAME_BYTES);
    link.deframer = carve<Deframer>(block);
    link.deframer.frame = carveWriter(block, FRAME_BYTES);
    link.deframer.characterMap = EVERY_CONTROL_CHARACTER;
    link.delivered = carveWriter(block, DATAGRAM_BYTES);
    link.lcp = carveLcp(block, settings, framer);
    link.ipcp = carveNcp(block, settings, framer, PppProtocol.Ipcp);
    link.ipv6cp = carveNcp(block, settings, framer, PppProtocol.Ipv6cp);
    const datagrams = (link.datagrams = carve<Datagrams>(block));
    datagrams.framer = framer;
    datagrams.ipv4 = link.ipcp.options;
    datagrams.ipv6 = link.ipv6cp.options;
    datagrams.iphcSettings = carve<IphcSettings>(block);
    return link;
  }

  destroy(): void {
    this.datagrams.close();
    release(this);
  }

  get phase(): Phase {
    const state = this.lcp.state;
    if (state == State.Opened) return Phase.Network;
    if (state == State.Closing || state == State.Stopping) return Phase.Terminating;
    return state == State.Closed || state == State.Stopped ? Phase.Finished : Phase.Establishing;
  }

  /** Why the link ended; `Status.Ok` if it has not, or by our wish. */
  get cause(): i32 {
    const unauthenticated = this.lcp.cause == Status.DeletedByPeer && this.lcp.options.peerWantedAuthentication;
    return unauthenticated ? SerialStatus.AuthenticationRequired : this.lcp.cause;
  }

  /** The longest datagram that still fits the peer's MRU if ROHC makes it longer. */
  get mtu(): i32 {
    const usesRohc =
      this.ipcp.options.sending.has(Compression.Rohc) || this.ipv6cp.options.sending.has(Compression.Rohc);
    return min(DEFAULT_MRU, this.framer.mru - (usesRohc ? MAX_EXPANSION : 0));
  }

  get deadline(): Instant {
    return min(this.lcp.deadline, min(this.ipcp.deadline, this.ipv6cp.deadline));
  }

  /** Bytes for the line, good until the next call. Take them after every call that may have sent a frame. */
  takeOutput(): Slice {
    const line = this.framer.line;
    const written = line.written;
    line.open(line.buffer);
    return written;
  }

  start(now: Instant): void {
    this.lcp.up(now);
  }

  close(now: Instant): void {
    this.lcp.close(now);
    this.followLcp(now);
  }

  tick(now: Instant): void {
    this.lcp.tick(now);
    this.ipcp.tick(now);
    this.ipv6cp.tick(now);
  }

  send(packet: Slice, now: Instant): i32 {
    if (lengthOf(packet) == 0) return Status.Truncated;
    if (!(isVersion6(packet) ? this.ipv6cp : this.ipcp).isOpen) return SerialStatus.NotNegotiated;
    if (lengthOf(packet) > min(DEFAULT_MRU, this.framer.mru)) return Status.TooLong;
    this.datagrams.send(packet, now);
    return Status.Ok;
  }

  /** Takes one byte from the line. Gives the length of a datagram that it completes, a reason, or 0. */
  receive(byte: u32, now: Instant): Result {
    const framed = this.deframer.accept(byte);
    if (failed(framed)) this.datagrams.noteLineError();
    if (framed <= 0) return framed;
    const result = this.dispatch(this.deframer.protocol, this.deframer.information, now);
    this.followLcp(now);
    return result;
  }

  private dispatch(protocol: PppProtocol, information: Slice, now: Instant): Result {
    if (protocol != PppProtocol.Lcp && !this.lcp.isOpen) return failure(SerialStatus.NotNegotiated);
    if (protocol == PppProtocol.Lcp || this.ncpOf(protocol))
      return failure(this.receiveControl(protocol, information, now));

    const output = this.delivered.open(this.delivered.buffer);
    if (protocol == PppProtocol.Ipv4 || protocol == PppProtocol.Ipv6) {
      output.bytes(information);
    } else if (compressionBehind(protocol) != 0) {
      const result = this.datagrams.receive(protocol, information, now, output);
      if (result <= 0) return result;
    } else {
      beginPacket(this.framer, Code.ProtocolReject, this.lcp.rejectIdentifier()).u16(protocol);
      quote(this.framer, information);
      sendPacket(this.framer, PppProtocol.Lcp);
      return failure(SerialStatus.UnknownProtocol);
    }
    return (isVersion6(output.written) ? this.ipv6cp : this.ipcp).isOpen
      ? output.length
      : failure(SerialStatus.NotNegotiated);
  }

  private ncpOf(protocol: PppProtocol): Automaton<NcpOptions> | null {
    if (protocol == PppProtocol.Ipcp) return this.ipcp;
    return protocol == PppProtocol.Ipv6cp ? this.ipv6cp : null;
  }

  private receiveControl(protocol: PppProtocol, information: Slice, now: Instant): i32 {
    if (lengthOf(information) < CONTROL_HEADER_LENGTH) return Status.Truncated;
    const length = i32(getU16(information, CONTROL_LENGTH_OFFSET));
    if (length < CONTROL_HEADER_LENGTH) return Status.Malformed;
    if (length > lengthOf(information)) return Status.Truncated;
    const packet = take(information, length);
    const code = i32(getU8(packet, 0));
    const identifier = getU8(packet, 1);

    const ncp = this.ncpOf(protocol);
    if (ncp) {
      const wasOpen = ncp.isOpen;
      const status = ncp.receive(code, identifier, packet, now);
      if (ncp.isOpen && !wasOpen) this.datagrams.open(ncp.options);
      return status;
    }
    if (code >= Code.ProtocolReject && code <= Code.DiscardRequest) {
      return this.receiveMaintenance(code, identifier, drop(packet, CONTROL_HEADER_LENGTH), now);
    }
    const status = this.lcp.receive(code, identifier, packet, now);
    if (this.lcp.options.isLoopedBack) this.lcp.close(now, SerialStatus.LoopedBack);
    return status;
  }

  /** The codes that only LCP has (RFC 1661 sections 5.7 to 5.9). */
  private receiveMaintenance(code: Code, identifier: u32, data: Slice, now: Instant): i32 {
    if (!this.lcp.isOpen) return SerialStatus.NotNegotiated;
    if (lengthOf(data) < (code == Code.ProtocolReject ? 2 : MAGIC_NUMBER_LENGTH)) return Status.Truncated;
    if (code == Code.EchoRequest) {
      beginPacket(this.framer, Code.EchoReply, identifier).u32(this.lcp.options.magicNumber);
      quote(this.framer, drop(data, MAGIC_NUMBER_LENGTH));
      sendPacket(this.framer, PppProtocol.Lcp);
    } else if (code == Code.ProtocolReject) {
      this.stopSending(getU16(data, 0), now);
    }
    return Status.Ok;
  }

  private stopSending(protocol: PppProtocol, now: Instant): void {
    if (protocol == PppProtocol.Ipcp || protocol == PppProtocol.Ipv4) this.ipcp.giveUp(now);
    if (protocol == PppProtocol.Ipv6cp || protocol == PppProtocol.Ipv6) this.ipv6cp.giveUp(now);
    if (protocol == PppProtocol.ContextState) return;
    this.ipcp.options.sending.protocols &= ~compressionBehind(protocol);
    this.ipv6cp.options.sending.protocols &= ~compressionBehind(protocol);
  }

  /** This-Layer-Up and This-Layer-Down. */
  private followLcp(now: Instant): void {
    const options = this.lcp.options;
    if (this.lcp.isOpen == (this.framer.options != null)) return;
    this.framer.options = this.lcp.isOpen ? options.sending : null;
    this.deframer.characterMap = this.lcp.isOpen ? options.receiving.characterMap : EVERY_CONTROL_CHARACTER;
    if (this.lcp.isOpen) {
      this.ipcp.up(now);
      this.ipv6cp.up(now);
    } else {
      this.ipcp.down();
      this.ipv6cp.down();
      this.datagrams.close();
    }
  }
}
