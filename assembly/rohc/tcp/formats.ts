/**
 * Every base header of RFC 6846 section 8.2, for compressor and decompressor alike. A format is its
 * discriminator (value, bits), then its fields (name, bits, the offset p of LSB encoding), then `END`.
 * Each set is listed shortest first.
 */
import { Field } from "./fields";

export type Table = StaticArray<i32>;

export const END = -1;
export const DISCRIMINATOR_COLUMNS = 2;
export const FIELD_COLUMNS = 3;

// prettier-ignore
@lazy
export const RANDOM_FORMATS: Table = [
  /* rnd_2 */ 0b1100, 4,    Field.ScaledSequence, 4, 7,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* rnd_4 */ 0b1101, 4,    Field.ScaledAcknowledgment, 4, 3,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* rnd_3 */ 0b0, 1,       Field.Acknowledgment, 15, 8191,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* rnd_1 */ 0b101110, 6,  Field.Sequence, 18, 65535,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* rnd_6 */ 0b1010, 4,    Field.Crc, 3, 0,  Field.PushFlag, 1, 0,  Field.Acknowledgment, 16, 16383,
                            Field.Msn, 4, 4,  Field.ScaledSequence, 4, 7,  END,
  /* rnd_5 */ 0b100, 3,     Field.PushFlag, 1, 0,  Field.Msn, 4, 4,  Field.Crc, 3, 0,
                            Field.Sequence, 14, 8191,  Field.Acknowledgment, 15, 8191,  END,
  /* rnd_7 */ 0b101111, 6,  Field.Acknowledgment, 18, 65535,  Field.Window, 16, 0,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* rnd_8 */ 0b10110, 5,   Field.RsfIndex, 2, 0,  Field.ListPresent, 1, 0,  Field.Crc, 7, 0,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Ttl, 3, 3,  Field.EcnUsed, 1, 0,
                            Field.Sequence, 16, 65535,  Field.Acknowledgment, 16, 16383,  END,
];

// prettier-ignore
@lazy
export const SEQUENTIAL_FORMATS: Table = [
  /* seq_4 */ 0b0, 1,       Field.ScaledAcknowledgment, 4, 3,  Field.IpIdOffset, 3, 1,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_2 */ 0b11010, 5,   Field.IpIdOffset, 7, 3,  Field.ScaledSequence, 4, 7,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_1 */ 0b1010, 4,    Field.IpIdOffset, 4, 3,  Field.Sequence, 16, 32767,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_3 */ 0b1001, 4,    Field.IpIdOffset, 4, 3,  Field.Acknowledgment, 16, 16383,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_6 */ 0b11011, 5,   Field.ScaledSequence, 4, 7,  Field.IpIdOffset, 7, 3,  Field.Acknowledgment, 16, 16383,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_5 */ 0b1000, 4,    Field.IpIdOffset, 4, 3,  Field.Acknowledgment, 16, 16383,  Field.Sequence, 16, 32767,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_7 */ 0b1100, 4,    Field.Window, 15, 16383,  Field.IpIdOffset, 5, 3,  Field.Acknowledgment, 16, 32767,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Crc, 3, 0,  END,
  /* seq_8 */ 0b1011, 4,    Field.IpIdOffset, 4, 3,  Field.ListPresent, 1, 0,  Field.Crc, 7, 0,
                            Field.Msn, 4, 4,  Field.PushFlag, 1, 0,  Field.Ttl, 3, 3,  Field.EcnUsed, 1, 0,
                            Field.Acknowledgment, 15, 8191,  Field.RsfIndex, 2, 0,  Field.Sequence, 14, 8191,  END,
];

// prettier-ignore
@lazy
export const COMMON_FORMAT: Table = [
  /* co_common */ 0b1111101, 7,  Field.OuterTtlPresent, 1, 0,
  Field.AckFlag, 1, 0,  Field.PushFlag, 1, 0,  Field.RsfIndex, 2, 0,  Field.Msn, 4, 4,
  Field.SequenceIndicator, 2, 0,  Field.AcknowledgmentIndicator, 2, 0,  Field.AckStrideIndicator, 1, 0,
  Field.WindowIndicator, 1, 0,  Field.IpIdIndicator, 1, 0,  Field.UrgentPointerIndicator, 1, 0,
  Field.Reserved, 1, 0,  Field.EcnUsed, 1, 0,  Field.DscpIndicator, 1, 0,  Field.TtlIndicator, 1, 0,
  Field.ListPresent, 1, 0,  Field.IpIdBehavior, 2, 0,  Field.UrgentFlag, 1, 0,
  Field.DontFragment, 1, 0,  Field.Crc, 7, 0,  END,
];

export const OPTIONAL_COLUMNS = 5;

/** The rest of co_common: each field (name, bits, p) is present if an indicator has the given value. */
// prettier-ignore
@lazy
export const COMMON_OPTIONAL_FIELDS: Table = [
  Field.Sequence, 8, 63,            Field.SequenceIndicator, 1,
  Field.Sequence, 16, 16383,        Field.SequenceIndicator, 2,
  Field.Sequence, 32, 0,            Field.SequenceIndicator, 3,
  Field.Acknowledgment, 8, 63,      Field.AcknowledgmentIndicator, 1,
  Field.Acknowledgment, 16, 16383,  Field.AcknowledgmentIndicator, 2,
  Field.Acknowledgment, 32, 0,      Field.AcknowledgmentIndicator, 3,
  Field.AckStride, 16, 0,           Field.AckStrideIndicator, 1,
  Field.Window, 16, 0,              Field.WindowIndicator, 1,
  Field.IpIdOffset, 8, 3,           Field.IpIdIndicator, 0,
  Field.IpId, 16, 0,                Field.IpIdIndicator, 1,
  Field.UrgentPointer, 16, 0,       Field.UrgentPointerIndicator, 1,
  Field.Dscp, 6, 0,                 Field.DscpIndicator, 1,
  Field.Reserved, 2, 0,             Field.DscpIndicator, 1,
  Field.Ttl, 8, 0,                  Field.TtlIndicator, 1,
];

/** A number of variable length has several forms, shortest first: discriminator (value, bits), bits, p. */
export const FORM_COLUMNS = 4;

// prettier-ignore
@lazy
export const TIMESTAMP_FORMS: Table = [
  0b0, 1,    7, -1,
  0b10, 2,   14, -1,
  0b110, 3,  21, 0x40000,
  0b111, 3,  29, 0x4000000,
];

// prettier-ignore
@lazy
export const SACK_OFFSET_FORMS: Table = [
  0b0, 1,         15, 0,
  0b10, 2,        22, 0,
  0b110, 3,       29, 0,
  0b11111111, 8,  32, 0,
];

/** The sequence numbers of GRE and AH. */
// prettier-ignore
@lazy
export const EXTENSION_SEQUENCE_FORMS: Table = [
  0b0, 1,  7, 8,
  0b1, 1,  31, 256,
];

@inline
export function cell(table: Table, index: i32): i32 {
  return unchecked(table[index]);
}
