/** Replays the captures of the ROHC library (rohc-lib.org), which the third-party test data holds. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { RohcCompressor, RohcDecompressor } from "../../dist/host/core/rohc.js";
import { needsShared, sharedPath, toHex } from "./environment.js";

const ETHERNET = 1;
const PADDED_FRAME = 60;

const vectorPath = (...parts) => sharedPath("vectors", "rohc", ...parts);

/** The flows of a folder such as "rfc3095", as "rfc3095/NAME". */
export function flowsOf(folder) {
  return needsShared() ? [] : readdirSync(vectorPath(folder)).map((name) => `${folder}/${name}`);
}

/** A flow's compressed captures, with the settings that their names state. */
export function capturesOf(flow, prefix = "rohc") {
  return readdirSync(vectorPath(flow)).flatMap((file) => {
    const match = new RegExp(`^${prefix}_maxcontexts(\\d+)_wlsb(\\d+)_(small|large)cid\\.pcap$`).exec(file);
    if (!match) return [];
    const maxCid = match[1] === "0" ? undefined : Number(match[1]) - 1;
    return [{ flow, file, options: { maxCid, window: Number(match[2]), largeCids: match[3] === "large" } }];
  });
}

function withoutEthernetPadding(packet) {
  const version = packet[0] >> 4;
  if (version === 4) return packet.subarray(0, packet.readUInt16BE(2));
  return version === 6 ? packet.subarray(0, 40 + packet.readUInt16BE(4)) : packet;
}

/** The packets of one of a flow's files, without their link headers. */
export function packetsOf(flow, file = "source.pcap") {
  const capture = readFileSync(vectorPath(flow, file));
  const linkHeader = capture.readUInt32LE(20) === ETHERNET ? 14 : 0;
  const packets = [];
  for (let offset = 24; offset < capture.length;) {
    const length = capture.readUInt32LE(offset + 8);
    const packet = capture.subarray(offset + 16 + linkHeader, offset + 16 + length);
    const padded = file === "source.pcap" && linkHeader > 0 && length === PADDED_FRAME;
    packets.push(padded ? withoutEthernetPadding(packet) : packet);
    offset += 16 + length;
  }
  return packets;
}

function assertRestores(decompressor, rohcPacket, original, where) {
  let restored;
  try {
    restored = decompressor.decompress(rohcPacket);
  } catch (error) {
    assert.fail(`${where}: ${error.message}: ${toHex(rohcPacket.subarray(0, 80))}`);
  }
  if (Buffer.compare(restored, original) !== 0) assert.equal(toHex(restored), toHex(original), where);
}

/** Asserts that both of a capture's interleaved channels decompress to the flow's source. */
export function replay({ flow, file, options }) {
  const source = packetsOf(flow);
  const records = packetsOf(flow, file);
  const decompressors = [new RohcDecompressor(options), new RohcDecompressor(options)];
  assert.equal(records.length, 2 * source.length);
  records.forEach((record, i) => {
    assertRestores(decompressors[i % 2], record, source[i >> 1], `${flow}/${file} packet ${(i >> 1) + 1}`);
  });
}

/** Asserts that `packets` survive a lossless channel with instant feedback, and gives the ROHC packets. */
export function roundTrip(packets, options = {}) {
  const compressor = new RohcCompressor(options);
  const decompressor = new RohcDecompressor({ mode: "optimistic", ...options });
  return packets.map((packet, i) => {
    const compressed = compressor.compress(packet);
    assertRestores(decompressor, compressed, packet, `packet ${i + 1}`);
    compressor.takeFeedback(decompressor.feedbackToSend());
    return compressed;
  });
}

export const totalBytes = (packets) => packets.reduce((sum, packet) => sum + packet.length, 0);

/** The bytes that the library needed for a capture, without feedback. */
export function libraryBytes({ flow, file }) {
  const [names, ...rows] = readFileSync(vectorPath("sizes.tsv"), "utf8")
    .split("\n")
    .map((line) => line.split("\t"));
  const row = rows.find(([rowFlow, rowFile]) => rowFlow === flow && rowFile === file);
  return Number(row[names.indexOf("compressed_bytes_pair1")]);
}
