/** The chain items of IPv6's extension headers, AH, GRE and minimal encapsulation (RFC 6846 section 8.2). */
import { drop, getU16, getU32, lengthOf, part, setU16, setU32, Slice } from "../../base/slice";
import { Status } from "../../base/status";
import { Protocol } from "../../wire/protocol";
import { coder } from "./coder";
import { draft, Layer } from "./flow";
import { EXTENSION_SEQUENCE_FORMS, FORM_COLUMNS } from "./formats";
import { Change } from "./history";
import {
  Ah,
  announcedLength,
  Extension,
  Gre,
  greHas,
  greKeyOffset,
  isOptionsHeader,
  Mine,
  minimumLength,
  sequenceOffset,
} from "./layout";
import { plan } from "./plan";

export function codeExtensionStatic(layer: Layer): void {
  const protocol = layer.protocol;
  if (protocol == Protocol.Gre) {
    const start = draft.bytesOf(layer);
    setU16(start, Gre.EtherType, coder.flag(getU16(start, Gre.EtherType) == Gre.Ipv6) ? Gre.Ipv6 : Gre.Ipv4);
    if (!codeGreFlags(layer)) return;
    coder.constant(4, 0);
    codeGreKey(draft.bytesOf(layer));
    return;
  }
  coder.bytes(part(draft.bytesOf(layer), Extension.NextHeader, 1));
  if (!codeLength(layer)) return;
  const header = draft.bytesOf(layer);
  if (protocol == Protocol.Routing) coder.bytes(drop(header, Extension.Contents));
  else if (protocol == Protocol.Authentication) coder.u32At(header, Ah.Spi);
  else if (protocol == Protocol.MinimalEncapsulation) coder.bytes(drop(header, Mine.Addresses));
}

export function codeExtensionDynamic(layer: Layer): void {
  const header = draft.bytesOf(layer);
  if (isOptionsHeader(layer.protocol)) coder.bytes(drop(header, Extension.Contents));
  else if (layer.protocol == Protocol.Authentication) coder.u16At(header, Ah.Reserved);
  codeVolatileFields(layer, false, false);
}

/** The discriminator's first bit tells whether the header is sent anew or taken from the base context. */
export function codeExtensionReplicate(layer: Layer): void {
  const protocol = layer.protocol;
  const anew = coder.flag(plan.has(Change.Extension));
  if (anew && protocol == Protocol.Gre) {
    coder.constant(4, 0);
    if (codeGreFlags(layer)) codeVolatileFields(layer, true, false);
    return;
  }
  coder.constant(7, 0);
  if (anew) {
    if (!codeLength(layer)) return;
    const header = draft.bytesOf(layer);
    if (protocol == Protocol.MinimalEncapsulation) coder.bytes(drop(header, Mine.Addresses));
    else if (protocol == Protocol.Authentication) coder.bytes(part(header, Ah.Reserved, Ah.Sequence - Ah.Reserved));
    else coder.bytes(drop(header, Extension.Contents));
  }
  codeVolatileFields(layer, false, false);
}

export function codeExtensionIrregular(layer: Layer): void {
  codeVolatileFields(layer, false, true);
}

/** What every packet carries: GRE's checksum, the sequence number of GRE and AH, and AH's ICV. */
function codeVolatileFields(layer: Layer, withGreKey: bool, compressSequence: bool): void {
  const header = draft.bytesOf(layer);
  if (layer.protocol == Protocol.Gre && greHas(header, Gre.HasChecksum)) {
    coder.u16At(header, Gre.Checksum);
    setU16(header, Gre.Reserved, 0);
  }
  if (withGreKey) codeGreKey(header);
  const offset = sequenceOffset(layer.protocol, header);
  if (offset == 0) return;
  if (compressSequence) {
    // The short form reaches 119 ahead, so it covers steps of one across the widest window.
    const form = plan.has(Change.ExtensionJump) ? FORM_COLUMNS : 0;
    setU32(header, offset, coder.variable(EXTENSION_SEQUENCE_FORMS, form, getU32(header, offset)));
  } else {
    coder.u32At(header, offset);
  }
  if (layer.protocol == Protocol.Authentication) coder.bytes(drop(header, Ah.Icv));
}

function codeGreFlags(layer: Layer): bool {
  const header = draft.bytesOf(layer);
  let flags = coder.flag(greHas(header, Gre.HasChecksum)) ? Gre.HasChecksum : 0;
  if (coder.flag(greHas(header, Gre.HasKey))) flags |= Gre.HasKey;
  if (coder.flag(greHas(header, Gre.HasSequence))) flags |= Gre.HasSequence;
  setU16(header, Gre.Flags, flags);
  return fitToAnnouncedLength(layer);
}

function codeGreKey(header: Slice): void {
  if (greHas(header, Gre.HasKey)) coder.u32At(header, greKeyOffset(header));
}

/** The second octet, which in all but GRE decides the header's length. */
function codeLength(layer: Layer): bool {
  coder.bytes(part(draft.bytesOf(layer), Extension.Length, 1));
  return fitToAnnouncedLength(layer);
}

function fitToAnnouncedLength(layer: Layer): bool {
  const length = announcedLength(layer.protocol, draft.bytesOf(layer));
  if (length < minimumLength(layer.protocol)) coder.refuse(Status.Malformed);
  else if (!draft.resize(layer, length)) coder.refuse(Status.TooLong);
  return lengthOf(draft.bytesOf(layer)) == length;
}
