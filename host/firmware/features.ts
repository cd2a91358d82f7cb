/** What goes into an image. A feature's name is that of `Feature`, in kebab case. */
import { Feature } from "../../assembly/base/feature.js";
import type { Connection, EncryptionName, GroupName, IntegrityName, PrfName } from "../config/connection.js";
import { kebabCase } from "../core/reasons.js";
import { ThinwireError } from "../errors.js";

export const DEFAULT_FEATURES = Feature.AesCcm | Feature.X25519;

/** Tracing exports keys, and a board serves one peer. */
const NOT_FOR_BOARDS = Feature.Tracing | Feature.Gateway;

const FEATURES = Object.values(Feature)
  .filter((bit): bit is Feature => typeof bit === "number" && (bit & NOT_FOR_BOARDS) === 0)
  .map((bit) => ({ bit, name: kebabCase(Feature[bit]).replace("cha-cha", "chacha") }));

export function featureNames(features: number = ~0): string[] {
  return FEATURES.filter(({ bit }) => bit & features).map(({ name }) => name);
}

/** Takes names in any case, with or without their hyphens. */
export function parseFeatures(names: readonly string[]): number {
  const plain = (name: string): string => name.toLowerCase().replace(/[-_\s]/g, "");
  return names.reduce((features, wanted) => {
    const feature = FEATURES.find(({ name }) => plain(name) === plain(wanted));
    if (feature) return features | feature.bit;
    throw new ThinwireError(
      "unknown-feature",
      `"${wanted}" is not a feature of an image. Choose from ${featureNames().join(", ")}.`,
    );
  }, 0);
}

const FEATURE_OF: Record<EncryptionName | IntegrityName | PrfName | GroupName, Feature | 0> = {
  "aes-ccm-8": Feature.AesCcm,
  "aes-ccm-8-iiv": Feature.AesCcm,
  "aes-gcm-16": Feature.AesGcm,
  "aes-gcm-16-iiv": Feature.AesGcm,
  "chacha20-poly1305": Feature.ChaCha20Poly1305,
  "chacha20-poly1305-iiv": Feature.ChaCha20Poly1305,
  "aes-cbc": Feature.AesCbc,
  "aes-ctr": Feature.AesCtr,
  null: Feature.NullEncryption,
  "hmac-sha1-96": Feature.Sha1,
  "hmac-sha1": Feature.Sha1,
  "hmac-sha2-256-128": 0,
  "hmac-sha2-256": 0,
  x25519: Feature.X25519,
  "p-256": Feature.P256,
  "modp-2048": Feature.Modp2048,
};

const PROTOCOL_TCP = 6;

/** The default features, and whatever else a device needs for this connection. */
export function featuresFor({ ike, esp, compression, carriage, keying, device }: Connection): number {
  const algorithms = [...ike, ...esp].flatMap(({ encryption, integrity, prf, group }) => [
    encryption,
    integrity,
    prf,
    group,
  ]);
  const needed = [
    ...algorithms.map((name) => name && FEATURE_OF[name]),
    compression.applicationRules !== undefined && Feature.Coap,
    compression.rohc && Feature.Rohc,
    compression.rohc && device.selectors.some(({ protocol }) => protocol === PROTOCOL_TCP) && Feature.RohcTcp,
    carriage !== "link" && Feature.StockPeers,
    keying.method === "manual" && Feature.ManualKeys,
  ];
  return needed.reduce<number>((features, feature) => features | (feature || 0), DEFAULT_FEATURES);
}
