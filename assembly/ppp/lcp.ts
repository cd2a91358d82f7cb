/** The options of the Link Control Protocol (RFC 1661 section 6, RFC 1662 section 7.1), for `Automaton`. */
import { getU16, getU32, lengthOf, Slice } from "../base/slice";
import { Writer } from "../base/writer";
import { MAX_EXPANSION } from "../rohc/constants";
import { Compression, DEFAULT_MRU } from "./constants";
import { Code, optionType, writeOption } from "./control-packet";
import { EVERY_CONTROL_CHARACTER, LineOptions } from "./framing";
import { PppSettings } from "./settings";

const enum Option {
  Mru = 1,
  CharacterMap = 2,
  Authentication = 3,
  MagicNumber = 5,
  ProtocolCompression = 7,
  AddressCompression = 8,
}

/** A full-size datagram fits even when ROHC's first headers make it longer. */
export const LARGEST_MRU = DEFAULT_MRU + MAX_EXPANSION;
const SMALLEST_MRU = 256;
/** The peer may draw our magic number once by chance, but not this often. */
const LOOPBACK_EVIDENCE = 3;

/** -1 for an option that we do not know. */
function valueLength(type: i32): i32 {
  if (type == Option.Mru) return 2;
  if (type == Option.CharacterMap || type == Option.MagicNumber) return 4;
  return type == Option.ProtocolCompression || type == Option.AddressCompression ? 0 : -1;
}

@unmanaged
export class LcpOptions {
  settings: PppSettings;
  /** What we ask for, and what the peer asks for. Defaults are not sent. */
  receiving: LineOptions;
  sending: LineOptions;
  magicNumber: u32;
  peerWantedAuthentication: bool;
  private collisions: i32;

  get isLoopedBack(): bool {
    return this.collisions >= LOOPBACK_EVIDENCE;
  }

  restart(): void {
    this.receiving.mru = this.settings.compression & Compression.Rohc ? LARGEST_MRU : DEFAULT_MRU;
    this.receiving.characterMap = 0;
    this.receiving.compressesProtocol = this.receiving.compressesAddress = true;
    this.magicNumber = this.drawMagicNumber();
    this.peerWantedAuthentication = false;
    this.collisions = 0;
  }

  writeRequest(output: Writer): void {
    const wanted = this.receiving;
    if (wanted.mru != DEFAULT_MRU) writeOption(output, Option.Mru, wanted.mru, 2);
    if (wanted.characterMap != EVERY_CONTROL_CHARACTER)
      writeOption(output, Option.CharacterMap, wanted.characterMap, 4);
    if (this.magicNumber != 0) writeOption(output, Option.MagicNumber, this.magicNumber, 4);
    if (wanted.compressesProtocol) writeOption(output, Option.ProtocolCompression, 0, 0);
    if (wanted.compressesAddress) writeOption(output, Option.AddressCompression, 0, 0);
  }

  heed(type: i32, value: Slice, rejected: bool): void {
    const wanted = this.receiving;
    if (lengthOf(value) != valueLength(type)) return;
    if (type == Option.Mru) wanted.mru = rejected ? DEFAULT_MRU : min<i32>(getU16(value, 0), LARGEST_MRU);
    if (type == Option.CharacterMap) wanted.characterMap |= rejected ? EVERY_CONTROL_CHARACTER : getU32(value, 0);
    if (type == Option.MagicNumber) this.magicNumber = rejected ? 0 : this.drawMagicNumber();
    if (type == Option.ProtocolCompression) wanted.compressesProtocol = false;
    if (type == Option.AddressCompression) wanted.compressesAddress = false;
  }

  reconsider(): void {
    // Each option stands alone.
  }

  forgetPeer(): void {
    this.sending.useDefaults();
  }

  review(type: i32, value: Slice): Code {
    if (type == Option.Authentication) this.peerWantedAuthentication = true;
    if (lengthOf(value) != valueLength(type)) return Code.ConfigureReject;
    if (type == Option.Mru) {
      if (i32(getU16(value, 0)) < SMALLEST_MRU) return Code.ConfigureNak;
      this.sending.mru = getU16(value, 0);
    }
    if (type == Option.MagicNumber) {
      if (getU32(value, 0) == 0) return Code.ConfigureNak;
      this.collisions = getU32(value, 0) == this.magicNumber ? this.collisions + 1 : 0;
      if (this.collisions > 0) return Code.ConfigureNak;
    }
    if (type == Option.CharacterMap) this.sending.characterMap = getU32(value, 0);
    if (type == Option.ProtocolCompression) this.sending.compressesProtocol = true;
    if (type == Option.AddressCompression) this.sending.compressesAddress = true;
    return Code.ConfigureAck;
  }

  suggest(option: Slice, output: Writer): void {
    const type = optionType(option);
    writeOption(output, type, type == Option.Mru ? SMALLEST_MRU : this.drawMagicNumber(), valueLength(type));
  }

  private drawMagicNumber(): u32 {
    return max(u32(this.settings.draw()), 1);
  }
}
