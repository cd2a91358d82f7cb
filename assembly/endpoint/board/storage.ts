/**
 * What the board keeps in flash: its configuration, the seed of its next boot, and the ESP sequence
 * numbers that it may have used. docs/serial-protocol.md gives the layout.
 *
 * A bank holds a header, the configuration and a journal of fixed-size entries. Nothing counts until
 * its CRC is in place, and the header of a new bank goes in last, so a power cut at any write leaves
 * either the old state or the new.
 */
import { placeStatic } from "../../base/arena";
import {
  copy,
  EMPTY,
  getU32,
  getU8,
  lengthOf,
  part,
  setU32,
  slice,
  Slice,
  startOf,
  take,
  wipe,
} from "../../base/slice";
import { crc32 } from "../../crc/crc32";
import { storageErase, storageRead, storageSize, storageWrite } from "../../link/hal";
import { SEED_LENGTH } from "../../link/serial-messages";

/** "TWS" and the version of the format. */
const MAGIC: u32 = 0x54575301;
const WORD = 4;
const ERASED = 0xff;

/** Sequence numbers to an entry. A restart skips what is left of them. */
const SEQUENCE_RESERVATION: u32 = 32;

enum Header {
  Magic = 0,
  Generation = 4,
  ConfigurationLength = 8,
  ConfigurationCrc = 12,
  Length = 20,
}

/** The counters and the seed have a CRC each, so that a used seed can be wiped by itself. */
enum Entry {
  SequenceLimit = 0,
  HighestReceived = 4,
  Boots = 8,
  Seed = 16,
  Length = 52,
}

const SCRATCH = memory.data(Entry.Length, WORD);
const SEED = memory.data(SEED_LENGTH);

@inline
function scratch(length: i32): Slice {
  return take(slice(SCRATCH, Entry.Length), length);
}

function wholeWords(length: i32): i32 {
  return (length + WORD - 1) & -WORD;
}

function read(bank: i32, offset: i32, target: Slice): Slice {
  storageRead(bank, offset, startOf(target), lengthOf(target));
  return target;
}

/** Reads back what it wrote, since worn flash may report success. */
function write(bank: i32, offset: i32, length: i32): bool {
  const crc = crc32(scratch(length));
  return storageWrite(bank, offset, SCRATCH, length) == 0 && crc32(read(bank, offset, scratch(length))) == crc;
}

/** Whether a record ends in the CRC of the rest. */
function isSealed(record: Slice): bool {
  const length = lengthOf(record) - WORD;
  return crc32(take(record, length)) == getU32(record, length);
}

function seal(record: Slice): void {
  const length = lengthOf(record) - WORD;
  setU32(record, length, crc32(take(record, length)));
}

function isErased(bank: i32, offset: i32, length: i32): bool {
  const bytes = read(bank, offset, scratch(length));
  for (let i = 0; i < length; i++) if (getU8(bytes, i) != ERASED) return false;
  return true;
}

function ensureErased(bank: i32): bool {
  for (let offset = 0; offset < storageSize(); offset += Entry.Length) {
    if (!isErased(bank, offset, min(Entry.Length, storageSize() - offset))) return storageErase(bank) == 0;
  }
  return true;
}

@unmanaged
class Storage {
  /** No manually keyed packet has had a higher sequence number. It outlives every configuration. */
  sequenceLimit: u32;
  /** The highest sequence number that was delivered under the stored manual keys. */
  highestReceived: u32;
  boots: u32;
  hasSeed: bool;
  configurationLength: i32;
  private configurationCrc: u32;
  private bank: i32;
  /** Counts the banks ever written; 0 while there is none. */
  private generation: u32;
  private nextEntry: i32;
  /** Where the seed is stored, or 0. */
  private seedOffset: i32;

  /** Change it, then `save`. */
  @inline get seed(): Slice {
    return slice(SEED, SEED_LENGTH);
  }

  open(): void {
    this.readHeader(0);
    this.readHeader(1);
    if (this.generation == 0) return;
    this.readJournal();
    // A power cut may have left old keys there.
    ensureErased(this.bank ^ 1);
  }

  /** The configuration, or `EMPTY` if there is none or it is damaged. */
  load(buffer: Slice): Slice {
    if (this.configurationLength > lengthOf(buffer)) return EMPTY;
    const configuration = read(this.bank, Header.Length, take(buffer, this.configurationLength));
    return crc32(configuration) == this.configurationCrc ? configuration : EMPTY;
  }

  raiseSequenceLimit(): void {
    this.sequenceLimit += min(SEQUENCE_RESERVATION, u32.MAX_VALUE - this.sequenceLimit);
  }

  /** Stores the counters and the seed. */
  save(): bool {
    const offset = this.nextEntry;
    if (this.generation != 0 && offset + Entry.Length <= storageSize()) {
      this.nextEntry += Entry.Length;
      if (this.writeEntry(this.bank, offset)) {
        this.adoptSeed(offset + Entry.Seed);
        return true;
      }
    }
    return this.moveToOtherBank(EMPTY, true);
  }

  /** Stores a configuration, which may be `EMPTY`, with the counters and the seed, and wipes the old one. */
  replace(configuration: Slice): bool {
    const generation = this.generation;
    const highestReceived = this.highestReceived;
    this.highestReceived = 0;
    const replaced = this.moveToOtherBank(configuration, false);
    if (this.generation == generation) this.highestReceived = highestReceived;
    return replaced;
  }

  private readHeader(bank: i32): void {
    const header = read(bank, 0, scratch(Header.Length));
    const generation = getU32(header, Header.Generation);
    const length = getU32(header, Header.ConfigurationLength);
    if (!isSealed(header) || getU32(header, Header.Magic) != MAGIC) return;
    if (generation <= this.generation || length > u32(storageSize() - Header.Length - Entry.Length)) return;
    this.bank = bank;
    this.generation = generation;
    this.configurationLength = length;
    this.configurationCrc = getU32(header, Header.ConfigurationCrc);
  }

  private readJournal(): void {
    const first = Header.Length + wholeWords(this.configurationLength);
    this.nextEntry = first;
    for (let offset = first; offset + Entry.Length <= storageSize(); offset += Entry.Length) {
      if (isErased(this.bank, offset, Entry.Length)) continue;
      const entry = scratch(Entry.Length);
      this.nextEntry = offset + Entry.Length;
      if (isSealed(take(entry, Entry.Seed))) {
        this.sequenceLimit = getU32(entry, Entry.SequenceLimit);
        this.highestReceived = getU32(entry, Entry.HighestReceived);
        this.boots = getU32(entry, Entry.Boots);
      } else {
        // Decay looks like a power cut, so assume that this was a reservation and that it was used.
        this.raiseSequenceLimit();
      }
      if (isSealed(part(entry, Entry.Seed, SEED_LENGTH + WORD))) {
        copy(this.seed, part(entry, Entry.Seed, SEED_LENGTH));
        this.hasSeed = true;
        this.adoptSeed(offset + Entry.Seed);
      }
    }
  }

  /** Wipes the seed before it, from which someone who reads the flash could work out past keys. */
  private adoptSeed(offset: i32): void {
    wipe(scratch(Entry.Length));
    if (this.seedOffset != 0) write(this.bank, this.seedOffset, SEED_LENGTH + WORD);
    this.seedOffset = offset;
  }

  private writeEntry(bank: i32, offset: i32): bool {
    const entry = scratch(Entry.Length);
    wipe(entry);
    setU32(entry, Entry.SequenceLimit, this.sequenceLimit);
    setU32(entry, Entry.HighestReceived, this.highestReceived);
    setU32(entry, Entry.Boots, this.boots);
    seal(take(entry, Entry.Seed));
    copy(part(entry, Entry.Seed, SEED_LENGTH), this.seed);
    if (this.hasSeed) seal(part(entry, Entry.Seed, SEED_LENGTH + WORD));
    return write(bank, offset, Entry.Length);
  }

  private writeConfiguration(bank: i32, configuration: Slice, length: i32): bool {
    for (let done = 0; done < length; done += Entry.Length) {
      const piece = scratch(min(Entry.Length, length - done));
      wipe(scratch(Entry.Length));
      if (configuration == EMPTY) read(this.bank, Header.Length + done, piece);
      else copy(piece, part(configuration, done, lengthOf(piece)));
      if (!write(bank, Header.Length + done, wholeWords(lengthOf(piece)))) return false;
    }
    return true;
  }

  private writeHeader(bank: i32, configurationLength: i32, configurationCrc: u32): bool {
    const header = scratch(Header.Length);
    setU32(header, Header.Magic, MAGIC);
    setU32(header, Header.Generation, this.generation + 1);
    setU32(header, Header.ConfigurationLength, configurationLength);
    setU32(header, Header.ConfigurationCrc, configurationCrc);
    seal(header);
    return write(bank, 0, Header.Length);
  }

  private moveToOtherBank(configuration: Slice, keepConfiguration: bool): bool {
    const bank = this.bank ^ 1;
    const length = keepConfiguration ? this.configurationLength : lengthOf(configuration);
    const crc = keepConfiguration ? this.configurationCrc : crc32(configuration);
    const entry = Header.Length + wholeWords(length);
    // An interrupted erase can read as a whole one, so this one is never skipped.
    const written =
      entry + Entry.Length <= storageSize() &&
      storageErase(bank) == 0 &&
      this.writeConfiguration(bank, configuration, length) &&
      this.writeEntry(bank, entry) &&
      this.writeHeader(bank, length, crc);
    wipe(scratch(Entry.Length));
    // A header may stand though its write failed, and then entries in this bank would not count.
    this.nextEntry = storageSize();
    if (!written) return false;
    this.readHeader(bank);
    this.nextEntry = entry + Entry.Length;
    this.seedOffset = entry + Entry.Seed;
    return ensureErased(bank ^ 1);
  }
}

export const storage = placeStatic<Storage>();
