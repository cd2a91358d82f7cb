/** ROHC on a voice call: header bytes, memory and time. docs/rohc.md gives the method. */
import { Feature } from "../../assembly/base/feature.js";
import { type RohcChannelOptions, RohcCompressor, RohcDecompressor, type RohcMode } from "../core/rohc.js";
import { ThinwireError } from "../errors.js";
import { DEFAULT_FEATURES } from "../firmware/features.js";
import { measure, type MeasureOptions } from "../firmware/measure.js";
import { IPV6, UDP } from "../ip.js";
import type { BenchSection, Figures } from "./section.js";
import { datagram, pattern, workload } from "./workload.js";

const PACKETS = 3000;
const ROUNDS = 20;
const PAYLOAD_BYTES = 20;
const SAMPLES_PER_PACKET = 160;
/** Two seconds of talk, and then one of silence. */
const SPURT_PACKETS = 100;
const SILENT_PACKETS = 50;
const RTP = { bytes: 12, version2: 0x80, marker: 0x80, sequenceNumber: 2, timestamp: 4 };
const SETTLING_PACKETS = 10;

/** IPv6, UDP and RTP: 60 bytes of headers. */
function voicePacket(index: number): Buffer {
  const rtp = pattern(RTP.bytes + PAYLOAD_BYTES);
  rtp[0] = RTP.version2;
  rtp[1] = index % SPURT_PACKETS === 0 ? RTP.marker : 0;
  rtp.writeUInt16BE(index, RTP.sequenceNumber);
  rtp.writeUInt32BE(SAMPLES_PER_PACKET * (index + SILENT_PACKETS * Math.floor(index / SPURT_PACKETS)), RTP.timestamp);
  return datagram("up", rtp);
}

const voiceCall = (count: number): Buffer[] => Array.from({ length: count }, (_, index) => voicePacket(index));
const rounded = (value: number): number => Number(value.toFixed(2));

function check(restored: Uint8Array | undefined, packet: Buffer): void {
  if (!restored || !packet.equals(restored)) throw new ThinwireError("benchmark-failed", "a packet came back changed");
}

/** The mean bytes for each packet beyond its payload, and those of feedback, on a link that loses nothing. */
function overhead(
  packets: Buffer[],
  mode: RohcMode,
  options: RohcChannelOptions = {},
): [header: number, feedback: number] {
  const [compressor, decompressor] = [new RohcCompressor(options), new RohcDecompressor({ ...options, mode })];
  let [headerBytes, feedbackBytes] = [0, 0];
  for (const packet of packets) {
    const { rohcPacket, headerless } = compressor.compressAssisted(packet);
    check(headerless ? decompressor.decompressHeaderless(headerless) : decompressor.decompress(rohcPacket), packet);
    const feedback = decompressor.feedbackToSend();
    compressor.takeFeedback(feedback);
    headerBytes += (headerless ?? rohcPacket).length - PAYLOAD_BYTES;
    feedbackBytes += feedback.length;
  }
  return [rounded(headerBytes / packets.length), rounded(feedbackBytes / packets.length)];
}

function sizes(packets: Buffer[]): Figures {
  const figures: Record<string, number> = {};
  for (const mode of ["unidirectional", "optimistic", "reliable"] as const) {
    [figures[`${mode}_header_bytes`], figures[`${mode}_feedback_bytes`]] = overhead(packets, mode);
  }
  const checksumAt = IPV6.bytes + UDP.checksum;
  const unchecked = packets.map((packet) => Buffer.from(packet).fill(0, checksumAt, checksumAt + 2));
  [figures.no_checksum_header_bytes] = overhead(unchecked, "optimistic");
  [figures.link_assisted_header_bytes] = overhead(unchecked, "optimistic", { profiles: ["link-assisted", "udp"] });
  return figures;
}

function timesAndMemory(packets: Buffer[]): Figures {
  const [compressor, decompressor] = [new RohcCompressor(), new RohcDecompressor()];
  const idle = [compressor.stateBytes, decompressor.stateBytes] as const;
  let [compressMs, decompressMs] = [Infinity, Infinity];
  for (let round = 0; round < ROUNDS; round++) {
    const start = performance.now();
    const compressed = packets.map((packet) => compressor.compress(packet));
    const middle = performance.now();
    const restored = compressed.map((rohcPacket) => decompressor.decompress(rohcPacket));
    decompressMs = Math.min(decompressMs, performance.now() - middle);
    compressMs = Math.min(compressMs, middle - start);
    packets.forEach((packet, index) => check(restored[index], packet));
  }
  return {
    compress_ns: Math.round((compressMs * 1e6) / packets.length),
    decompress_ns: Math.round((decompressMs * 1e6) / packets.length),
    compressor_context_bytes: compressor.stateBytes - idle[0],
    decompressor_context_bytes: decompressor.stateBytes - idle[1],
  };
}

export function rohcWorkload(): MeasureOptions {
  const packets = voiceCall(SETTLING_PACKETS + 2);
  const cases = ["compress", "decompress"].map((operation, index) => ({
    label: operation,
    operation,
    fields: [packets[SETTLING_PACKETS + index]!],
  }));
  const setup = [SETTLING_PACKETS, ...packets.slice(0, SETTLING_PACKETS)];
  return { ...workload("rohc", setup, cases), features: DEFAULT_FEATURES | Feature.Rohc };
}

export const rohc: BenchSection = {
  name: "rohc",
  title: "ROHC: an IPv6 voice call, per packet, through the library on this machine",
  async measure() {
    const packets = voiceCall(PACKETS);
    return { ...sizes(packets), ...timesAndMemory(packets) };
  },
};

export const rohcOnCortexM4: BenchSection = {
  name: "rohc_cortex_m4",
  title: "ROHC: the same call with the RTP and UDP profiles, in Cortex-M4 instructions",
  async measure(progress) {
    const { operations, codeBytes } = await measure({ ...rohcWorkload(), progress });
    return {
      ...Object.fromEntries(Object.entries(operations).map(([label, { instructions }]) => [label, instructions])),
      code_bytes: Object.values(codeBytes).reduce((sum, bytes) => sum + bytes, 0),
    };
  },
};
