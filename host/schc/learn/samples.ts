/** Packets as rows of field values, and which of their two ends is the device. */
import { Mismatch } from "../../../assembly/schc/vocabulary.js";
import { hexOf, numberOf } from "../../bytes.js";
import { SchcExplainer } from "../explain.js";
import { ALL_FIELDS, COMPUTABLE, factsOf, type FieldName, isPart, repeats } from "../fields.js";
import type { CompressionRule, PacketDirection, RuleEntry } from "../rules.js";

export interface Cell {
  readonly field: FieldName;
  readonly position: number;
  /** In hex; undefined if the field can be computed. */
  readonly value: string | undefined;
}

export interface Sample {
  readonly direction: PacketDirection;
  readonly cells: readonly Cell[];
}

const COAP_PORT = 5683;
const FIRST_UNPRIVILEGED_PORT = 1024;
const MOST_FIELDS = 64;
/** A flow is taken for CoAP if this share of its payloads parse as such. */
const COAP_SHARE = 0.9;

/** A rule that matches whenever the lengths and the checksum of a protocol are right. */
function probeFor(protocol: string): CompressionRule {
  const entries = ALL_FIELDS.filter((facts) => ["ipv6", protocol].includes(facts.protocol) && facts.bits)
    .filter(({ name }) => !isPart(name) && name !== "icmpv6-identifier" && name !== "icmpv6-sequence")
    .map(({ name, bits }): RuleEntry => {
      const action = COMPUTABLE.includes(name) ? "compute" : "value-sent";
      return {
        field: name,
        length: bits!,
        position: 1,
        direction: "bidirectional",
        matching: "ignore",
        action,
        targets: [],
      };
    });
  return { id: 0, idBits: 0, nature: "compression", entries };
}

const valueOf = (cells: readonly Cell[], field: FieldName): string | undefined =>
  cells.find((cell) => cell.field === field)?.value;
export const isCoap = ({ field }: Pick<Cell, "field">): boolean => factsOf(field).protocol === "coap";

export class Sampler {
  private readonly probes = { "udp-checksum": probeFor("udp"), "icmpv6-checksum": probeFor("icmpv6") };
  private readonly explainer = new SchcExplainer(Object.values(this.probes));
  /** Whether each address seen so far is a device's. */
  readonly isDevice = new Map<string, boolean>();

  /** @param device An address in hex, if the user knows it. */
  constructor(device?: string) {
    if (device !== undefined) this.isDevice.set(device, true);
  }

  /** An end with a server's port is the application. Failing that, whoever speaks first is the device. */
  directionOf(packet: Uint8Array): PacketDirection {
    const fields = new Map(this.explainer.fieldsOf(packet, "up").map(({ field, value }) => [field, value]));
    if (fields.size === 0) return "up";
    const [source, destination] = (["dev", "app"] as const).map((end) => {
      const port = Number(numberOf(fields.get(`udp-${end}-port`) ?? new Uint8Array()));
      const address = hexOf(fields.get(`ipv6-${end}prefix`)!) + hexOf(fields.get(`ipv6-${end}iid`)!);
      return {
        address,
        serves: port === COAP_PORT || port < FIRST_UNPRIVILEGED_PORT,
        isDevice: this.isDevice.get(address),
      };
    });
    const guess = !source!.serves || destination!.serves;
    if (source!.address === destination!.address) return guess ? "up" : "down";
    const goesUp = source!.isDevice ?? !(destination!.isDevice ?? !guess);
    this.isDevice.set(source!.address, goesUp);
    this.isDevice.set(destination!.address, destination!.isDevice ?? !goesUp);
    return goesUp ? "up" : "down";
  }

  private sampleOf(packet: Uint8Array, direction: PacketDirection): Sample {
    const isComputable = (field: FieldName): boolean => {
      if (field !== "udp-checksum" && field !== "icmpv6-checksum") return COMPUTABLE.includes(field);
      const match = this.explainer.match(this.probes[field], packet, direction);
      return "bits" in match || match.kind !== Mismatch.NotComputable;
    };
    const cells = this.explainer
      .fieldsOf(packet, direction)
      .filter(({ field, value }) => !isPart(field) && (field !== "coap-token" || value.length > 0))
      .map(({ field, position, value }) => ({
        field,
        position,
        value: isComputable(field) ? undefined : hexOf(value),
      }));
    const isDescribable =
      cells.length <= MOST_FIELDS && cells.every(({ field, position }) => position === 1 || repeats(field));
    return {
      direction,
      cells: isDescribable && valueOf(cells, "coap-version") === "01" ? cells : cells.filter((cell) => !isCoap(cell)),
    };
  }

  /** Leaves out what is not IPv6. */
  samplesOf(packets: readonly Uint8Array[], directions: readonly PacketDirection[]): Sample[] {
    const samples = packets
      .map((packet, index) => this.sampleOf(packet, directions[index]!))
      .filter(({ cells }) => cells.length > 0);
    const flowOf = ({ cells }: Sample): string => `${valueOf(cells, "udp-dev-port")} ${valueOf(cells, "udp-app-port")}`;
    const coapFlows = new Set(
      groupBy(samples, flowOf)
        .filter((flow) => flow.filter(({ cells }) => cells.some(isCoap)).length >= COAP_SHARE * flow.length)
        .map((flow) => flowOf(flow[0]!)),
    );
    return samples.map((sample) => (coapFlows.has(flowOf(sample)) ? sample : withoutCoap(sample)));
  }
}

export const withoutCoap = (sample: Sample): Sample => ({
  ...sample,
  cells: sample.cells.filter((cell) => !isCoap(cell)),
});

export function groupBy<T>(items: readonly T[], keyOf: (item: T) => unknown): T[][] {
  const groups = new Map<unknown, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.get(key)?.push(item)) groups.set(key, [item]);
  }
  return [...groups.values()];
}
