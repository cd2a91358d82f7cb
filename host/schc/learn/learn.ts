/** Proposes rules from traffic, and measures them on packets that it has not seen. */
import { formatIpv6 } from "../../address.js";
import { hexOf } from "../../bytes.js";
import { ThinwireError } from "../../errors.js";
import { SchcCodec } from "../codec.js";
import { type PacketDirection, type Rule, type RuleId, ruleOfMessage } from "../rules.js";
import { proposeEntries, shortestIds } from "./propose.js";
import { Sampler } from "./samples.js";

/** More adds time and changes little. */
export const MOST_LEARNING_PACKETS = 25_000;
const TRIAL_ID_BITS = 8;

export interface LearnOptions {
  /** The device's address. Without it, the end that has a server's port is taken for the application. */
  readonly device?: Uint8Array;
  /** Every packet goes this way, whatever its addresses. */
  readonly direction?: PacketDirection;
  /** RuleIDs of one length, from 1 up, as LoRaWAN's FPort needs. By default busy rules get short ones. */
  readonly idBits?: number;
}

export interface LearnedRules {
  /** The last is the no-compression rule, so every packet can be sent. */
  readonly rules: readonly Rule[];
  /** The addresses that were taken for devices. */
  readonly devices: readonly string[];
  directionOf(packet: Uint8Array): PacketDirection;
}

export interface Savings {
  readonly packets: number;
  readonly originalBytes: number;
  /** With each packet padded to a byte. */
  readonly compressedBytes: number;
  /** The packets that came back bit for bit. */
  readonly restored: number;
  /** The packets that each rule took, in the order of the rules. */
  readonly uses: readonly number[];
}

/** Compresses and decompresses each packet. */
export function measureRules(
  { rules, directionOf }: Omit<LearnedRules, "devices">,
  packets: readonly Uint8Array[],
): Savings {
  const codec = new SchcCodec(rules);
  const savings = {
    packets: packets.length,
    originalBytes: 0,
    compressedBytes: 0,
    restored: 0,
    uses: rules.map(() => 0),
  };
  for (const packet of packets) {
    const direction = directionOf(packet);
    const { bytes } = codec.compress(packet, direction);
    savings.originalBytes += packet.length;
    savings.compressedBytes += bytes.length;
    savings.uses[rules.indexOf(ruleOfMessage(rules, bytes)!)]!++;
    if (Buffer.compare(codec.decompress(bytes, direction), packet) === 0) savings.restored++;
  }
  return savings;
}

/** No rule that this proposes loses a bit of any packet. It looks at the first `MOST_LEARNING_PACKETS`. */
export function learnRules(
  packets: readonly Uint8Array[],
  { device, direction, idBits }: LearnOptions = {},
): LearnedRules {
  const training = packets.slice(0, MOST_LEARNING_PACKETS);
  const sampler = new Sampler(device && hexOf(device));
  const directionOf = (packet: Uint8Array): PacketDirection => direction ?? sampler.directionOf(packet);
  const proposals = proposeEntries(sampler.samplesOf(training, training.map(directionOf)));
  if (proposals.length === 0) throw new ThinwireError("no-ipv6", "there is no IPv6 packet to learn from");
  if (idBits !== undefined && proposals.length + 1 >= 2 ** idBits) {
    throw new ThinwireError(
      "bad-configuration",
      `${proposals.length + 1} rules need RuleIDs of more than ${idBits} bits`,
    );
  }

  const numbered = (idOf: (index: number) => RuleId): Rule[] => [
    ...proposals.map((entries, index): Rule => ({ ...idOf(index), nature: "compression", entries })),
    { ...idOf(proposals.length), nature: "no-compression" },
  ];
  let rules = numbered((index) => ({ id: index + 1, idBits: idBits ?? TRIAL_ID_BITS }));
  if (idBits === undefined) {
    const ids = shortestIds(measureRules({ rules, directionOf }, training).uses);
    rules = numbered((index) => ids[index]!);
  }
  const devices = [...sampler.isDevice].flatMap(([address, isDevice]) =>
    isDevice ? formatIpv6(Buffer.from(address, "hex")) : [],
  );
  return { rules, devices, directionOf };
}
