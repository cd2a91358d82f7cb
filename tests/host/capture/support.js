/** Builds capture files from the formats' descriptions, with none of the product's code. */
import { readPackets } from "../../../dist/host/capture/read.js";

const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

/** UDP from ::1 port 1 to ::2 port 2. The checksum is the complement of 1+2 + 8+17 + 1+2+8. */
export const IPV6 = `6000000000081140${"00".repeat(15)}01${"00".repeat(15)}02000100020008ffd8`;
export const IPV4 = "4500001400000000403b66ad0a0000010a000002";
export const MACS = "020000000001020000000002";

function numbers(order, ...sizesAndValues) {
  return Buffer.concat(
    sizesAndValues.map(([size, value]) => {
      const bytes = Buffer.alloc(size);
      bytes[`writeUInt${order}`](value, 0, size);
      return bytes;
    }),
  );
}

/** Each frame is hex, or `{ frame, cut }`. All are taken at 1,000.25 s. */
export function pcap(linkType, frames, { order = "LE", nanoseconds = false } = {}) {
  const magic = nanoseconds ? 0xa1b23c4d : 0xa1b2c3d4;
  const records = frames.flatMap((entry) => {
    const { frame = entry, cut = 0 } = entry;
    const { length } = hex(frame);
    const header = numbers(order, [4, 1000], [4, nanoseconds ? 25e7 : 25e4], [4, length - cut], [4, length]);
    return [header, hex(frame).subarray(0, length - cut)];
  });
  return Buffer.concat([
    numbers(order, [4, magic], [2, 2], [2, 4], [4, 0], [4, 0], [4, 65535], [4, linkType]),
    ...records,
  ]);
}

export function pcapngBlocks(order) {
  const block = (type, fields, data = "") => {
    const body = Buffer.concat([numbers(order, ...fields), hex(data), Buffer.alloc(-hex(data).length & 3)]);
    const length = [4, body.length + 12];
    return Buffer.concat([numbers(order, [4, type], length), body, numbers(order, length)]);
  };
  const length = (frame) => [4, hex(frame).length];
  return {
    section: () =>
      block(
        0x0a0d0d0a,
        [
          [4, 0x1a2b3c4d],
          [2, 1],
          [2, 0],
        ],
        "ff".repeat(8),
      ),
    interface: (linkType, resolution = 6) =>
      block(1, [
        [2, linkType],
        [2, 0],
        [4, 0],
        [2, 9],
        [2, 1],
        [1, resolution],
        [3, 0],
      ]),
    enhanced: (index, ticks, frame) =>
      block(
        6,
        [[4, index], [4, Math.floor(ticks / 2 ** 32)], [4, ticks % 2 ** 32], length(frame), length(frame)],
        frame,
      ),
    simple: (frame) => block(3, [length(frame)], frame),
    names: () => block(4, [[4, 0]]),
  };
}

export function mixedPcapng() {
  const [little, big] = [pcapngBlocks("LE"), pcapngBlocks("BE")];
  return Buffer.concat([
    ...[little.section(), little.interface(1), little.interface(101, 9), little.names()],
    ...[little.enhanced(1, 5e9, IPV4), little.enhanced(0, 6e6, `${MACS}86dd${IPV6}`)],
    ...[big.section(), big.interface(229, 0x8a), big.enhanced(0, 7 * 1024, IPV6), big.simple(IPV6)],
  ]);
}

export async function collect(input, options) {
  const packets = [];
  for await (const packet of readPackets(input, options)) packets.push(packet);
  return packets;
}

/** Each packet's problem, or else its bytes in hex. */
export async function outcomes(input, options) {
  return (await collect(input, options)).map(({ problem, bytes }) => problem ?? Buffer.from(bytes).toString("hex"));
}
