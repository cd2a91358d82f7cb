import { SchcCore, type SchcPacket } from "../core/schc.js";
import { checkRules } from "./check.js";
import { DIRECTIONS, encodeRules } from "./encoding.js";
import type { PacketDirection, Rule } from "./rules.js";

/** The interface identifiers that the link layer implies, eight bytes each. */
export interface LinkIdentifiers {
  readonly deviid?: Uint8Array;
  readonly appiid?: Uint8Array;
}

/** Makes the link's identifiers the targets of the entries whose action is DevIID or AppIID. */
export function withIdentifiers(rules: readonly Rule[], identifiers: LinkIdentifiers): Rule[] {
  return rules.map((rule) => {
    if (rule.nature !== "compression") return rule;
    const entries = rule.entries.map((entry) => {
      const iid = (entry.action === "deviid" || entry.action === "appiid") && identifiers[entry.action];
      return iid ? { ...entry, targets: [iid] } : entry;
    });
    return { ...rule, entries };
  });
}

export const asSchcPacket = (message: SchcPacket | Uint8Array): SchcPacket =>
  message instanceof Uint8Array ? { bytes: message, bits: 8 * message.length } : message;

/** Compresses and decompresses IPv6 packets by a set of rules (RFC 8724). */
export class SchcCodec {
  private readonly core: SchcCore;
  private readonly ruleSet: number;

  constructor(rules: readonly Rule[], identifiers: LinkIdentifiers = {}) {
    checkRules(rules);
    const encoded = encodeRules(withIdentifiers(rules, identifiers));
    this.core = new SchcCore(encoded.length);
    this.ruleSet = this.core.compile(encoded);
  }

  /** Takes the matching rule that gives the shortest result, or else the no-compression rule. */
  compress(packet: Uint8Array, direction: PacketDirection): SchcPacket {
    return this.core.compress(this.ruleSet, packet, DIRECTIONS[direction]);
  }

  /** Up to seven bits of padding at the end are ignored. */
  decompress(message: SchcPacket | Uint8Array, direction: PacketDirection): Uint8Array {
    return this.core.decompress(this.ruleSet, asSchcPacket(message), DIRECTIONS[direction]);
  }
}
