/** What the Cortex-M4 benchmarks share: how their data reaches assembly/entry/bench, and the packet of the peers' figures. */
import { PRESET_HOP_LIMIT } from "../../assembly/ipsec/vocabulary.js";
import type { Connection } from "../config/connection.js";
import { parseConnection } from "../config/read.js";
import type { MeasureOptions } from "../firmware/measure.js";
import { IPV6, onesComplementSum, PROTOCOL, pseudoHeaderSum, UDP } from "../ip.js";
import { packagePath } from "../paths.js";

/** A number becomes two bytes. */
export type Field = Uint8Array | number;

export interface Case {
  readonly label: string;
  /** The export to count. */
  readonly operation: string;
  /** What its preparation and its check read, in order. */
  readonly fields: readonly Field[];
}

function encode(field: Field): Buffer {
  const word = (value: number): Buffer => Buffer.of(value >> 8, value);
  const bytes = typeof field === "number" ? word(field) : field;
  return Buffer.concat([word(bytes.length), bytes]);
}

/** @param setup What the entry's `setup` reads. */
export function workload(entry: string, setup: readonly Field[], cases: readonly Case[]): MeasureOptions {
  return {
    entry: packagePath("assembly", "entry", "bench", `${entry}.ts`),
    inputs: { cases: Buffer.concat([...setup, ...cases.flatMap(({ fields }) => fields)].map(encode)) },
    schedule: Object.fromEntries(cases.map(({ label, operation }) => [label, operation])),
  };
}

/** Bytes that are the same in every run. */
export function pattern(length: number, seed = 0): Buffer {
  return Buffer.from(Array.from({ length }, (_, index) => 37 * index + 101 * seed + 1));
}

export const DEVICE_ADDRESS = Buffer.from("cafe0000000000000000000000000102", "hex");
export const GATEWAY_ADDRESS = Buffer.from("cafe0000000000000000000000000002", "hex");
export const PORT = 12345;

/** The connection that carries `datagram`, with more lines of ipsec.conf. */
export function benchConnection(...lines: readonly string[]): Connection {
  const ends = [
    "left=cafe::102",
    "right=cafe::2",
    "leftid=@[node-001]",
    `leftprotoport=udp/${PORT}`,
    `rightprotoport=udp/${PORT}`,
  ];
  const text = ["conn bench", ...ends, "authby=secret", "type=transport", ...lines].join("\n  ");
  return parseConnection(text, { secrets: `: PSK 0x${pattern(32, 8).toString("hex")}` });
}

export function datagram(direction: "up" | "down", payload: Uint8Array): Buffer {
  const packet = Buffer.concat([Buffer.alloc(IPV6.bytes + UDP.bytes), payload]);
  const length = UDP.bytes + payload.length;
  packet[0] = 6 << 4;
  packet.writeUInt16BE(length, IPV6.payloadLength);
  packet[IPV6.nextHeader] = PROTOCOL.udp;
  packet[IPV6.hopLimit] = PRESET_HOP_LIMIT;
  DEVICE_ADDRESS.copy(packet, direction === "up" ? IPV6.source : IPV6.destination);
  GATEWAY_ADDRESS.copy(packet, direction === "up" ? IPV6.destination : IPV6.source);
  for (const port of [UDP.sourcePort, UDP.destinationPort]) packet.writeUInt16BE(PORT, IPV6.bytes + port);
  packet.writeUInt16BE(length, IPV6.bytes + UDP.length);
  const sum = onesComplementSum(packet, IPV6.bytes, packet.length, pseudoHeaderSum(packet, PROTOCOL.udp, IPV6.bytes));
  packet.writeUInt16BE(~sum & 0xffff || 0xffff, IPV6.bytes + UDP.checksum);
  return packet;
}
