/** The cases of assembly/entry/bench/schc.ts. A packet whose every field is elided compresses to its RuleID and payload. */
import { PRESET_HOP_LIMIT } from "../../assembly/ipsec/vocabulary.js";
import { Direction } from "../../assembly/schc/vocabulary.js";
import type { MeasureOptions } from "../firmware/measure.js";
import { PROTOCOL } from "../ip.js";
import { datagram, DEVICE_ADDRESS, GATEWAY_ADDRESS, pattern, PORT, workload } from "./workload.js";

const PREFIX_BYTES = 8;

export function schcWorkload(): MeasureOptions {
  const halves = (address: Buffer): Buffer[] => [address.subarray(0, PREFIX_BYTES), address.subarray(PREFIX_BYTES)];
  const [version, trafficClass, flowLabel, payloadLength] = [6, 0, 0, 0];
  const targets = [version, trafficClass, flowLabel, payloadLength, PROTOCOL.udp, PRESET_HOP_LIMIT];
  const payload = pattern(16);
  const packet = datagram("up", payload);
  const message = (ruleId: number): Buffer => Buffer.of(ruleId, ...payload);
  return workload(
    "schc",
    [Direction.Up, ...targets, ...halves(DEVICE_ADDRESS), ...halves(GATEWAY_ADDRESS), PORT, PORT],
    [
      { label: "schc_compress", operation: "compress", fields: [1, packet, message(1)] },
      { label: "schc_decompress", operation: "decompress", fields: [1, message(1), packet] },
      { label: "schc_compress_8_rules", operation: "compress", fields: [8, packet, message(8)] },
    ],
  );
}
