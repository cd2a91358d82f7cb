/** What the firmware asks of the C below it. Addresses are offsets into the module's memory. */

/** Milliseconds since boot. */
@external("hal", "now")
export declare function now(): i64;

@external("hal", "delay")
export declare function delay(microseconds: i32): void;

/** Takes what has arrived and says how much. Never blocks. */
@external("hal", "uartRead")
export declare function uartRead(start: usize, capacity: i32): i32;

@external("hal", "uartWrite")
export declare function uartWrite(start: usize, length: i32): void;

/** Exchanges bytes in place, with NSS low throughout. Gives 0, or -1 for a stuck bus. */
@external("hal", "spiTransfer")
export declare function spiTransfer(start: usize, length: i32): i32;

export enum PinLevel {
  Low = 0,
  High = 1,
  Floating = 2,
}

@external("hal", "radioReset")
export declare function radioReset(level: PinLevel): void;

/** Turns the antenna switch to the transmitter or to the receiver. */
@external("hal", "radioAntenna")
export declare function radioAntenna(transmitting: bool): void;

/** The level of DIO0 in bit 0, and of DIO1 in bit 1. */
@external("hal", "radioInterrupt")
export declare function radioInterrupt(): i32;

/** Bytes in each of the two banks. A firmware update leaves them alone. */
@external("hal", "storageSize")
export declare function storageSize(): i32;

@external("hal", "storageRead")
export declare function storageRead(bank: i32, offset: i32, start: usize, length: i32): void;

/** Only clears bits. Offset and length are multiples of four. Gives 0 on success. */
@external("hal", "storageWrite")
export declare function storageWrite(bank: i32, offset: i32, start: usize, length: i32): i32;

/** Sets every bit of a bank. Gives 0 on success. */
@external("hal", "storageErase")
export declare function storageErase(bank: i32): i32;

/** One raw sample of the ADC. */
@external("hal", "noise")
export declare function noise(): i32;

/** Writes eight bytes. */
@external("hal", "buildId")
export declare function buildId(start: usize): void;

/** Writes kind, pc and detail of the fault that ended the last run, as little-endian u32. Gives 0 if none did. */
@external("hal", "lastFault")
export declare function lastFault(start: usize): i32;

@external("hal", "restart")
export declare function restart(): void;

/** Offers a received packet to applications written in C. */
@external("hal", "deliver")
export declare function deliver(start: usize, length: i32): void;

/** Takes a packet that such an application wants sent, and gives its length, or 0. */
@external("hal", "takeOutgoing")
export declare function takeOutgoing(start: usize, capacity: i32): i32;
