/** What the timed benchmarks share. */
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { PRESET_HOP_LIMIT } from "../../assembly/ipsec/vocabulary.js";
import type { Connection } from "../config/connection.js";
import { parseConnection } from "../config/read.js";
import { IPV6 } from "../ip.js";
import { udpPacket } from "../ipv6-packets.js";
import { pattern, PORT } from "./workload.js";

export const PAYLOAD_BYTES = 16;

/** The best case, with a random key and no limit on airtime. */
export function benchmarkConnection(number: number): Connection {
  const ends = `left=cafe::1:${number.toString(16)}\nright=cafe::2\nleftprotoport=udp/${PORT}\nrightprotoport=udp/${PORT}`;
  return parseConnection(`conn d${number}\n${ends}\ntype=transport\nx-link-address=${number}\nx-radio-region=none`);
}

export function benchmarkDatagram({ device, gateway }: Connection, direction: "up" | "down"): Buffer {
  const [source, destination] =
    direction === "up" ? [device.address, gateway.address] : [gateway.address, device.address];
  const packet = udpPacket({ source, destination, sourcePort: PORT, destinationPort: PORT }, pattern(PAYLOAD_BYTES));
  packet[IPV6.hopLimit] = PRESET_HOP_LIMIT;
  return packet;
}

/** Runs the jobs in turn, and gives each one's shortest time in milliseconds: the round that other programs disturbed least. */
export function fastestRounds(rounds: number, jobs: readonly (() => void)[]): number[] {
  const fastest = jobs.map(() => Infinity);
  for (let round = 0; round < rounds; round++) {
    jobs.forEach((job, index) => {
      const start = performance.now();
      job();
      fastest[index] = Math.min(fastest[index]!, performance.now() - start);
    });
  }
  return fastest;
}

/** What JavaScript objects and buffers take, after a full collection. */
export function heapBytes(): number {
  setFlagsFromString("--expose-gc");
  const collect = runInNewContext("gc") as () => void;
  // The second pass frees the buffers that the first found dead.
  for (let pass = 0; pass < 2; pass++) collect();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}
