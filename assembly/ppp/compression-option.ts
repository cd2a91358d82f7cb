/** The IP-Compression-Protocol option for VJ (RFC 1332), IPHC (RFC 3544) and ROHC (RFC 3241). */
import { placeStatic } from "../base/arena";
import { Reader } from "../base/reader";
import { getU16, getU8, lengthOf, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { RtpCompression } from "../iphc/rtp-compression";
import { IphcSettings } from "../iphc/settings";
import { MAX_LARGE_CID, MAX_SMALL_CID, Profile } from "../rohc/constants";
import { PppProtocol } from "../wire/ppp-protocol";
import { Compression } from "./constants";
import {
  afterOption,
  beginOption,
  endOption,
  isOptionList,
  optionType,
  optionValue,
  writeOption,
} from "./control-packet";

/** Its type in both IPCP and IPV6CP. */
export const COMPRESSION_OPTION = 2;

/** Every profile but the one that needs help from the link layer. */
export const ROHC_PROFILES: u32 = ((2 << Profile.UdpLite) - 1) & ~(1 << Profile.LinkAssisted);

const VJ_SLOTS = 16;
const MOST_TCP_CONTEXTS = 256;
const ROHC_MAX_HEADER = 168;
const ROHC_PROFILES_SUBOPTION = 1;
/** IPHC's suboptions 1 and 2 are values of `RtpCompression`. This one turns a CID space off. */
const DISABLE_SUBOPTION = 3;

const enum Disabled {
  Tcp = 1,
  NonTcp = 2,
}

/** The `Compression` that an option's value names, or 0. */
export function compressionOf(value: Slice): u32 {
  const protocol = lengthOf(value) < 2 ? 0 : i32(getU16(value, 0));
  if (protocol == PppProtocol.RohcSmallCids) return Compression.Rohc;
  if (protocol == PppProtocol.FullHeader) return Compression.Iphc;
  return protocol == PppProtocol.VjCompressed ? Compression.Vj : 0;
}

/** What one decompressor can take, as one NCP states it. */
@unmanaged
export class Capabilities {
  /** Bits of `Compression`. */
  protocols: u32;
  vjSlots: i32;
  vjOmitsConnection: bool;
  iphc: IphcSettings;
  rohcMaxCid: i32;
  rohcProfiles: u32;

  useDefaults(protocols: u32, rtp: RtpCompression): void {
    this.protocols = protocols;
    this.vjSlots = VJ_SLOTS;
    this.vjOmitsConnection = true;
    this.iphc.useDefaults(rtp);
    this.rohcMaxCid = MAX_SMALL_CID;
    this.rohcProfiles = ROHC_PROFILES;
  }

  has(compression: u32): bool {
    return (this.protocols & compression) != 0;
  }

  write(compression: u32, output: Writer): void {
    const start = beginOption(output, COMPRESSION_OPTION);
    if (compression == Compression.Rohc) this.writeRohc(output);
    else if (compression == Compression.Iphc) this.writeIphc(output);
    else {
      output.u16(PppProtocol.VjCompressed);
      output.u8(this.vjSlots - 1);
      output.u8(u32(this.vjOmitsConnection));
    }
    endOption(output, start);
  }

  /**
   * Takes the parameters of an option that names a known protocol. False if it is malformed; they are
   * then unusable.
   */
  read(value: Slice): bool {
    const input = placeStatic<Reader>().open(value);
    const protocol = i32(input.u16());
    if (protocol == PppProtocol.RohcSmallCids) return this.readRohc(input);
    if (protocol == PppProtocol.FullHeader) return this.readIphc(input);
    this.vjSlots = input.u8() + 1;
    this.vjOmitsConnection = input.u8() != 0;
    return !input.overrun && input.remaining == 0;
  }

  private writeIphc(output: Writer): void {
    const iphc = this.iphc;
    output.u16(PppProtocol.FullHeader);
    output.u16(max(iphc.tcpContexts - 1, 0));
    output.u16(max(iphc.nonTcpContexts - 1, 0));
    output.u16(iphc.maxPeriod);
    output.u16(iphc.maxTime);
    output.u16(iphc.maxHeader);
    if (iphc.rtp != RtpCompression.None) writeOption(output, iphc.rtp, 0, 0);
    if (iphc.tcpContexts == 0) writeOption(output, DISABLE_SUBOPTION, Disabled.Tcp, 1);
    if (iphc.nonTcpContexts == 0) writeOption(output, DISABLE_SUBOPTION, Disabled.NonTcp, 1);
  }

  /** A suboption that we do not know is one more thing that the decompressor can do, and need not be used. */
  private readIphc(input: Reader): bool {
    const iphc = this.iphc;
    iphc.tcpContexts = input.u16() + 1;
    iphc.nonTcpContexts = input.u16() + 1;
    iphc.maxPeriod = input.u16();
    iphc.maxTime = input.u16();
    iphc.maxHeader = input.u16();
    iphc.rtp = RtpCompression.None;
    if (input.overrun || iphc.tcpContexts > MOST_TCP_CONTEXTS || !isOptionList(input.rest)) return false;
    for (let rest = input.rest; lengthOf(rest) > 0; rest = afterOption(rest)) {
      const type = optionType(rest);
      const value = optionValue(rest);
      if (type == RtpCompression.Basic || type == RtpCompression.Enhanced) iphc.rtp = max(iphc.rtp, type);
      if (type != DISABLE_SUBOPTION) continue;
      const disabled = lengthOf(value) == 1 ? i32(getU8(value, 0)) : 0;
      if (disabled == Disabled.Tcp) iphc.tcpContexts = 0;
      else if (disabled == Disabled.NonTcp) iphc.nonTcpContexts = 0;
      else return false;
    }
    return true;
  }

  private writeRohc(output: Writer): void {
    output.u16(PppProtocol.RohcSmallCids);
    output.u16(this.rohcMaxCid);
    output.u16(0); // MRRU: no segmentation
    output.u16(ROHC_MAX_HEADER);
    const start = beginOption(output, ROHC_PROFILES_SUBOPTION);
    for (let rest = this.rohcProfiles; rest != 0; rest &= rest - 1) output.u16(ctz(rest));
    endOption(output, start);
  }

  private readRohc(input: Reader): bool {
    let hasProfiles = false;
    this.rohcMaxCid = input.u16();
    input.u32(); // MRRU, since we never segment, and MAX_HEADER, which no profile of ours has
    this.rohcProfiles = 0;
    if (input.overrun || this.rohcMaxCid > MAX_LARGE_CID || !isOptionList(input.rest)) return false;
    for (let rest = input.rest; lengthOf(rest) > 0; rest = afterOption(rest)) {
      const list = optionValue(rest);
      if (optionType(rest) != ROHC_PROFILES_SUBOPTION) continue;
      if (lengthOf(list) % 2 != 0) return false;
      hasProfiles = true;
      for (let i = 0; i < lengthOf(list); i += 2) {
        if (getU16(list, i) <= u32(Profile.UdpLite)) this.rohcProfiles |= (1 << getU16(list, i)) & ROHC_PROFILES;
      }
    }
    return hasProfiles;
  }
}
