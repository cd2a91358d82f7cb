/**
 * The models follow ST's reference manual RM0383 and share no constant with the firmware. They throw
 * on what the chip would get wrong in silence. Times are in microseconds.
 */

export const bit = (value, index) => (value >>> index) & 1;
export const field = (value, lowest, width) => (value >>> lowest) & (2 ** width - 1);

export function insist(condition, complaint) {
  if (!condition) throw new Error(`STM32F411: ${complaint}`);
}

/** Named registers that keep what is written. A method `readNAME` or `writeNAME` takes the place of that. */
export class Peripheral {
  /** @param offsets Each register's offset, by name. @param resetValues For those that do not start as 0. */
  constructor(mcu, offsets, resetValues = {}) {
    this.mcu = mcu;
    this.names = new Map(Object.entries(offsets).map(([name, offset]) => [offset, name]));
    for (const name of Object.keys(offsets)) this[name] = resetValues[name] ?? 0;
  }

  #nameAt(offset) {
    insist(this.names.has(offset), `${this.constructor.name} has no modelled register at 0x${offset.toString(16)}`);
    return this.names.get(offset);
  }

  read(offset) {
    const name = this.#nameAt(offset);
    return this[`read${name}`]?.() ?? this[name];
  }

  write(offset, value) {
    const name = this.#nameAt(offset);
    if (this[`write${name}`]) this[`write${name}`](value);
    else this[name] = value;
  }
}
