/** How derived rules are put to a person: the fields' names, and what would shrink each. */
import type { Connection } from "../config/connection.js";
import type { DerivedField } from "../core/derivation.js";
import { formatValue } from "../schc/explain.js";
import type { FieldName } from "../schc/fields.js";

const NAMES: Partial<Record<FieldName, string>> = {
  "ipv6-trafficclass": "traffic-class",
  "ipv6-flowlabel": "flow-label",
  "ipv6-nextheader": "next-header",
  "ipv6-hoplimit": "hop-limit",
  "ipv6-devprefix": "dev-prefix",
  "ipv6-deviid": "dev-iid",
  "ipv6-appprefix": "app-prefix",
  "ipv6-appiid": "app-iid",
};
const SHORTEST_ICV_BITS = 64;
const DEFAULT_SUITE = "the default esp=";

export const nameOf = ({ entry }: DerivedField): string => NAMES[entry.field] ?? entry.field.replace(/^\w+-/, "");

export function targetOf({ entry }: DerivedField): string {
  if (entry.field === "esp-spi" || entry.field === "esp-sequence-number")
    return entry.targets.length > 0 ? "from the SA" : "";
  return entry.targets.map((target) => formatValue(entry.field, target)).join(", ");
}

export function adviceFor(field: DerivedField, { compression: { mode } }: Connection): string {
  const name = nameOf(field);
  if (field.residueBits === 0) return field.kept ? "" : "not kept";
  const side = name.startsWith("dev") ? "left" : "right";
  if (/prefix|iid/.test(name)) return `a narrower ${side}subnet=`;
  if (name.endsWith("-port")) return `one port in ${side}protoport=`;
  if (name === "spi" || name === "sequence-number") {
    return mode === "sync"
      ? `x-schc-${name === "spi" ? "spi" : "sn"}-lsb=`
      : `x-schc-mode=${mode === "strict" ? "preset" : "sync"}`;
  }
  if (["traffic-class", "flow-label", "hop-limit"].includes(name))
    return mode === "sync" ? `a number in x-schc-${name}=` : "x-schc-mode=preset";
  if (name === "icv") return field.residueBits > SHORTEST_ICV_BITS ? DEFAULT_SUITE : "";
  return name === "iv" || name === "pad-length" ? DEFAULT_SUITE : "";
}
