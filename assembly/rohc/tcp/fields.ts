/** The fields of the base headers (RFC 6846 section 8.2) and what the compressor remembers beside them. */
import { getU32, setU32, Slice } from "../../base/slice";

export const enum Field {
  // A format that omits one of these leaves it as it was.
  Sequence,
  Acknowledgment,
  Window,
  Ttl,
  Dscp,
  DontFragment,
  IpIdBehavior,
  EcnUsed,
  AckStride,
  AckFlag,
  UrgentFlag,
  UrgentPointer,
  // These too are coded against, or judged by, the values of earlier packets.
  Msn,
  IpIdOffset,
  ScaledSequence,
  SequenceResidue,
  PayloadLength,
  ScaledAcknowledgment,
  AcknowledgmentResidue,
  EcnBits,
  TimestampValue,
  TimestampEcho,
  // These mean something in one packet only.
  IpId,
  PushFlag,
  RsfIndex,
  ListPresent,
  OuterTtlPresent,
  Crc,
  Reserved,
  SequenceIndicator,
  AcknowledgmentIndicator,
  AckStrideIndicator,
  WindowIndicator,
  IpIdIndicator,
  UrgentPointerIndicator,
  DscpIndicator,
  TtlIndicator,
  Count,
}

export const REMEMBERED_FIELDS: i32 = Field.IpId;
export const FIELD_SIZE = 4;

/** A set of the fields up to `Crc`. */
export type FieldSet = u32;

export const STATIC_BY_DEFAULT: FieldSet = (1 << Field.Msn) - 1;

@inline
export function only(field: Field): FieldSet {
  return field <= Field.Crc ? u32(1) << field : 0;
}

/** The bits within which a field's LSB arithmetic wraps around. */
export function widthOf(field: Field): i32 {
  if (field == Field.Ttl) return 8;
  return field == Field.Window || field == Field.Msn || field == Field.IpIdOffset ? 16 : 32;
}

/** A value for each field. */
export type Values = Slice;

@inline
export function valueOf(values: Values, field: Field): u32 {
  return getU32(values, field * FIELD_SIZE);
}

@inline
export function setValue(values: Values, field: Field, value: u32): void {
  setU32(values, field * FIELD_SIZE, value);
}
