/** Big-endian numbers of any size, and bytes as text. */

export const hexOf = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");
export const numberOf = (bytes: Uint8Array): bigint => BigInt(`0x0${hexOf(bytes)}`);
export const bytesFor = (bits: number): number => Math.ceil(bits / 8);

/** The fewest bytes that hold `value`, and at least `length`. */
export function bytesOf(value: number | bigint, length = 0): Uint8Array {
  const digits = BigInt(value) === 0n ? "" : value.toString(16);
  return new Uint8Array(Buffer.from(digits.padStart(2 * Math.max(length, Math.ceil(digits.length / 2)), "0"), "hex"));
}

export const bitLength = (value: number | bigint): number => (BigInt(value) === 0n ? 0 : value.toString(2).length);

/** Bytes as a string of "0" and "1". */
export const binaryOf = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(2).padStart(8, "0")).join("");
