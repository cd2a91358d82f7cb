/** The ROHC_SUPPORTED notification (RFC 5857). */
import { placeStatic } from "../base/arena";
import { lowBits } from "../base/bits";
import { WITH_SHA1 } from "../base/build";
import { Reader } from "../base/reader";
import { drop, EMPTY, lengthOf, Slice } from "../base/slice";
import { Status } from "../base/status";
import { icvLengthOf, integrityKeyLength } from "../crypto/cipher";
import { Encryption, Integrity } from "../crypto/transforms";
import { RohcChannels } from "../ipsec/rohc";
import { OWN_MAX_CID, OWN_PROFILES, RohcTerms } from "../ipsec/rohc-terms";
import { Child } from "../ipsec/sad";
import { Mode, ROHC_ICV_LENGTH } from "../ipsec/vocabulary";
import { MAX_LARGE_CID, Profile } from "../rohc/constants";
import { Connection } from "./connection";
import { Notify } from "./constants";
import { Payloads, PayloadWriter } from "./payloads";
import { ConnectionFlag } from "./vocabulary";

const enum Attribute {
  MaxCid = 1,
  Profile = 2,
  Integrity = 3,
  IcvLength = 4,
}

/** The Attribute Format bit: the value is in the attribute's second half. */
const TYPE_AND_VALUE = 0x8000;
const PROFILE_VERSION_SHIFT = 8;

/**
 * Our notification in two bytes, which is its residue in a compact message. It depends on the build
 * and so cannot be static context. The low bits are the profiles.
 */
export type RohcOffer = u16;

const enum Offer {
  MaxCidShift = 10,
  MaxCidBits = 4,
  Sha1 = 0x4000,
  Declined = 0x8000,
}

export const OWN_ROHC_OFFER = u16(OWN_PROFILES | (OWN_MAX_CID << Offer.MaxCidShift));

/** The terms of the child under negotiation. */
@lazy
const terms = placeStatic<RohcTerms>();

/** ROHC needs the IP header inside the encryption, which standard ESP's transport mode lacks (RFC 5856 section 1). */
function suits(connection: Connection, mode: Mode): bool {
  return (connection.flags & ConnectionFlag.Rohc) != 0 && (!connection.transport || mode != Mode.Off);
}

export function offersRohc(connection: Connection): bool {
  return suits(connection, connection.parameters.mode);
}

function writeAttribute(out: PayloadWriter, type: Attribute, value: u32): void {
  out.u16(TYPE_AND_VALUE | type);
  out.u16(value);
}

/** It names no MRRU, which rules out segments. */
export function writeRohcSupported(out: PayloadWriter, offer: u32): void {
  if (offer & Offer.Declined) return;
  out.notify(Notify.RohcSupported);
  writeAttribute(out, Attribute.MaxCid, (offer >> Offer.MaxCidShift) & lowBits(Offer.MaxCidBits));
  for (let profile = 0; profile <= Profile.UdpLite; profile++) {
    if ((offer >> profile) & 1) writeAttribute(out, Attribute.Profile, profile);
  }
  writeAttribute(out, Attribute.Integrity, offer & Offer.Sha1 ? Integrity.HmacSha1_96 : Integrity.HmacSha256_128);
  writeAttribute(out, Attribute.IcvLength, ROHC_ICV_LENGTH);
  out.end();
}

/** NONE is never chosen: loss and reordering could then forge packets (RFC 5856 section 6.1.4). */
function preferred(chosen: Integrity, offered: Integrity): Integrity {
  if (offered == Integrity.HmacSha256_128) return offered;
  return WITH_SHA1 && offered == Integrity.HmacSha1_96 && chosen == Integrity.None ? offered : chosen;
}

/** Sets `terms`, and says whether the attributes keep to section 3.1.2 and leave an algorithm to use. */
function readTerms(data: Slice, isResponse: bool): bool {
  let seen: u32 = 0;
  let repeated: u32 = 0;
  let laterVersions: u32 = 0;
  terms.profiles = 0;
  terms.icvLength = i32.MAX_VALUE;
  const reader = placeStatic<Reader>().open(data);
  while (reader.remaining > 0) {
    const type = i32(reader.u16()) ^ TYPE_AND_VALUE;
    const value = i32(reader.u16());
    const profile = value & lowBits(PROFILE_VERSION_SHIFT);
    if (type & TYPE_AND_VALUE) reader.bytes(value);
    if (type > Attribute.IcvLength) continue;
    repeated |= seen & (1 << type);
    seen |= 1 << type;
    if (type == Attribute.MaxCid) terms.maxCid = value;
    if (type == Attribute.Integrity) terms.integrity = preferred(terms.integrity, value);
    if (type == Attribute.IcvLength) terms.icvLength = value;
    if (type != Attribute.Profile || profile > Profile.UdpLite) continue;
    if (value == profile) terms.profiles |= 1 << profile;
    else laterVersions |= 1 << profile;
  }
  // A packet does not say which version of its profile it has, so one that is named in two is of no use.
  terms.profiles &= ~laterVersions;
  terms.icvLength = min(terms.icvLength, icvLengthOf(Encryption.Null, terms.integrity));
  const mandatory: u32 = (1 << Attribute.MaxCid) | (1 << Attribute.Profile) | (1 << Attribute.Integrity);
  const single = (1 << Attribute.MaxCid) | (1 << Attribute.IcvLength) | (i32(isResponse) << Attribute.Integrity);
  if (reader.overrun || (seen & mandatory) != mandatory || (repeated & single) != 0) return false;
  return terms.maxCid <= MAX_LARGE_CID && terms.integrity != Integrity.None;
}

/**
 * Settles the terms for a child whose compression is `mode`. A responder passes over what it cannot
 * use. An initiator cannot, since the responder has already turned ROHC on.
 */
export function agreeOnRohc(connection: Connection, message: Payloads, mode: Mode, isResponse: bool): Status {
  const data = message.notification(Notify.RohcSupported);
  terms.integrity = Integrity.None;
  if (data == EMPTY || !offersRohc(connection)) return Status.Ok;
  const usable = readTerms(data, isResponse) && suits(connection, mode);
  if (isResponse) return usable && terms.integrity == Integrity.HmacSha256_128 ? Status.Ok : Status.NoProposalChosen;
  const compresses = (terms.profiles & OWN_PROFILES) > 1 << Profile.Uncompressed;
  if (!usable || !compresses) terms.integrity = Integrity.None;
  return Status.Ok;
}

export function answerToRohc(): RohcOffer {
  if (terms.integrity == Integrity.None) return u16(Offer.Declined);
  return u16(OWN_ROHC_OFFER | (terms.integrity == Integrity.HmacSha1_96 ? Offer.Sha1 : 0));
}

/** What ROHC takes from KEYMAT for each direction, after ESP's keys for that direction (RFC 7296 section 2.17). */
export function rohcKeyLength(): i32 {
  return integrityKeyLength(terms.integrity);
}

/** Gives `child` the channels that were agreed, if any, or destroys it. The keys are each direction's whole share. */
export function installRohc(child: Child, inboundKeys: Slice, outboundKeys: Slice): bool {
  if (terms.integrity == Integrity.None) return true;
  const offset = lengthOf(inboundKeys) - rohcKeyLength();
  child.rohc = RohcChannels.create(terms, drop(inboundKeys, offset), drop(outboundKeys, offset));
  if (child.rohc) return true;
  child.destroy();
  return false;
}
