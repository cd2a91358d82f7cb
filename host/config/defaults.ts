/** Makes a connection of a `conn`, filling in what that leaves out. */
import { dirname, resolve } from "node:path";
import type { Conn } from "./conn.js";
import type { Compression, CompressionMode, Exception, RadioSettings, Suite } from "./connection.js";
import { endsOf, exceptionsFor } from "./ends.js";
import type { Unkeyed } from "./keying.js";
import { type Keyword, MAX_LINK_ADDRESS } from "./keywords.js";
import { DEFAULT_ESP, DEFAULT_IKE, distinctSuites } from "./suites.js";
import { NO_PACKET_LIMIT } from "./values.js";

const DAY_SECONDS = 86_400;
const FREQUENCY_HZ = { EU868: 868_100_000, US915: 903_900_000, none: 868_100_000 };
const SYNC_KEYWORDS = {
  spiBits: "x-schc-spi-lsb",
  sequenceBits: "x-schc-sn-lsb",
  trafficClass: "x-schc-traffic-class",
  flowLabel: "x-schc-flow-label",
  hopLimit: "x-schc-hop-limit",
} as const satisfies Partial<Record<keyof Compression, Keyword>>;

function espSuitesOf(conn: Conn, ike: readonly Suite[]): readonly Suite[] {
  const { esp = [DEFAULT_ESP], pfs, esn = [false] } = conn.values;
  if (pfs === false && esp.some(({ group }) => group)) conn.note("pfs", "ignored, because esp= names a group");
  const suites = esp.flatMap(({ extendedSequenceNumbers, ...suite }) =>
    (extendedSequenceNumbers === undefined ? esn : [extendedSequenceNumbers]).map((extended) => ({
      ...suite,
      group: suite.group ?? (pfs ? ike[0]!.group : undefined),
      extendedSequenceNumbers: extended || undefined,
    })),
  );
  const distinct = conn.blaming("esp", () => distinctSuites(suites));
  if (conn.values["x-keying"] === "manual" && distinct.length > 1) {
    throw conn.refusal("esp", "with x-keying=manual nothing is negotiated; name one suite");
  }
  return distinct;
}

function compressionOf(conn: Conn, mode: CompressionMode): Compression {
  const compression: Compression = { mode };
  for (const [field, keyword] of Object.entries(SYNC_KEYWORDS)) {
    if (conn.values[keyword] === undefined) continue;
    if (mode === "sync") Object.assign(compression, { [field]: conn.values[keyword] });
    else conn.note(keyword, `ignored in ${mode} mode; it counts with x-schc-mode=sync`);
  }
  const rules = conn.settings.get("x-schc-rules");
  const rohc = conn.values["x-rohc"];
  if (rules && rohc) throw conn.refusal("x-rohc", "ROHC takes the place of the rules of x-schc-rules=; keep one");
  if (rohc && conn.values["x-keying"] === "manual")
    throw conn.refusal("x-rohc", "ROHC is agreed by IKEv2, so it cannot go with x-keying=manual");
  return {
    ...compression,
    ...(rules && { applicationRules: resolve(dirname(rules.file), rules.value) }),
    ...(rohc && { rohc }),
  };
}

function radioOf({ values }: Conn): RadioSettings {
  const region = values["x-radio-region"] ?? "EU868";
  return {
    region,
    frequencyHz: values["x-radio-frequency"] ?? FREQUENCY_HZ[region],
    spreadingFactor: values["x-radio-sf"] ?? 7,
    bandwidthKhz: values["x-radio-bandwidth"] ?? 125,
    codingRate: values["x-radio-coding-rate"] ?? 5,
    powerDbm: values["x-radio-power"] ?? 14,
    syncWord: values["x-radio-sync-word"] ?? 0x12,
  };
}

/** @param position Among the connections of its file, from 1. */
export function connectionOf(
  conn: Conn,
  position: number,
  exceptions: readonly Exception[],
  mode?: CompressionMode,
): Unkeyed {
  const { values } = conn;
  const { ike = [DEFAULT_IKE], "x-carriage": carriage = "link", "x-server": server } = values;
  const linkAddress = values["x-link-address"] ?? position;
  if (linkAddress > MAX_LINK_ADDRESS)
    throw conn.refusal("x-link-address", `over the limit of ${MAX_LINK_ADDRESS} devices`);
  if (server && carriage !== "link") throw conn.refusal("x-server", `with x-carriage=${carriage} the server is right=`);
  if (values["x-keying"] === "none" && !server && carriage === "link") {
    throw conn.refusal("x-keying", "the keys must then be elsewhere; name the server with x-server= or x-carriage=");
  }
  for (const keyword of ["authby", "leftauth", "rightauth"] as const) {
    if (conn.settings.get(keyword)?.value.toLowerCase() !== "never") continue;
    throw conn.refusal(keyword, "that is for type=passthrough, drop and reject; write secret");
  }
  const { device, gateway } = endsOf(conn);
  return {
    name: conn.section.name,
    device,
    gateway,
    linkAddress,
    type: values.type === "transport" ? "transport" : "tunnel",
    ike,
    esp: espSuitesOf(conn, ike),
    compression: compressionOf(conn, mode ?? values["x-schc-mode"] ?? "preset"),
    carriage,
    lifetimes: {
      ikeSeconds: values.ikelifetime ?? 7 * DAY_SECONDS,
      childSeconds: values.salifetime ?? DAY_SECONDS,
      childPackets: values["ipsec-max-packets"] ?? NO_PACKET_LIMIT,
      livenessSeconds: values.dpddelay ?? 0,
    },
    listen: values["x-listen"] ?? "always",
    radio: radioOf(conn),
    exceptions: exceptionsFor(conn, device, exceptions),
    ...(server && { server }),
  };
}
