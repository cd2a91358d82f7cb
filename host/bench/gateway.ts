/** The gateway with 10,000 devices and with 100, and a network side that answers every datagram. */
import { setImmediate } from "node:timers/promises";
import { parseSocketAddress } from "../address.js";
import type { Connection } from "../config/connection.js";
import { Endpoint } from "../core/endpoint.js";
import { ThinwireError } from "../errors.js";
import type { Progress } from "../firmware/tools.js";
import { Gateway } from "../gateway/gateway.js";
import { framesOverUdp } from "../gateway/radio/udp.js";
import type { RadioSide, ReturnPath } from "../gateway/sides.js";
import { Conversation } from "../gateway/sockets.js";
import { IPV6 } from "../ip.js";
import { SeededRandom } from "../sim/random.js";
import { benchmarkConnection, benchmarkDatagram, fastestRounds, heapBytes } from "./desktop-workload.js";
import type { BenchSection } from "./section.js";

const LOOPBACK = "127.0.0.1";
const MANY = 10_000;
const FEW = 100;
/** Devices take turns, so between two datagrams of one come those of all the others. */
const ROUNDS = 100;
const UPLINKS_PER_ROUND = 1024;
/** The rounds are played twice: from memory, and through a socket. */
const UPLINKS = 2 * ROUNDS * UPLINKS_PER_ROUND;
/** What Node.js reads from a socket in one go. */
const BURST = 32;
const PATIENCE_MS = 10_000;
/** A frame's length, and room for it. */
const SLOT_BYTES = 32;
const ADDRESS_BYTES = 16;

type GatewayFigures = {
  readonly devices: number;
  /** The core's state, and the growth of the JavaScript heap and its buffers. */
  readonly bytes_per_device: number;
  readonly core_bytes_per_device: number;
  /** Half of them up and half down, each frame in a UDP datagram of its own. */
  readonly datagrams_per_second: number;
  readonly datagrams_per_second_100_devices: number;
  /** The cost of a datagram with many devices, over that with 100. */
  readonly cost_ratio: number;
  /** The same with no system calls, where cache misses weigh most. */
  readonly in_memory_datagrams_per_second: number;
  readonly in_memory_cost_ratio: number;
};

/** A gateway whose network answers every datagram, and the frames that its devices will send, in order. */
class Fleet {
  private readonly frames = Buffer.alloc(UPLINKS * SLOT_BYTES);
  private readonly device = new Endpoint({ role: "device", radio: benchmarkConnection(1).radio });
  private gateway!: Gateway;
  private hear!: (frame: Uint8Array) => void;
  private transmitted: Uint8Array | undefined;
  private client!: Conversation;
  private onAnswer = (): void => {};
  private played = 0;

  constructor(private readonly size: number) {}

  async start(): Promise<void> {
    const connections = Array.from({ length: this.size }, (_, index) => benchmarkConnection(index + 1));
    const answer = benchmarkDatagram(connections[0]!, "down");
    this.gateway = await Gateway.start({
      connections,
      radio: async (host) => {
        const side = await framesOverUdp({ host: LOOPBACK, port: 0 })(host);
        this.hear = host.hear;
        this.client = new Conversation(
          parseSocketAddress(side.name.replace("udp:", ""))!,
          () => {},
          () => {},
        );
        return { ...side, transmit: (frame, path) => this.transmit(side, frame, path) };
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

  readonly playFromMemory = (): void => {
    for (let count = 0; count < UPLINKS_PER_ROUND; count++) this.hear(this.nextFrame());
  };

  /** The milliseconds of each burst, from when it waits in the gateway's socket until its last answer has left. */
  async playThroughSocket(): Promise<number[]> {
    const times = [];
    for (let burst = 0; burst < UPLINKS_PER_ROUND / BURST; burst++) {
      for (let count = 0; count < BURST; count++) this.client.send(this.nextFrame());
      const time = await new Promise<number>((resolve, reject) => {
        const timer = setTimeout(
          () => reject(new ThinwireError("benchmark-failed", "loopback lost a frame")),
          PATIENCE_MS,
        );
        const start = performance.now();
        let answers = 0;
        this.onAnswer = () => {
          if (++answers < BURST) return;
          resolve(performance.now() - start);
          clearTimeout(timer);
        };
      });
      times.push(time);
      // The client reads its answers outside the measurement.
      await setImmediate();
    }
    return times;
  }

  /** Checks that every datagram went through, and gives the bytes of the core's state. */
  async finish(): Promise<number> {
    const { devices, totals, drops, stateBytes } = this.gateway.status();
    this.client.close();
    await this.gateway.close();
    const allPassed = totals.packetsUp === this.played && totals.framesDown === totals.framesUp;
    if (allPassed && Object.keys(drops).length === 0 && devices.every(({ state }) => state === "up")) return stateBytes;
    throw new ThinwireError("benchmark-failed", `the gateway lost datagrams: ${JSON.stringify({ totals, drops })}`);
  }

  private nextFrame(): Uint8Array {
    const start = this.played++ * SLOT_BYTES + 1;
    return this.frames.subarray(start, start + this.frames[start - 1]!);
  }

  private transmit(side: RadioSide, frame: Uint8Array, path: ReturnPath | undefined): void {
    this.transmitted = frame;
    if (!path) return;
    void side.transmit(frame, path);
    this.onAnswer();
  }

  /** One device at a time does the whole handshake, and leaves its frames behind. */
  private negotiate(connection: Connection, turn: number): void {
    const { device } = this;
    device.addPeer(connection);
    for (let frame; (frame = device.nextFrame()); device.receive(this.transmitted!)) this.hear(frame);
    const packet = benchmarkDatagram(connection, "up");
    for (let slot = turn; slot < UPLINKS; slot += this.size) {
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

function median(values: readonly number[]): number {
  return values.toSorted((one, other) => one - other)[values.length >> 1]!;
}

async function measureGateway(progress: Progress): Promise<GatewayFigures> {
  const [few, many] = [new Fleet(FEW), new Fleet(MANY)];
  progress(`negotiating with ${MANY.toLocaleString("en")} devices`);
  await few.start();
  const before = heapBytes();
  await many.start();
  const heap = heapBytes() - before;
  const inMemory = fastestRounds(ROUNDS, [few.playFromMemory, many.playFromMemory]) as [number, number];
  const bursts: number[][] = [[], []];
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, fleet] of [few, many].entries()) bursts[index]!.push(...(await fleet.playThroughSocket()));
  }
  const [fewMs, manyMs] = bursts.map((times) => (median(times) * UPLINKS_PER_ROUND) / BURST) as [number, number];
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
    in_memory_datagrams_per_second: rate(inMemory[1]),
    in_memory_cost_ratio: Number((inMemory[1] / inMemory[0]).toFixed(2)),
  };
}

export const gateway: BenchSection = {
  name: "gateway",
  title: "The gateway on this machine",
  measure: measureGateway,
};
