/** The options of IPCP (RFC 1332) and IPV6CP (RFC 5072), for `Automaton`. They differ only in what an address is. */
import { getU32, getU64, lengthOf, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { LONGEST_CHAIN } from "../iphc/chain";
import { Capabilities, COMPRESSION_OPTION, compressionOf } from "./compression-option";
import { Compression } from "./constants";
import { beginOption, Code, endOption, optionType, optionValue } from "./control-packet";
import { PppSettings } from "./settings";

const INTERFACE_IDENTIFIER_OPTION = 1;
const IP_ADDRESS_OPTION = 3;
/** Set only in an identifier made from an IEEE address. */
const UNIVERSAL_BIT: u64 = 0x0200000000000000;

function mostPreferred(protocols: u32): u32 {
  return protocols & -protocols;
}

@unmanaged
export class NcpOptions {
  settings: PppSettings;
  isIpv6: bool;
  /** What we offer, and what the peer does. */
  receiving: Capabilities;
  sending: Capabilities;
  /** An IPv4 address or an interface identifier; 0 if there is none. */
  localAddress: u64;
  remoteAddress: u64;
  private sendsAddress: bool;
  /** The protocols that the peer has not turned down. */
  private candidates: u32;
  /** What the reply in hand rejects, and what it asks for instead. */
  private rejected: u32;
  private proposed: u32;
  private objects: bool;

  restart(): void {
    if (!this.isIpv6) this.localAddress = this.settings.localAddress;
    else if (this.localAddress == 0) this.localAddress = this.drawIdentifier();
    this.sendsAddress = true;
    this.candidates = this.enabled;
    this.receiving.useDefaults(this.candidates, this.settings.rtp);
  }

  writeRequest(output: Writer): void {
    for (let rest = this.receiving.protocols; rest != 0; rest &= rest - 1)
      this.receiving.write(mostPreferred(rest), output);
    if (this.sendsAddress) this.writeAddress(this.localAddress, output);
  }

  heed(type: i32, value: Slice, rejected: bool): void {
    if (type == COMPRESSION_OPTION) {
      const compression = compressionOf(value) & this.enabled;
      this.objects = true;
      if (rejected) this.rejected |= compression;
      else if (compression != 0 && this.adopt(value)) this.proposed |= compression;
    } else if (this.isAddress(type, value)) {
      if (rejected) this.sendsAddress = false;
      else if (this.isIpv6 || this.settings.localAddress == 0) this.localAddress = this.addressIn(value);
      if (this.isIpv6 && (this.localAddress == 0 || this.localAddress == this.remoteAddress))
        this.localAddress = this.drawIdentifier();
    }
  }

  /** After any objection we offer one protocol at a time (RFC 3241 section 2). */
  reconsider(): void {
    if (!this.objects) return;
    const offered = this.receiving.protocols;
    if (offered == mostPreferred(offered)) this.candidates &= ~offered;
    // A peer that rejects all of several offers may only mind that there are several.
    else if (this.rejected != offered) this.candidates &= ~this.rejected;
    this.receiving.protocols = mostPreferred(this.proposed != 0 ? this.proposed : this.candidates);
    this.rejected = this.proposed = 0;
    this.objects = false;
  }

  forgetPeer(): void {
    this.sending.useDefaults(0, this.settings.rtp);
    this.sending.iphc.repetitions = this.settings.repetitions;
    this.remoteAddress = this.isIpv6 ? 0 : this.settings.remoteAddress;
  }

  review(type: i32, value: Slice): Code {
    if (type == COMPRESSION_OPTION) return this.reviewCompression(value);
    if (!this.isAddress(type, value)) return Code.ConfigureReject;
    const address = this.addressIn(value);
    if (this.isIpv6 && (address == 0 || address == this.localAddress)) return Code.ConfigureNak;
    if (!this.isIpv6 && this.settings.remoteAddress != 0 && address != this.settings.remoteAddress)
      return Code.ConfigureNak;
    this.remoteAddress = address;
    return address == 0 ? Code.ConfigureReject : Code.ConfigureAck;
  }

  suggest(option: Slice, output: Writer): void {
    if (optionType(option) == COMPRESSION_OPTION) this.sending.write(compressionOf(optionValue(option)), output);
    else this.writeAddress(this.isIpv6 ? this.drawIdentifier() : this.settings.remoteAddress, output);
  }

  private get enabled(): u32 {
    return this.settings.compression & (this.isIpv6 ? ~Compression.Vj : -1);
  }

  private reviewCompression(value: Slice): Code {
    const compression = compressionOf(value) & this.enabled;
    if (compression == 0 || this.sending.has(compression) || !this.sending.read(value)) return Code.ConfigureReject;
    if (compression == Compression.Iphc && this.sending.iphc.rtp > this.settings.rtp) {
      this.sending.iphc.rtp = this.settings.rtp;
      return Code.ConfigureNak;
    }
    this.sending.protocols |= compression;
    return Code.ConfigureAck;
  }

  /** Takes over the parameters in a Nak, if our decompressor can work with them. */
  private adopt(value: Slice): bool {
    const offer = this.receiving;
    if (offer.read(value) && offer.iphc.rtp <= this.settings.rtp && offer.iphc.maxHeader <= LONGEST_CHAIN) return true;
    offer.useDefaults(offer.protocols, this.settings.rtp);
    return false;
  }

  private isAddress(type: i32, value: Slice): bool {
    return this.isIpv6
      ? type == INTERFACE_IDENTIFIER_OPTION && lengthOf(value) == 8
      : type == IP_ADDRESS_OPTION && lengthOf(value) == 4;
  }

  private addressIn(value: Slice): u64 {
    return this.isIpv6 ? getU64(value, 0) : getU32(value, 0);
  }

  private writeAddress(address: u64, output: Writer): void {
    const start = beginOption(output, this.isIpv6 ? INTERFACE_IDENTIFIER_OPTION : IP_ADDRESS_OPTION);
    if (this.isIpv6) output.u32(u32(address >> 32));
    output.u32(u32(address));
    endOption(output, start);
  }

  private drawIdentifier(): u64 {
    return max(this.settings.draw() & ~UNIVERSAL_BIT, 1);
  }
}
