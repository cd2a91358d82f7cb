/** Parsers for the simple values of ipsec.conf. */
import { parseSocketAddress } from "../address.js";
import type { SocketAddress } from "./connection.js";
import { BadValue, suggestion } from "./diagnostics.js";

export type Parser<T> = (text: string) => T;

/** Where a server takes frames in UDP. */
export const FRAME_PORT = 50450;
/** The whole sequence space of ESP, which makes it no limit. */
export const NO_PACKET_LIMIT = 2 ** 32 - 1;

const SECONDS = { "": 1, s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };
const MAX_SECONDS = 366 * SECONDS.d;
const HERTZ = { "": 1, hz: 1, khz: 1e3, mhz: 1e6 };
const COUNTS = { "": 1, k: 1e3, m: 1e6, g: 1e9, ki: 2 ** 10, mi: 2 ** 20, gi: 2 ** 30 };
/** What LoRa transceivers below 1 GHz can tune to. */
const FREQUENCY_MHZ = { lowest: 137, highest: 1020 };

/** Takes the keys of `meanings`, in any case. */
export function oneOf<const T>(meanings: Readonly<Record<string, T>>): Parser<T> {
  const words = Object.keys(meanings);
  return (text) => {
    const word = words.find((candidate) => candidate.toLowerCase() === text.toLowerCase());
    if (word !== undefined) return meanings[word]!;
    throw new BadValue(`expected one of ${words.join(", ")}${suggestion(text.toLowerCase(), words)}`);
  };
}

export function word<const T extends string>(...words: T[]): Parser<T> {
  return oneOf(Object.fromEntries(words.map((each) => [each, each])));
}

export const yesOrNo = oneOf({ yes: true, no: false, on: true, off: false, true: true, false: false });

/** Decimal, or hexadecimal after "0x". */
export function integer(lowest: number, highest: number): Parser<number> {
  return (text) => {
    const value = Number(text);
    if (/^(-?\d+|0x[\da-f]+)$/i.test(text) && value >= lowest && value <= highest) return value;
    throw new BadValue(`expected a whole number from ${lowest} to ${highest}`);
  };
}

export function integerOrKeep(highest: number): Parser<number | "keep"> {
  return (text) => (/^[\d-]/.test(text) ? integer(0, highest)(text) : word("keep")(text));
}

/** A number times its unit, or NaN. */
function quantity(text: string, units: Readonly<Record<string, number>>): number {
  const [, number, unit = ""] = /^(\d+(?:\.\d+)?) ?([a-z]*)$/.exec(text.toLowerCase()) ?? [];
  return Number(number) * (Object.hasOwn(units, unit) ? units[unit]! : NaN);
}

export function seconds(lowest: number): Parser<number> {
  return (text) => {
    const value = quantity(text, SECONDS);
    if (value >= lowest && value <= MAX_SECONDS) return Math.ceil(value);
    throw new BadValue(`expected a time from ${lowest}s to 366d, such as 90s, 20m, 8h or 7d`);
  };
}

export function packetCount(text: string): number {
  const value = quantity(text, COUNTS);
  if (Number.isInteger(value)) return Math.min(value || Infinity, NO_PACKET_LIMIT);
  throw new BadValue("expected a number of packets, such as 5000 or 2M");
}

export function frequency(text: string): number {
  const value = quantity(text, HERTZ);
  const hertz = Math.round(value <= FREQUENCY_MHZ.highest && /\d$/.test(text) ? value * HERTZ.mhz : value);
  if (hertz >= FREQUENCY_MHZ.lowest * HERTZ.mhz && hertz <= FREQUENCY_MHZ.highest * HERTZ.mhz) return hertz;
  throw new BadValue(`expected ${FREQUENCY_MHZ.lowest} to ${FREQUENCY_MHZ.highest} MHz, such as 868.1MHz`);
}

export function server(text: string): SocketAddress {
  const address = parseSocketAddress(text, FRAME_PORT);
  if (address?.port) return address;
  throw new BadValue(`expected an address and perhaps a port, such as [2001:db8::5]:${FRAME_PORT} or 192.0.2.5`);
}
