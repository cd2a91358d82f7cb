/** Picks, writes and reads the base header of a CO packet, all from the tables in formats.ts. */
import { placeStatic } from "../../base/arena";
import { Crc } from "../../crc/rohc";
import { coder } from "./coder";
import { Field, FieldSet, only, REMEMBERED_FIELDS, STATIC_BY_DEFAULT } from "./fields";
import { isSequential } from "./flow";
import {
  cell,
  COMMON_FORMAT,
  COMMON_OPTIONAL_FIELDS,
  DISCRIMINATOR_COLUMNS,
  END,
  FIELD_COLUMNS,
  OPTIONAL_COLUMNS,
  RANDOM_FORMATS,
  SEQUENTIAL_FORMATS,
  Table,
} from "./formats";
import { plan } from "./plan";
import { get, set } from "./values";

const SEQUENCE_SCALING: FieldSet = (1 << Field.PayloadLength) | (1 << Field.SequenceResidue);
const ACKNOWLEDGMENT_SCALING: FieldSet = (1 << Field.AckStride) | (1 << Field.AcknowledgmentResidue);

/** A row of one of the tables. */
@unmanaged
export class Format {
  /** The fields that `code` last wrote or read. */
  sent: FieldSet;
  private table: Table;
  private start: i32;

  /** The format that begins with `octet`, given the IP-ID behavior in `values`. */
  static startingWith(octet: u32): Format | null {
    const format = placeStatic<Format>();
    if (format.first(COMMON_FORMAT).startsWith(octet)) return format;
    format.first(shortFormats());
    do if (format.startsWith(octet)) return format;
    while (format.advance());
    return null;
  }

  /** The shortest format that carries out the plan. It sets co_common's indicators in `values`. */
  static shortest(): Format {
    const format = placeStatic<Format>();
    const commonBits = format.first(COMMON_FORMAT).bits + chooseOptionalFields();
    const needed = neededFields();
    format.first(shortFormats());
    do if (format.bits <= commonBits && format.carries(needed)) return format;
    while (format.advance());
    return format.first(COMMON_FORMAT);
  }

  get crc(): Crc {
    let at = this.firstField;
    while (cell(this.table, at) != Field.Crc) at += FIELD_COLUMNS;
    return cell(this.table, at + 1) == 3 ? Crc.Three : Crc.Seven;
  }

  /** Writes or reads `values`. */
  code(): void {
    const table = this.table;
    this.sent = 0;
    coder.constant(cell(table, this.start + 1), cell(table, this.start));
    for (let at = this.firstField; cell(table, at) != END; at += FIELD_COLUMNS) this.sent |= codeField(table, at);
    if (table != COMMON_FORMAT) return;
    for (let at = 0; at < COMMON_OPTIONAL_FIELDS.length; at += OPTIONAL_COLUMNS) {
      if (isIndicated(at)) this.sent |= codeField(COMMON_OPTIONAL_FIELDS, at);
    }
  }

  private get firstField(): i32 {
    return this.start + DISCRIMINATOR_COLUMNS;
  }

  private get bits(): i32 {
    let bits = cell(this.table, this.start + 1);
    for (let at = this.firstField; cell(this.table, at) != END; at += FIELD_COLUMNS) bits += cell(this.table, at + 1);
    return bits;
  }

  private first(table: Table): Format {
    this.table = table;
    this.start = 0;
    return this;
  }

  private advance(): bool {
    let at = this.firstField;
    while (cell(this.table, at) != END) at += FIELD_COLUMNS;
    this.start = at + 1;
    return this.start < this.table.length;
  }

  private startsWith(octet: u32): bool {
    return octet >> (8 - cell(this.table, this.start + 1)) == cell(this.table, this.start);
  }

  private carries(needed: FieldSet): bool {
    for (let at = this.firstField; cell(this.table, at) != END; at += FIELD_COLUMNS) {
      const field = cell(this.table, at);
      if (!suffices(this.table, at)) return false;
      if (field == Field.ScaledSequence) {
        if (get(Field.PayloadLength) == 0 || plan.unsettled & SEQUENCE_SCALING) return false;
        needed &= ~only(Field.Sequence);
      } else if (field == Field.ScaledAcknowledgment) {
        if (get(Field.AckStride) == 0 || plan.unsettled & ACKNOWLEDGMENT_SCALING) return false;
        needed &= ~only(Field.Acknowledgment);
      }
      needed &= ~only(field);
    }
    return needed == 0;
  }
}

function shortFormats(): Table {
  return isSequential(get(Field.IpIdBehavior)) ? SEQUENTIAL_FORMATS : RANDOM_FORMATS;
}

/** The fields that differ from what the decompressor would assume. */
function neededFields(): FieldSet {
  let needed = plan.unsettled & STATIC_BY_DEFAULT;
  if (!get(Field.AckFlag)) needed |= only(Field.AckFlag);
  if (get(Field.UrgentFlag)) needed |= only(Field.UrgentFlag);
  for (let field = Field.RsfIndex; field <= Field.OuterTtlPresent; field++) if (get(field)) needed |= only(field);
  return needed;
}

/** Whether the bits of the field at `at` bring back its value. No format changes the MSN's four. */
function suffices(table: Table, at: i32): bool {
  const field = cell(table, at);
  const offset = cell(table, at + 2);
  if (offset == 0 || field == Field.Msn) return true;
  if (field == Field.IpIdOffset && plan.mustSend(Field.IpIdBehavior)) return false;
  return plan.history.covers(field, cell(table, at + 1), offset, get(field));
}

/** A field with no offset is sent whole. */
function codeField(table: Table, at: i32): FieldSet {
  const field = cell(table, at);
  const bits = cell(table, at + 1);
  const offset = cell(table, at + 2);
  if (field == Field.Reserved) coder.constant(bits, 0);
  else set(field, offset == 0 ? coder.bits(bits, get(field)) : coder.lsb(bits, offset, get(field)));
  return only(field);
}

function isIndicated(at: i32): bool {
  const indicator = cell(COMMON_OPTIONAL_FIELDS, at + 3);
  if (indicator == Field.IpIdIndicator && !isSequential(get(Field.IpIdBehavior))) return false;
  return get(indicator) == cell(COMMON_OPTIONAL_FIELDS, at + 4);
}

/** Sets each of co_common's indicators to the shortest form that suffices, and adds up their bits. */
function chooseOptionalFields(): i32 {
  const table = COMMON_OPTIONAL_FIELDS;
  const hasCounter = isSequential(get(Field.IpIdBehavior));
  for (let at = table.length - OPTIONAL_COLUMNS; at >= 0; at -= OPTIONAL_COLUMNS) {
    const field = cell(table, at);
    const indicator = cell(table, at + 3);
    const wanted = indicator == Field.IpIdIndicator ? hasCounter : field < REMEMBERED_FIELDS && plan.mustSend(field);
    if (wanted && suffices(table, at)) set(indicator, cell(table, at + 4));
  }
  let bits = 0;
  for (let at = 0; at < table.length; at += OPTIONAL_COLUMNS) if (isIndicated(at)) bits += cell(table, at + 1);
  return bits;
}
