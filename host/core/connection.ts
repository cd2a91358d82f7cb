/** Encodes a connection for the core, which a board also stores as it is (docs/wire-format.md). */
import { Carriage, CONNECTION_FORMAT_VERSION, ConnectionFlag, Keying } from "../../assembly/ike/vocabulary.js";
import { DEFAULT_WIDTH, Kept, Mode, PRESET_HOP_LIMIT, Verdict } from "../../assembly/ipsec/vocabulary.js";
import type { Compression, Connection, End, ManualSa, Role, Selector, Suite } from "../config/connection.js";
import { ThinwireError } from "../errors.js";
import { readApplicationRules } from "../schc/files/read.js";
import { encodeSuite, withExplicitIv } from "./suites.js";

export const MODES = { off: Mode.Off, strict: Mode.Strict, preset: Mode.Preset, sync: Mode.Sync } as const;
const KEYING = { none: Keying.None, psk: Keying.SharedSecret, manual: Keying.Manual } as const;
const CARRIAGE = { link: Carriage.Link, routed: Carriage.Routed, standard: Carriage.Standard } as const;
const VERDICTS = { bypass: Verdict.Bypass, discard: Verdict.Discard } as const;
/** RFC 7296 sections 3.5 and 3.13.1. */
const IDENTITY_TYPES = { ipv4: 1, fqdn: 2, email: 3, ipv6: 5, "key-id": 11 } as const;
const IPV6_RANGE = 8;
const SELECTOR_LENGTH = 40;
const LONGEST_SECTION = 0xffff;

const u16 = (value: number): number[] => [value >>> 8, value & 0xff];
const u32 = (value: number): number[] => [...u16(value >>> 16), ...u16(value & 0xffff)];

function section(bytes: readonly number[] | Uint8Array): number[] {
  if (bytes.length > LONGEST_SECTION) throw new ThinwireError("too-long", "a part of the connection is over 64 KB");
  return [...u16(bytes.length), ...bytes];
}

function encodeSelectors(selectors: readonly Selector[]): number[] {
  return section(
    selectors.flatMap(({ addresses, protocol, ports }) => {
      const { first, last } = ports === "opaque" ? { first: 0xffff, last: 0 } : ports;
      return [
        IPV6_RANGE,
        protocol,
        ...u16(SELECTOR_LENGTH),
        ...u16(first),
        ...u16(last),
        ...addresses.first,
        ...addresses.last,
      ];
    }),
  );
}

function encodeEnd({ address, identity, selectors }: End): number[] {
  return [
    ...address,
    ...section([IDENTITY_TYPES[identity.type], 0, 0, 0, ...identity.data]),
    ...encodeSelectors(selectors),
  ];
}

function encodeParameters({ mode, spiBits, sequenceBits, trafficClass, flowLabel, hopLimit }: Compression): number[] {
  const valueOf = (setting: number | "keep" | undefined, preset: number): number =>
    typeof setting === "number" ? setting : preset;
  const kept =
    (trafficClass === "keep" ? Kept.TrafficClass : 0) |
    (flowLabel === "keep" ? Kept.FlowLabel : 0) |
    (hopLimit === "keep" ? Kept.HopLimit : 0);
  return [
    ...[MODES[mode], spiBits ?? DEFAULT_WIDTH, sequenceBits ?? DEFAULT_WIDTH, kept],
    ...[valueOf(trafficClass, 0), valueOf(hopLimit, PRESET_HOP_LIMIT), ...u32(valueOf(flowLabel, 0))],
  ];
}

function encodeSecret({ keying }: Connection): number[] {
  const manual = (sa: ManualSa): number[] => [...u32(sa.spi), ...sa.encryptionKey, ...sa.integrityKey];
  if (keying.method === "manual") return [...manual(keying.up), ...manual(keying.down)];
  return keying.method === "psk" ? [...keying.secret] : [];
}

/** A suite with an implicit IV is also offered with an explicit one, after the rest (RFC 8750 section 5). */
function encodeEspSuites(suites: readonly Suite[]): number[] {
  const encoded = [...suites, ...suites.map(withExplicitIv)].map(encodeSuite);
  return [...new Map(encoded.map((suite) => [suite.join(), suite])).values()].flat();
}

/** @param initiates Whether this end keeps an SA up with nothing to send. Devices do. */
export function encodeConnection(connection: Connection, role: Role, initiates = role === "device"): Uint8Array {
  const { compression, lifetimes } = connection;
  const flags =
    (connection.type === "transport" ? ConnectionFlag.Transport : 0) |
    (connection.listen === "window" ? ConnectionFlag.Windowed : 0) |
    (initiates ? ConnectionFlag.Initiates : 0) |
    (compression.rohc ? ConnectionFlag.Rohc : 0);
  const exceptions = connection.exceptions.flatMap(({ action, device, gateway }) => [
    VERDICTS[action],
    ...encodeSelectors(device),
    ...encodeSelectors(gateway),
  ]);
  return Uint8Array.from([
    ...[CONNECTION_FORMAT_VERSION, ...u16(connection.linkAddress)],
    ...[KEYING[connection.keying.method], CARRIAGE[connection.carriage], flags],
    ...encodeParameters(compression),
    ...[lifetimes.ikeSeconds, lifetimes.childSeconds, lifetimes.childPackets, lifetimes.livenessSeconds].flatMap(u32),
    ...encodeEnd(connection.device),
    ...encodeEnd(connection.gateway),
    ...section(connection.ike.flatMap(encodeSuite)),
    ...section(encodeEspSuites(connection.esp)),
    ...section(encodeSecret(connection)),
    ...section(exceptions),
    ...section(compression.applicationRules ? readApplicationRules(compression.applicationRules) : []),
  ]);
}
