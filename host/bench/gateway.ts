/** The gateway with 10,000 devices and with 100, between a radio and a network that are in memory. */
import type { Connection } from "../config/connection.js";
import { Endpoint } from "../core/endpoint.js";
import { ThinwireError } from "../errors.js";
import type { Progress } from "../firmware/tools.js";
import { Gateway } from "../gateway/gateway.js";
import { IPV6 } from "../ip.js";
import { SeededRandom } from "../sim/random.js";
import { benchmarkConnection, benchmarkDatagram, fastestRounds, heapBytes } from "./desktop-workload.js";
import type { BenchSection } from "./section.js";

const MANY = 10_000;
const FEW = 100;
/** Devices take turns, so each of many sends 30 datagrams, with all the others' in between. */
const ROUNDS = 300;
const UPLINKS_PER_ROUND = 1000;
/** A frame's length, and room for it. */
const SLOT_BYTES = 32;
const ADDRESS_BYTES = 16;

type GatewayFigures = {
  readonly devices: number;
  /** The core's state, and the growth of the JavaScript heap and its buffers. */
  readonly bytes_per_device: number;
  readonly core_bytes_per_device: number;
  /** Half of them up and half down. */
  readonly datagrams_per_second: number;
  readonly datagrams_per_second_100_devices: number;
  /** The cost of a datagram with many devices, over that with 100. */
  readonly cost_ratio: number;
};

/** A gateway whose network answers every datagram, and the frames that its devices will send, in order. */
class Fleet {
  private readonly frames = Buffer.alloc(ROUNDS * UPLINKS_PER_ROUND * SLOT_BYTES);
  private readonly device = new Endpoint({ role: "device", radio: benchmarkConnection(1).radio });
  private gateway!: Gateway;
  private hear!: (frame: Uint8Array) => void;
  private transmitted: Uint8Array | undefined;
  private played = 0;

  constructor(private readonly size: number) {}

  async start(): Promise<void> {
    const connections = Array.from({ length: this.size }, (_, index) => benchmarkConnection(index + 1));
    const answer = benchmarkDatagram(connections[0]!, "down");
    this.gateway = await Gateway.start({
      connections,
      radio: async ({ hear }) => {
        this.hear = hear;
        return { name: "memory", transmit: (frame) => void (this.transmitted = frame), close() {} };
      },
      network: async ({ send }) => ({ name: "memory", setRoutes() {}, deliver: echoInto(answer, send), close() {} }),
    });
    // Turns are shuffled, so that no cache gains from the order in which devices were added.
    const random = new SeededRandom(1);
    const shuffled = connections
      .map((connection) => ({ connection, rank: random.fraction() }))
      .sort((one, other) => one.rank - other.rank);
    shuffled.forEach(({ connection }, turn) => this.negotiate(connection, turn));
    connections.length = 0;
  }

  readonly playRound = (): void => {
    for (const end = this.played + UPLINKS_PER_ROUND; this.played < end; this.played++) {
      const start = this.played * SLOT_BYTES + 1;
      this.hear(this.frames.subarray(start, start + this.frames[start - 1]!));
    }
  };

  /** Checks that every datagram went through, and gives the bytes of the core's state. */
  async finish(): Promise<number> {
    const { devices, totals, drops, stateBytes } = this.gateway.status();
    await this.gateway.close();
    const allPassed = totals.packetsUp === this.played && totals.framesDown === totals.framesUp;
    if (allPassed && Object.keys(drops).length === 0 && devices.every(({ state }) => state === "up")) return stateBytes;
    throw new ThinwireError("benchmark-failed", `the gateway lost datagrams: ${JSON.stringify({ totals, drops })}`);
  }

  /** One device at a time does the whole handshake, and leaves its frames behind. */
  private negotiate(connection: Connection, turn: number): void {
    const { device } = this;
    device.addPeer(connection);
    for (let frame; (frame = device.nextFrame()); device.receive(this.transmitted!)) this.hear(frame);
    const packet = benchmarkDatagram(connection, "up");
    for (let slot = turn; slot < ROUNDS * UPLINKS_PER_ROUND; slot += this.size) {
      device.send(packet);
      const frame = device.nextFrame()!;
      this.frames[slot * SLOT_BYTES] = frame.length;
      this.frames.set(frame, slot * SLOT_BYTES + 1);
    }
    device.removePeer(connection.linkAddress);
  }
}

/** Ports and payload are the same both ways, and swapped addresses leave the checksum as it is. */
function echoInto(answer: Uint8Array, send: (packet: Uint8Array) => void): (packet: Uint8Array) => void {
  return (packet) => {
    answer.set(packet);
    for (let index = 0; index < ADDRESS_BYTES; index++) {
      answer[IPV6.source + index] = packet[IPV6.destination + index]!;
      answer[IPV6.destination + index] = packet[IPV6.source + index]!;
    }
    send(answer);
  };
}

async function measureGateway(progress: Progress): Promise<GatewayFigures> {
  const [few, many] = [new Fleet(FEW), new Fleet(MANY)];
  progress(`negotiating with ${MANY.toLocaleString("en")} devices`);
  await few.start();
  const before = heapBytes();
  await many.start();
  const heap = heapBytes() - before;
  const [fewMs, manyMs] = fastestRounds(ROUNDS, [few.playRound, many.playRound]) as [number, number];
  await few.finish();
  const core = await many.finish();
  const rate = (milliseconds: number): number => Math.round((2 * UPLINKS_PER_ROUND * 1000) / milliseconds);
  return {
    devices: MANY,
    bytes_per_device: Math.ceil((core + heap) / MANY),
    core_bytes_per_device: Math.ceil(core / MANY),
    datagrams_per_second: rate(manyMs),
    datagrams_per_second_100_devices: rate(fewMs),
    cost_ratio: Number((manyMs / fewMs).toFixed(2)),
  };
}

export const gateway: BenchSection = {
  name: "gateway",
  title: "The gateway on this machine, without sockets",
  measure: measureGateway,
};
